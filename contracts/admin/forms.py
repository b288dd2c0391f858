import re
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from contracts.models import Announcement, Expiry, Product
from contracts.services import drafts, publishing
from tahvil.message import Refused
from tahvil.persian import forms as persian
from tahvil.persian.dates import MONTHS
from tahvil.persian.display import say
from tahvil.persian.numbers import parse_whole


def refuse(form: forms.BaseForm, refusal: Refused, field: str | None = None) -> None:
    """Show a service's refusal on the form, which keeps what was typed."""
    for problem in refusal.problems:
        form.add_error(field, ValidationError(say(problem)))


class StrikesField(persian.ParsedField):
    """Amounts parted by spaces: a comma may be a thousands mark."""

    @staticmethod
    def parse(text: str) -> list[int]:
        return [parse_whole(part) for word in re.split(r"[\s;؛]+", text) if (part := word.strip(",،"))]

    def write(self, value: list[int]) -> str:
        return " ".join(f"{strike:,}" for strike in value)


class MonthForm(forms.Form):
    product = forms.ModelChoiceField(
        Product.objects.filter(specs__active=True).distinct(), label=_("Product")
    )
    month = forms.TypedChoiceField(label=_("Contract month"), choices=list(enumerate(MONTHS, 1)), coerce=int)
    year = persian.WholeField(label=_("Year"), min_value=1380, max_value=1479)
    first_day = persian.DayField(label=_("First trading day"))
    last_day = persian.DayField(label=_("Last trading day"))
    price = persian.WholeField(
        label=_("The underlying's price"),
        required=False,
        min_value=1,
        help_text=_("In rials, in the strike's unit. A future needs none."),
    )
    strikes = StrikesField(
        label=_("Strikes"),
        required=False,
        help_text=_("Empty: those around the price. Put spaces between them."),
    )

    def clean_strikes(self) -> list[int]:
        return self.cleaned_data["strikes"] or []


class StrikesForm(forms.Form):
    strikes = StrikesField(label=_("Strikes"), help_text=_("In rials. Put spaces between them."))
    day = persian.DayField(
        label=_("Trading from"), required=False, help_text=_("Empty: the next business day.")
    )


class VersionForm(forms.Form):
    day = persian.DayField(label=_("In force from"))


class ProductCopyForm(forms.ModelForm):
    underlying = persian.NameField(label=_("Underlying"), max_length=200)
    asset_symbol = persian.CodeField(label=_("Symbol of the deliverable"), max_length=40)
    day = persian.DayField(label=_("In force from"))

    class Meta:
        model = Product
        fields = ["name", "name_en", "code", "prefix", "day_in_symbol", "asset"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        """An option on a future names that future, and has no asset."""
        super().__init__(*args, **kwargs)
        fields: Any = self.fields
        fields["underlying"].help_text = _("In Persian, as announcements print it.")
        fields["asset_symbol"].help_text = _("As the depository's files write it. More can be added later.")
        fields["prefix"].help_text = _("Latin capitals, such as SAF in SAFAB04.")
        fields["day_in_symbol"].help_text = _("As in GB29BA03.")
        if self.instance.asset == Product.Asset.FUTURE:
            del fields["asset"], fields["asset_symbol"]
            futures = Product.objects.filter(kind=Product.Kind.FUTURE)
            fields["future"] = forms.ModelChoiceField(
                futures, label=_("Underlying future"), initial=self.instance.future
            )
        else:
            fields["asset"].choices = [
                one for one in fields["asset"].choices if one[0] != Product.Asset.FUTURE
            ]
        for field in fields.values():
            field.label = capfirst(field.label)

    def clean_future(self) -> Product:
        self.instance.future = self.cleaned_data["future"]
        return self.cleaned_data["future"]

    def clean_prefix(self) -> str:
        prefix = self.cleaned_data["prefix"]
        if Product.objects.filter(prefix=prefix, kind=self.instance.kind).exists():
            raise ValidationError(_("Another product of this kind has this prefix."))
        return prefix


class SampleForm(forms.Form):
    price = persian.WholeField(min_value=1, max_value=10**13)


class NewAnnouncementForm(forms.Form):
    expiry = forms.ModelChoiceField(Expiry.objects.select_related("product"), label=_("Contract month"))
    kind = forms.ChoiceField(
        label=_("Kind"),
        choices=[(kind.value, kind.label) for kind in (Announcement.Kind.DELIVERY, Announcement.Kind.LAUNCH)],
    )


class DraftForm(forms.ModelForm):
    class Meta:
        model = Announcement
        fields = drafts.EDITABLE
        widgets = {"clauses": forms.Textarea({"rows": 3, "dir": "rtl"}), "number": persian.FigureInput}

    def clean(self) -> Any:
        day, number = self.cleaned_data.get("day"), self.cleaned_data.get("number", "")
        try:
            publishing.check_day(day, self.instance.corrects)
        except Refused as refusal:
            refuse(self, refusal, "day")
        try:
            publishing.check_number(number, day)
        except Refused as refusal:
            refuse(self, refusal, "number")
        return self.cleaned_data
