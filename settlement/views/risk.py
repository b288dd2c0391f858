"""The Risk page: the whole market for staff, and its own clients for a broker."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext

from settlement.book import live
from settlement.day.risk import Commodity, Market, Scenario
from settlement.models import Broker, Client, Closing
from settlement.views import live as live_view
from settlement.views.access import for_brokers
from settlement.views.desk import common
from tahvil.jobs import collector
from tahvil.persian import numbers
from tahvil.persian.forms import RateField

_PER_PAGE = 20
_LARGEST_MOVE = 99  # per cent: no price falls to nothing


class _Percent(RateField):
    @staticmethod
    def parse(text: str) -> Decimal:
        return numbers.parse_decimal(text.strip().strip("%٪"))


class Moves(forms.Form):
    """One day's move in each commodity, in per cent. What is not given is the band."""

    def __init__(self, commodities: Mapping[str, Commodity], given: Mapping[str, Any]) -> None:
        bands = {key: one.band and one.band * 100 for key, one in commodities.items()}
        super().__init__({key: given.get(f"move-{key}", band) for key, band in bands.items()})
        for key, one in commodities.items():
            self.fields[key] = _Percent(
                label=gettext("%(name)s (%%)") % {"name": one.name},
                min_value=-_LARGEST_MOVE,
                max_value=_LARGEST_MOVE,
                decimal_places=4,
            )
        self.data = {self.add_prefix(key): value for key, value in self.data.items()}

    def add_prefix(self, field_name: str) -> str:
        return f"move-{field_name}"

    def rates(self) -> dict[str, Decimal]:
        return {key: percent / 100 for key, percent in self.cleaned_data.items()}


def _title(days: int, moves: Mapping[str, Decimal]) -> str:
    if not days:
        return gettext("No move")
    signs = {move * days > 0 for move in moves.values() if move}
    if signs == {True}:
        return gettext("One day up") if abs(days) == 1 else gettext("Two days up")
    if signs == {False}:
        return gettext("One day down") if abs(days) == 1 else gettext("Two days down")
    return {
        1: gettext("One day as chosen"),
        2: gettext("Two days as chosen"),
        -1: gettext("One day the other way"),
        -2: gettext("Two days the other way"),
    }[days]


def _share(amount: int, largest: int) -> str:
    """A bar's length, for CSS."""
    return f"{amount * 1000 // max(largest, 1) / 10}%"


def _bars(scenarios: list[Scenario], moves: Mapping[str, Decimal]) -> list[dict[str, Any]]:
    tallest = max(one.short for one in scenarios)
    return [
        {
            "scenario": one,
            "title": _title(one.days, moves),
            "days": str(one.days),
            "height": _share(one.short, tallest),
            "debt": _share(one.debt, one.short),
        }
        for one in scenarios
    ]


def _sheets(market: Market, scenario: Scenario, whole: bool) -> dict[str, common.Sheet]:
    broker, short, debt = gettext("Broker code"), gettext("Shortfall"), gettext("Of it, below zero")
    clients = (
        [
            gettext("Client code"),
            broker,
            gettext("Balance after the move"),
            gettext("Required margin"),
            short,
            debt,
        ],
        (
            [r.client, market.broker_of[r.client], r.balance, r.required, r.short, r.debt]
            for r in scenario.clients
        ),
    )
    brokers = ([broker, gettext("Clients"), short, debt], market.by_broker(scenario))
    return {gettext("Clients"): clients, **({gettext("Brokers"): brokers} if whole else {})}


def _paged(request: HttpRequest, rows: list[Any], parameter: str, parties: Any) -> dict[str, Any]:
    """A page of shortfalls, each with its client or broker and its bar."""
    page = common.paged(request, rows, parameter, _PER_PAGE)
    named = parties.in_bulk([row[0] for row in page], field_name="code")
    return {"page": page, "rows": [(row, named[row[0]], _share(row.short, rows[0].short)) for row in page]}


def _first_session(request: HttpRequest, broker: Broker | None) -> dict[str, Any]:
    """Before the first close there are only live figures."""
    if (session := live.now()) is None:
        return {}
    own = list(broker.clients.values_list("code", flat=True)) if broker else None
    return {"live": live_view.context_of(request, session, session.accounts(own), broker)}


@collector.paused()
def context_of(request: HttpRequest, broker: Broker | None) -> dict[str, Any] | HttpResponse:
    """For risk/body.html; or the workbook, if that is what is asked for."""
    if (closing := Closing.latest()) is None:
        return _first_session(request, broker)
    market = Market(closing, broker)
    form = Moves(market.commodities, request.GET)
    context = {"closing": closing, "form": form, "exposed": bool(market.exposures)}
    if market.session:
        context["live"] = live_view.context_of(request, market.session, market.accounts, broker)
    if not form.is_valid():
        return context
    scenarios = market.scenarios(form.rates())
    worst = max(scenarios, key=lambda one: (one.short, -abs(one.days)))
    chosen = next((one for one in scenarios if str(one.days) == request.GET.get("days")), worst)
    if "xlsx" in request.GET:
        return common.export(request, "risk", _sheets(market, chosen, whole=broker is None))
    return context | {
        "bars": _bars(scenarios, form.rates()),
        "chosen": chosen,
        "chosen_title": _title(chosen.days, form.rates()),
        "clients": _paged(request, chosen.clients, "clients", Client.objects.select_related("broker")),
        "brokers": None if broker else _paged(request, market.by_broker(chosen), "brokers", Broker.objects),
    }


@for_brokers
def desk_page(request: HttpRequest, broker: Broker) -> HttpResponse:
    context = context_of(request, broker)
    return context if isinstance(context, HttpResponse) else render(request, "risk/desk.html", context)
