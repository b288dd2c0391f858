"""The sums of a result that pages show, kept with its run so that no page reads every client."""

from collections import Counter, defaultdict
from typing import Any

from settlement.rules.expiry.inputs import Inputs
from settlement.rules.expiry.reference import reference_price
from settlement.rules.expiry.results import DELIVERED, Result
from settlement.rules.values import LONG


def _without_second_figure(inputs: Inputs, result: Result) -> list[str]:
    """Those who deliver or pay, or still could but whom the second day's files do not name."""
    day = inputs.second_day
    if day is None:
        return []
    series = {one.symbol: one for one in inputs.series}
    complete = {True: day.holdings_complete, False: day.cash_complete}
    named = {True: {row.client for row in day.holdings}, False: {row.client for row in day.cash}}
    lacking = (
        account.client
        for account in result.accounts
        for stake in account.stakes
        if stake.first_day or (stake.due and stake.side == LONG)
        for selling in [inputs.terms.gives_asset(series[stake.symbol], stake.side)]
        if not complete[selling] and account.client not in named[selling]
    )
    return list(dict.fromkeys(lacking))


def totals_of(inputs: Inputs, result: Result) -> dict[str, Any]:
    symbols: dict[str, Counter[str]] = defaultdict(Counter)
    brokers: dict[str, Counter[str]] = defaultdict(Counter)
    for match in result.matches:
        symbols[match.symbol][match.outcome] += match.quantity
    paid = 0
    for account in result.accounts:
        uncovered = False
        for stake in account.stakes:
            uncovered = uncovered or stake.uncovered > 0
            if stake.side == LONG:
                symbols[stake.symbol]["open"] += stake.position
                symbols[stake.symbol]["due"] += stake.due
        paid += sum(leg.value for leg in account.legs if leg.value > 0)
        own = brokers[account.broker]
        own["clients"] += 1
        own["defaulting"] += uncovered
        own["cash"] += account.cash
        own["debt"] += account.debt
        own["fees"] -= sum(leg.broker_fee for leg in account.legs)
    lacking = _without_second_figure(inputs, result)
    return {
        "working": reference_price(inputs.terms, inputs.pricing)[1].to_json(),
        "symbols": [
            {**one._asdict(), **symbols[one.symbol]}
            for one in sorted(inputs.series, key=lambda one: (one.right, one.strike))
            if one.symbol in symbols
        ],
        "brokers": {code: dict(own) for code, own in brokers.items()},
        "fees": result.fees._asdict(),
        "value": paid,
        "opened": sum(match.quantity for match in result.matches if match.outcome == DELIVERED)
        if inputs.terms.on_future
        else 0,
        "clients": len(result.accounts),
        "defaulting": sum(own["defaulting"] for own in brokers.values()),
        "debt": sum(own["debt"] for own in brokers.values()),
        "rejected": dict(Counter(rejection.reason for rejection in result.rejected)),
        "without_second_figure": {"count": len(lacking), "first": lacking[:8]},
    }
