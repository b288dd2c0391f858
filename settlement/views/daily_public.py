"""For everyone: a series' page, and the margin calculator."""

import re
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_safe

from contracts import symbols
from contracts.models import Series
from contracts.services.publishing import today
from settlement.day import calculator, days, market, price_working
from settlement.models import SeriesDay
from settlement.views.daily_charts import chart
from settlement.views.desk.forms import add_refusal
from tahvil.message import Refused
from tahvil.persian.dates import format_day
from tahvil.persian.forms import CodeField, DayField, FigureInput, ParsedField, WholeField
from tahvil.persian.numbers import parse_whole

_DAYS_SHOWN = 250


class PricesField(ParsedField):
    parse = staticmethod(lambda text: [parse_whole(price) for price in re.split(r"[\s;؛]+", text.strip())])


class MarginForm(forms.Form):
    symbol = CodeField(
        label=_("Symbol"),
        max_length=40,
        widget=FigureInput({"list": "symbols", "class": ""}),
        help_text=_("Such as GBBA03C460 or COPBA00."),
    )
    date = DayField(
        label=_("Date"), widget=FigureInput, help_text=_("The spec in force on this day is used.")
    )
    close = PricesField(
        label=_("Closing price"),
        required=False,
        help_text=_(
            "For a future, the settlement price of each maturity, with spaces between. "
            "For an option, leave it empty to use its computed value."
        ),
    )
    underlying = WholeField(
        label=_("Underlying's price"),
        min_value=1,
        required=False,
        help_text=_("Only for an option, in the strike's unit: for a whole coin, not a certificate."),
    )


@require_safe
def margin(request: HttpRequest) -> HttpResponse:
    form = MarginForm(request.GET or None, initial={"date": today()})
    context: dict[str, Any] = {"form": form, "symbols": days.listed(today()).values_list("symbol", flat=True)}
    try:
        if form.is_valid():
            given = form.cleaned_data
            context["found"] = calculator.calculate(
                given["symbol"], given["date"], given["close"] or [], given["underlying"]
            )
    except Refused as refusal:
        add_refusal(form, refusal)
    return render(request, "daily/calculator.html", context)


def _working(series: Series, quote: SeriesDay) -> dict[str, Any]:
    """The calculator's query for this close."""
    maturities = Series.objects.filter(expiry__product=series.expiry.product).values("symbol")
    used = quote.closing.quotes.filter(symbol__in=[series.symbol] if series.right else maturities)
    closes = used.exclude(price=None).values_list("price", flat=True)
    return {
        "symbol": series.symbol,
        "date": format_day(quote.closing.day.day),
        "close": " ".join(f"{price:,}" for price in closes),
        "underlying": f"{quote.underlying:,}" if quote.underlying else "",
    }


@require_safe
def series(request: HttpRequest, symbol: str) -> HttpResponse:
    shown = get_object_or_404(
        Series.objects.select_related("expiry__product"), symbol=symbols.spelled(symbol)
    )
    history = list(market.history(shown.symbol)[:_DAYS_SHOWN])
    asked = [one for one in history if str(one.closing_id) == request.GET.get("close")]
    explained = next(iter(asked or history), None)
    dated = [(quote.closing.day.day, quote) for quote in reversed(history)]
    context = {
        "series": shown,
        "live": market.live(shown),
        "history": history,
        "last": explained,
        "working": _working(shown, explained) if explained and explained.initial else None,
        "price_working": price_working.of(shown, explained) if explained else [],
        "prices": chart([(day, quote.price) for day, quote in dated if quote.price]),
        "interest": chart([(day, quote.open_interest) for day, quote in dated], bars=True),
    }
    return render(request, "daily/series.html", context)
