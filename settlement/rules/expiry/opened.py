"""The futures positions that exercising options on a future opens."""

from collections.abc import Iterable, Mapping

from settlement.rules.expiry.inputs import Series, Terms
from settlement.rules.expiry.results import DELIVERED, ExpiryAccount
from settlement.rules.values import LONG, SHORT, Lot


def position(series: Mapping[str, Series], account: ExpiryAccount) -> int:
    """The contracts that a client buys, less those it sells."""
    return sum(
        -leg.quantity if series[leg.symbol].sells(leg.side) else leg.quantity
        for leg in account.legs
        if leg.outcome == DELIVERED
    )


def lots(terms: Terms, series: Mapping[str, Series], accounts: Iterable[ExpiryAccount]) -> list[Lot]:
    """One net lot a client, opened at the request deadline. The result has already marked it to S."""
    if not terms.on_future:
        return []
    return [
        Lot(account.client, terms.future_symbol, LONG if net > 0 else SHORT, abs(net), terms.requests_due)
        for account in accounts
        if (net := position(series, account))
    ]
