"""Prices that two people set: before a close, or in place of the last close's."""

from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from settlement.admin.mending.forms import Doubting
from settlement.admin.mending.proposing import ProposedAdmin
from settlement.mending import prices, typed
from settlement.models import PriceChange, TradingDay
from tahvil.message import Message
from tahvil.persian.forms import CodeField, DayField, FigureInput, WholeField


class PriceChangeForm(Doubting):
    day = DayField(label=_("Trading day"), widget=FigureInput)
    symbol = CodeField(label=_("Symbol"), max_length=40, widget=FigureInput({"class": ""}))
    price = WholeField(label=_("Right price"), min_value=1)
    reason = forms.CharField(label=_("Reason"), max_length=1000)

    def clean_day(self) -> TradingDay:
        counting = TradingDay.objects.exclude(state=TradingDay.State.DISCARDED)
        if (day := counting.filter(day=self.cleaned_data["day"]).first()) is None:
            raise forms.ValidationError(gettext("This day has not been opened."))
        return day

    def doubts(self, cleaned: dict[str, Any]) -> list[Message]:
        return typed.of_symbol(cleaned["symbol"], cleaned["price"], cleaned["day"].day)


@admin.register(PriceChange)
class PriceChangeAdmin(ProposedAdmin):
    list_display = ["__str__", "price", "reason", "decision"]
    list_select_related = ["day"]
    search_fields = ["symbol"]
    file_fields = ["day", "symbol", "price", "reason"]
    new_label = _("Set a price")

    def new(self, request: HttpRequest) -> HttpResponse:
        latest = TradingDay.objects.exclude(state=TradingDay.State.DISCARDED).first()
        initial = {
            "day": request.GET.get("day") or (latest and latest.day),
            "symbol": request.GET.get("symbol"),
        }
        hint = gettext(
            "For an open day, the price takes the place of the computed one. For the last closed day, the "
            "difference in marks is posted, and margin, calls and the next band follow. "
            "A second person approves."
        )
        form = PriceChangeForm(request.POST or None, initial=initial)
        return self.proposing(request, form, hint, lambda user, given: prices.propose(user=user, **given))
