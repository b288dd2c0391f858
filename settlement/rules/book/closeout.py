"""The contracts that a broker must close to meet an overdue margin call."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from settlement.rules.values import Lot


class Margined(NamedTuple):
    """A client's position in one symbol."""

    contracts: int  # that need margin
    relief: int  # the margin that closing one frees, less what closing it costs


def close_out(shortfall: int, lots: Iterable[Lot], margined: Mapping[str, Margined]) -> tuple[list[Lot], int]:
    """Just enough contracts, oldest lots first, and the shortfall that is left if all are not enough."""
    left = {symbol: one.contracts for symbol, one in margined.items() if one.relief > 0}
    chosen = []
    for lot in sorted(lots, key=lambda lot: (lot.opened_at, lot.symbol)):
        if shortfall > 0 and left.get(lot.symbol):
            relief = margined[lot.symbol].relief
            count = min(lot.quantity, left[lot.symbol], -(-shortfall // relief))
            chosen.append(lot._replace(quantity=count))
            left[lot.symbol] -= count
            shortfall -= count * relief
    return chosen, max(shortfall, 0)
