from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from settlement.admin.mending.forms import Doubting
from settlement.mending import typed
from settlement.models import DayFile, EnteredFigure
from settlement.views.desk.forms import FileForm
from tahvil.message import Message
from tahvil.persian.dates import Day
from tahvil.persian.forms import CodeField, DayField, FigureInput, WholeField


class DayForm(forms.Form):
    day = DayField(label=_("Date"), widget=FigureInput)


class DayFileForm(FileForm):
    kind = forms.ChoiceField(choices=DayFile.Kind.choices)
    replaces = forms.BooleanField(required=False)


class FigureForm(Doubting):
    kind = forms.ChoiceField(
        label=_("Figure"),
        choices=[one for one in EnteredFigure.Kind.choices if one[0] != EnteredFigure.Kind.SET],
    )
    symbol = CodeField(label=_("Symbol"), max_length=40, widget=FigureInput({"class": ""}))
    amount = WholeField(label=_("Amount, in rials"), min_value=1)
    reason = forms.CharField(label=_("Reason"), max_length=1000)

    def __init__(self, data: Any = None, day: Day | None = None) -> None:
        super().__init__(data)
        self.day = day

    def doubts(self, cleaned: dict[str, Any]) -> list[Message]:
        return (
            typed.of_figure(self.day, cleaned["kind"], cleaned["symbol"], cleaned["amount"])
            if self.day
            else []
        )
