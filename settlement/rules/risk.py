"""Who would be short of margin if the underlyings moved.

Each symbol is revalued once for each move. A client's figures then change by a multiple of that, so the work
follows the open positions and never the contracts.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from settlement.rules.day import margin
from settlement.rules.day.accounts import margin_call
from settlement.rules.day.inputs import MarginTerms
from settlement.rules.day.results import PositionLine
from settlement.rules.day.valuation import Model
from tahvil.money import share


class Priced(NamedTuple):
    """A symbol that still trades, as the last close left it."""

    commodity: str
    terms: MarginTerms
    right: str  # empty for a future
    strike: int
    price: int
    underlying: int  # an option's
    on_future: bool = False  # an option whose price is for the whole contract
    model: Model | None = None  # what values an option, where its figures are known


class Shock(NamedTuple):
    """What a move does to one contract."""

    mark: int = 0  # a long future's gain
    required: int = 0  # the rise in a written, uncovered option's margin
    minimum: int = 0


class Exposure(NamedTuple):
    client: str
    funds: int  # the balance that margin can use
    positions: Sequence[PositionLine]


class Shortfall(NamedTuple):
    client: str
    balance: int
    required: int
    short: int  # what a margin call would ask for

    @property
    def debt(self) -> int:
        """The part that is below zero, which the broker would have to pay."""
        return max(-self.balance, 0)


def factor(move: Decimal, days: int) -> Decimal:
    """What a price is multiplied by after so many days of a move; below zero, days of its opposite."""
    return (1 + (move if days > 0 else -move)) ** abs(days)


def shock(one: Priced, times: Decimal) -> Shock:
    """A future keeps the margin in force, which follows prices only days later.

    An option's close changes by as much as its computed value does. Without the figures for that it keeps
    its close, and its margin still values it at no less than its new in-the-money amount.
    """
    if not one.right:
        return Shock(mark=(share(one.price, times) - one.price) * one.terms.size)
    moved, close = share(one.underlying, times), one.price
    if one.model and one.underlying and moved:
        was, now = (one.model.price(one.right, one.strike, price) for price in (one.underlying, moved))
        close = max(close + now - was, 1)
    before, _ = margin.of_option(one.terms, one.right, one.strike, one.underlying, one.price, one.on_future)
    after, _ = margin.of_option(one.terms, one.right, one.strike, moved, close, one.on_future)
    return Shock(required=after.required - before.required, minimum=after.minimum - before.minimum)


def shortfalls(
    exposures: Iterable[Exposure], symbols: Mapping[str, Priced], factors: Mapping[str, Decimal]
) -> list[Shortfall]:
    """The clients that would be called if each commodity's prices were multiplied so, the largest first."""
    shocks = {symbol: shock(one, factors[one.commodity]) for symbol, one in symbols.items()}
    return sorted(_called(exposures, shocks), key=lambda row: (-row.short, row.client))


def _called(exposures: Iterable[Exposure], shocks: Mapping[str, Shock]) -> Iterator[Shortfall]:
    still = Shock()  # a symbol past its last trading day
    for client, balance, positions in exposures:
        required = minimum = 0
        for line in positions:
            mark, more_required, more_minimum = shocks.get(line.symbol, still)
            written = -line.position - line.covered if line.position < 0 else 0
            balance += line.position * mark
            required += line.required + written * more_required
            minimum += line.minimum + written * more_minimum
        if short := margin_call(balance, required, minimum):
            yield Shortfall(client=client, balance=balance, required=required, short=short)
