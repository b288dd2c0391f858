"""The guarantee fund's cards. Where no fund is set up they show nothing."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from django import template

from settlement.book import default_letters, defaults, fund
from settlement.day.risk import Scenario
from settlement.mending import waterfalls
from settlement.models import Broker, Client
from settlement.rules.book import waterfall

register = template.Library()
_LETTERS = 5


@register.inclusion_tag("defaults/stake.html")
def stake_card(broker: Broker, staff: bool = False, owes: int = 0) -> dict[str, Any]:
    """Show a broker's deposit and share: to staff with a link to its default, and to it with its letters.

    With no fund, staff still get that link while the broker `owes` the house.
    """
    letters = broker.letters.filter(client=None, document__kind__in=default_letters.KINDS)
    return {
        "stake": fund.stake_of(broker),
        "owes": owes,
        "party": broker if staff else None,
        "fund_letters": () if staff else letters.for_lists()[:_LETTERS],
    }


@register.inclusion_tag("defaults/cover.html")
def cover_card(bars: Sequence[dict[str, Any]], chosen: Scenario) -> dict[str, Any]:
    """Show whether the means would meet the two largest brokers' losses after each of Risk's moves."""
    if not bars or not fund.is_set_up():
        return {}
    means, defaulters, met = fund.means(), fund.defaulters(), defaults.debts_met()
    broker_of = dict(Client.objects.values_list("code", "broker__code"))
    rows, shown = [], {}
    for bar in bars:
        losses = Counter[str]()
        for row in bar["scenario"].clients:
            losses[broker_of[row.client]] += max(row.debt - met[row.client], 0)
        splits = waterfall.two_largest(losses, means, defaulters)
        if splits:
            rows.append((bar["title"], list(splits), waterfall.total(splits.values())))
        if bar["scenario"] is chosen:
            shown = {"title": bar["title"], "pictures": waterfalls.pictures(splits, means, defaulters)}
    worst = max((split.uncovered for _, _, split in rows), default=0)
    return {"cover": {"rows": rows, "worst": worst, "met": met.total(), **shown}}
