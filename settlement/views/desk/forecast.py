"""The default forecast: a broker's page, the staff's page of the whole market, and a client's line."""

from collections.abc import Callable
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.translation import gettext as _

from settlement.expiry import forecast
from settlement.expiry.forecast import Forecast
from settlement.models import Broker, Delivery
from settlement.rules.expiry.forecast import ClientForecast, by_symbol
from settlement.rules.expiry.requests import late_from
from settlement.rules.values import LONG, SHORT
from settlement.views.access import for_brokers
from settlement.views.desk import chart, common
from settlement.views.desk.forms import PriceForm
from tahvil.jobs import collector
from tahvil.money import divide
from tahvil.persian.display import say

_STEPS = (-5, -2, 2, 5)  # per cent, for trying a price in one click


def _state(line: ClientForecast) -> str:
    if line.defaults:
        return _("Would default")
    return _("Not checked yet") if line.uncovered else _("Short of its fees")


def shown(made: Forecast, line: ClientForecast) -> dict[str, Any]:
    """For desk/parts/remedies.html."""
    rules, practice = made.rules, made.delivery.expiry.practice
    needs = [
        {
            "amount": say(rules.amount(need.selling, need.bring)),
            "known": need.known,
            "by": (by := made.deadline(need)),
            "passed": not practice and timezone.now() >= late_from(by),
            "second_chance": LONG in need.sides and not rules.noticed and made.due.second,
            "remarks": [say(remark) for remark in rules.remarks(line, need)],
        }
        for need in line.advice
    ]
    return {
        "line": line,
        "state": _state(line),
        "party": made.parties[line.client],
        "needs": needs,
        "obstacles": [say(obstacle) for obstacle in rules.obstacles(line)] if line.uncovered else [],
        "stakes": [stake for stake in line.stakes if stake.uncovered],
        "writes": not rules.terms.future and any(stake.side == SHORT for stake in line.stakes),
        "too_late": not practice and timezone.now() >= late_from(made.due.requests),
    }


@for_brokers
def page(request: HttpRequest, broker: Broker, code: str) -> HttpResponse:
    delivery = common.delivery_of(code)
    return respond(request, delivery, broker, lambda context: render(request, "desk/forecast.html", context))


@collector.paused()
def respond(
    request: HttpRequest,
    delivery: Delivery,
    broker: Broker | None,
    show: Callable[[dict[str, Any]], HttpResponse],
) -> HttpResponse:
    """With no broker, the whole market. `show` renders desk/parts/forecast.html."""
    if not forecast.applies(delivery):
        return show({"delivery": delivery})
    form = PriceForm(request.GET)
    made = forecast.forecast(delivery, broker, price=form.cleaned_data["price"] if form.is_valid() else None)
    if "export" in request.GET:
        return common.export(request, f"forecast-{delivery.expiry.code}", _sheets(made))
    at_risk, lapses = common.paged(request, made.at_risk), common.paged(request, made.lapses, "lapses", 20)
    too_small = common.paged(request, made.too_small, "small", 20)
    base = made.loaded_price or made.rules.price
    symbols = _symbols(made) if broker is None else []
    return show(
        {
            "delivery": delivery,
            "made": made,
            "market": broker is None,
            "form": form,
            "steps": [(step, divide(base * (100 + step), 100)) for step in _STEPS] if base else [],
            "countdown": common.countdown(delivery, made.due.requests),
            "at_risk": at_risk,
            "rows": [shown(made, line) for line in at_risk],
            "lapses": lapses,
            "lapse_rows": [(made.parties[client], lapse) for client, lapse in lapses],
            "too_small": too_small,
            "small_rows": [(made.parties[row["client"]], row) for row in too_small],
            "symbols": symbols,
            "chart": chart.by_strike(symbols, made.rules.price),
        }
    )


def _symbols(made: Forecast) -> list[dict[str, Any]]:
    summed = by_symbol(made.lines)
    return [
        {"series": series, "side": side, **summed[series.symbol, side]}
        for series in sorted(made.rules.series.values(), key=lambda one: (one.right, one.strike))
        for side in (LONG, SHORT)
        if (series.symbol, side) in summed
    ]


def _exported(made: Forecast, line: ClientForecast) -> list[Any]:
    needs = {need.selling: [need.bring, made.deadline(need)] for need in line.advice}
    return [
        _state(line),
        line.uncovered,
        *needs.get(False, [0, None]),
        *needs.get(True, [0, None]),
        line.default_cost,
        " ".join(map(say, made.rules.obstacles(line))),
    ]


def _sheets(made: Forecast) -> dict[str, common.Sheet]:
    def who(client: str) -> list[str]:
        party = made.parties[client]
        return [party.broker__code, client, party.name]

    named = [_("Broker"), _("Client code"), _("Client's name")]
    risk = [_("State"), _("Uncovered contracts"), _("Rials to bring"), _("Cash due"), _("Asset to bring")]
    risk += [_("Asset due"), _("Cost of the default"), _("Also needed")]
    sheets: dict[str, common.Sheet] = {
        _("Default forecast"): (
            [*named, *risk],
            ([*who(line.client), *_exported(made, line)] for line in made.at_risk),
        )
    }
    if made.rules.terms.future:
        sheets[_("Under the minimum delivery")] = (
            [*named, _("Symbol"), _("Side"), _("Position")],
            (
                [*who(row["client"]), row["symbol"], common.SIDES[row["side"]], row["position"]]
                for row in made.too_small
            ),
        )
    else:
        sheets[_("About to lapse")] = (
            [*named, _("Symbol"), _("Position"), _("Not requested"), _("Worth, in rials")],
            ([*who(client), *lapse] for client, lapse in made.lapses),
        )
    basis: list[list[Any]] = [
        [_("Reference price"), made.rules.price or None],
        [_("Made at"), timezone.now()],
    ]
    sheets[_("Basis")] = ([str(made.delivery), ""], [*basis, *([say(gap)] for gap in made.gaps())])
    return sheets
