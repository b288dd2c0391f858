"""The form on which a sender says which column of a file is which, and what unit it is in."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from settlement.files import kinds
from settlement.models import Upload
from tahvil.persian.display import is_persian
from tahvil.tables import cells
from tahvil.tables.layout import RIALS, Answer

UNITS = {
    "": _("As the file says"),
    "1": _("Rials, or pieces"),
    "10": _("Tomans"),
    "1000": _("Thousands of rials"),
    "10000": _("Thousands of tomans"),
    "1000000": _("Millions of rials"),
    "10000000": _("Millions of tomans"),
    "1000000000": _("Billions of rials"),
    "-1": _("Rials, with debts above zero"),
}
_PAGES = {
    "yes": _("They go on with this table: read them too"),
    "no": _("They are something else: leave them out"),
}


class LayoutForm(forms.Form):
    def __init__(self, upload: Upload, preview: dict[str, Any], data: Any = None) -> None:
        super().__init__(data)
        self.preview = preview
        self.columns = {column.name: column for column in kinds.COLUMNS[upload.kind]}
        money = any(column.unit == RIALS for column in self.columns.values())
        self.has_units = money or preview.get("of_units", False)
        self.has_times = any(column.parse is cells.moment for column in self.columns.values())
        names = [
            ("", _("Not needed")),
            *((it.name, it.heading if is_persian() else it.name) for it in self.columns.values()),
        ]
        units = list(UNITS.items())[: None if money else 2]
        for column in self.preview["columns"]:
            place, letter = column["place"], {"letter": column["letter"]}
            self._choice(
                f"column{place}", gettext("What column %(letter)s holds") % letter, names, column["name"]
            )
            if self.has_units:
                self._choice(f"unit{place}", gettext("The unit of column %(letter)s") % letter, units, "")
        if self.preview["sheets"]:
            self.fields["pages"] = forms.ChoiceField(choices=_PAGES, widget=forms.RadioSelect)

    def _choice(self, name: str, label: str, choices: Any, initial: str) -> None:
        widget = forms.Select({"aria-label": label})
        self.fields[name] = forms.ChoiceField(choices=choices, initial=initial, required=False, widget=widget)

    def by_column(self) -> Iterator[dict[str, Any]]:
        for column in self.preview["columns"]:
            place = column["place"]
            yield {**column, "holds": self[f"column{place}"], "unit": self.has_units and self[f"unit{place}"]}

    def clean(self) -> dict[str, Any]:
        given = self.cleaned_data
        places = [column["place"] for column in self.preview["columns"]]
        names = {place: given.get(f"column{place}", "") for place in places}
        for name, count in Counter(filter(None, names.values())).items():
            if count > (2 if self.columns[name].parse is cells.moment else 1):  # a date, and its time
                self._refuse(gettext("“%(heading)s” is chosen for more than one column."), name)
        units = {name: int(unit) for x, name in names.items() if name and (unit := given.get(f"unit{x}"))}
        for name, factor in units.items():
            column = self.columns[name]
            if factor != 1 and (column.unit != RIALS or (factor < 0 and column.parse is not cells.integer)):
                self._refuse(gettext("“%(heading)s” cannot be in that unit."), name)
        pages = {"yes": True, "no": False}.get(given.get("pages", ""))
        self.answer = Answer(self.preview["layout"], names, units, pages)
        return given

    def _refuse(self, words: str, name: str) -> None:
        self.add_error(None, words % {"heading": self.columns[name].heading})
