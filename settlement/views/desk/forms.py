from typing import Any, cast

from django import forms
from django.utils.translation import gettext_lazy as _

from settlement.files import kinds
from settlement.models import Broker, Client, Delivery
from tahvil.message import Refused
from tahvil.persian.display import say
from tahvil.persian.forms import CodeField, FigureInput, MomentField, WholeField
from tahvil.tables.sheets import check_size


def add_refusal(form: forms.BaseForm, refusal: Refused) -> None:
    for problem in refusal.problems:
        form.add_error(None, say(problem))


def _reason() -> forms.CharField:
    return forms.CharField(
        label=_("Reason"),
        max_length=1000,
        widget=forms.Textarea({"rows": 2}),
        help_text=_("Why staff are filing this for the broker. The broker sees it."),
    )


class FileForm(forms.Form):
    file = forms.FileField(label=_("File"), help_text=_("Excel or CSV, just as it was saved."))

    def clean_file(self) -> Any:
        """Refused before it is read into memory."""
        try:
            check_size(self.cleaned_data["file"].size)
        except Refused as refusal:
            raise forms.ValidationError(say(refusal.problems[0])) from None
        return self.cleaned_data["file"]


class StaffFileForm(FileForm):
    broker = forms.ModelChoiceField(Broker.objects.all(), label=_("Broker"))
    reason = _reason()
    coverage = forms.ChoiceField(
        label=_("Whom does this file cover?"),
        widget=forms.RadioSelect,
        choices=[
            ("complete", _("Complete: a client that it omits has nothing.")),
            ("partial", _("Partial: a client that it omits keeps the first day's figures.")),
        ],
    )

    def __init__(self, kind: str, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if kind not in kinds.FROM_BROKERS:
            del self.fields["broker"], self.fields["reason"]
        if kind not in (kinds.HOLDINGS_2, kinds.CASH_2):
            del self.fields["coverage"]


class RequestForm(forms.Form):
    client = CodeField(label=_("Client code"), max_length=40, widget=FigureInput)
    symbol = forms.ChoiceField(label=_("Symbol"))
    quantity = WholeField(label=_("Contracts"), min_value=0, help_text=_("The whole amount. Zero withdraws."))

    def __init__(self, delivery: Delivery, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        symbols = delivery.expiry.series.filter(delisted_on=None).values_list("symbol", flat=True)
        field = cast(forms.ChoiceField, self.fields["symbol"])
        field.choices = [("", "—"), *((symbol, symbol) for symbol in symbols)]

    @property
    def row(self) -> tuple[str, str, int]:
        return self.cleaned_data["client"], self.cleaned_data["symbol"], self.cleaned_data["quantity"]


class StaffRequestForm(RequestForm):
    submitted_at = MomentField(
        label=_("When the broker made the request"),
        help_text=_("Tehran time, such as 1402/08/21 15:10:00. This decides whether it is in time."),
    )
    reason = _reason()

    def clean_client(self) -> str:
        code = self.cleaned_data["client"]
        if (client := Client.objects.filter(code=code).first()) is None:
            raise forms.ValidationError(_("No client has this code."))
        self.broker = client.broker
        return str(code)


class PriceForm(forms.Form):
    price = WholeField(label=_("Reference price, in rials"), min_value=1, required=False)
