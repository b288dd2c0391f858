"""Compare one day's figures with the old system's, and find the cause of each difference.

A wrong price explains a client's difference only if it accounts for it to the rial. A wrong position comes
from a trade whose price is not known, so it explains any difference up to the value of its contracts.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from settlement.rules.day.results import PositionLine
from tahvil.hashing import digest

PRICE, POSITION, BALANCE, REQUIRED = "price", "position", "balance", "required"
LISTED_ALONE = 20  # more unexplained differences of one kind than this are one item
Stake = tuple[str, str]  # a client and a symbol


@dataclass(frozen=True)
class Figures:
    """What one system says after a day. Of the old system's prices and accounts, only those given count."""

    prices: Mapping[str, int] = field(default_factory=dict)
    positions: Mapping[Stake, int] | None = None  # None: not given. Otherwise what it omits is zero
    balances: Mapping[str, int] = field(default_factory=dict)
    required: Mapping[str, int] = field(default_factory=dict)


class Cause(NamedTuple):
    """One item for staff to look into. Its key stays the same for as long as its figures do."""

    key: str
    what: str  # PRICE or POSITION; for differences that nothing explains, their own kind
    symbol: str = ""
    client: str = ""

    @classmethod
    def of_price(cls, symbol: str, ours: int | None, theirs: int) -> "Cause":
        return cls(digest([PRICE, symbol, ours, theirs]), PRICE, symbol)


class Difference(NamedTuple):
    what: str
    client: str
    symbol: str
    ours: int | None  # None: Tahvil has no price for the symbol
    theirs: int
    rials: int  # how much is at stake, for putting the largest first
    cause: Cause

    @property
    def gap(self) -> int:
        return self.theirs - (self.ours or 0)


class Contract(NamedTuple):
    """One contract of a symbol, on the day."""

    is_future: bool = False
    units: int = 1  # what its price is multiplied by
    worth: int = 0  # the most that one contract can do to a balance or a margin


class Effect(NamedTuple):
    """What the old system's price adds to one of our figures."""

    cause: Cause
    rials: int


@dataclass(frozen=True)
class Context:
    """What the causes are looked for in."""

    lines: Mapping[str, Sequence[PositionLine]] = field(default_factory=dict)  # by client, from our close
    contracts: Mapping[str, Contract] = field(default_factory=dict)  # by symbol
    margins: Mapping[str, Effect] = field(default_factory=dict)  # by symbol, on one margined contract
    yesterday: Sequence[Difference] = ()

    def contract(self, symbol: str) -> Contract:
        return self.contracts.get(symbol) or Contract()


def compare(ours: Figures, theirs: Figures, context: Context) -> list[Difference]:
    """List every difference with its cause, the largest first."""
    prices = list(_prices(ours, theirs, context))
    positions = list(_positions(ours, theirs, context))
    explainer = _Explainer(context, [*prices, *positions])
    found = [
        *prices,
        *positions,
        *_amounts(BALANCE, ours.balances, theirs.balances, explainer),
        *_amounts(REQUIRED, ours.required, theirs.required, explainer),
    ]
    return sorted(found, key=lambda one: (-one.rials, one.what, one.symbol, one.client))


def _prices(ours: Figures, theirs: Figures, context: Context) -> Iterator[Difference]:
    differing = {symbol: price for symbol, price in theirs.prices.items() if ours.prices.get(symbol) != price}
    interest: Counter[str] = Counter()
    for (_, symbol), position in (ours.positions or {}).items():
        if position > 0 and symbol in differing:
            interest[symbol] += position
    for symbol, price in differing.items():
        own = ours.prices.get(symbol)
        rials = abs(price - (own or 0)) * context.contract(symbol).units * max(interest[symbol], 1)
        yield Difference(PRICE, "", symbol, own, price, rials, Cause.of_price(symbol, own, price))


def _positions(ours: Figures, theirs: Figures, context: Context) -> Iterator[Difference]:
    if theirs.positions is None:
        return
    own = ours.positions or {}
    gaps: dict[str, dict[str, int]] = defaultdict(dict)
    for stake in {stake for stake, _ in own.items() ^ theirs.positions.items()}:
        if gap := theirs.positions.get(stake, 0) - own.get(stake, 0):
            client, symbol = stake
            gaps[symbol][client] = gap
    for symbol, by_client in gaps.items():
        cause = Cause(digest([POSITION, symbol, by_client]), POSITION, symbol)
        each = (ours.prices.get(symbol) or theirs.prices.get(symbol, 1)) * context.contract(symbol).units
        for client, gap in by_client.items():
            position = own.get((client, symbol), 0)
            yield Difference(POSITION, client, symbol, position, position + gap, abs(gap) * each, cause)


def _amounts(
    what: str, ours: Mapping[str, int], theirs: Mapping[str, int], explainer: "_Explainer"
) -> Iterator[Difference]:
    gaps = {client: gap for client, amount in theirs.items() if (gap := amount - ours.get(client, 0))}
    causes = {client: explainer.cause(what, client, gap) for client, gap in gaps.items()}
    unexplained = {client: gaps[client] for client, cause in causes.items() if cause is None}
    together = Cause(digest([what, unexplained]), what) if len(unexplained) > LISTED_ALONE else None
    for client, gap in gaps.items():
        cause = causes[client] or together or Cause(digest([what, client, gap]), what, client=client)
        yield Difference(what, client, "", theirs[client] - gap, theirs[client], abs(gap), cause)


class _Explainer:
    """Finds the wrong price or position behind a difference in one client's balance or required margin."""

    def __init__(self, context: Context, today: Sequence[Difference]) -> None:
        self.context = context
        self.marks, self.earlier_marks = self._marks(today), self._marks(context.yesterday)
        self.explained = {
            (one.what, one.client, one.gap): one.cause
            for one in context.yesterday
            if one.cause.symbol and not one.symbol
        }
        # Yesterday's count too: a position that was delivered today has left only its money behind.
        wrong = {
            (one.client, one.symbol): one for one in (*context.yesterday, *today) if one.what == POSITION
        }
        self.positions: dict[str, list[Difference]] = defaultdict(list)
        for one in wrong.values():
            self.positions[one.client].append(one)

    def _marks(self, differences: Sequence[Difference]) -> dict[str, Effect]:
        """Work out what each wrong price of a future adds to the mark of one long contract."""
        return {
            one.symbol: Effect(one.cause, one.gap * contract.units)
            for one in differences
            if one.what == PRICE and (contract := self.context.contract(one.symbol)).is_future
        }

    def cause(self, what: str, client: str, gap: int) -> Cause | None:
        lines = self.context.lines.get(client, ())
        readings = self._of_marks(lines) if what == BALANCE else [self._of_margins(lines)]
        for effects in readings:
            if sum(effect.rials for effect in effects) == gap:
                return max(effects, key=lambda effect: abs(effect.rials)).cause
        if (same := self.explained.get((what, client, gap))) is not None:
            return same
        return self._of_positions(what, client, gap - sum(effect.rials for effect in readings[0]))

    def _of_marks(self, lines: Sequence[PositionLine]) -> list[list[Effect]]:
        """Give the effects of wrong prices on a balance, in the two ways that the day may have opened.

        If each system opened on its own balance, yesterday's wrong mark has undone itself. If both opened on
        the bank's, the old system's undoing of it shows today.
        """
        today = [
            Effect(mark.cause, mark.rials * line.position)
            for line in lines
            if (mark := self.marks.get(line.symbol))
        ]
        undone = [
            Effect(mark.cause, -mark.rials * line.before)
            for line in lines
            if (mark := self.earlier_marks.get(line.symbol))
        ]
        return [today, today + undone]

    def _of_margins(self, lines: Sequence[PositionLine]) -> list[Effect]:
        return [
            Effect(each.cause, each.rials * (abs(line.position) - line.covered))
            for line in lines
            if (each := self.context.margins.get(line.symbol))
            and (line.position < 0 or self.context.contract(line.symbol).is_future)
        ]

    def _of_positions(self, what: str, client: str, gap: int) -> Cause | None:
        contract = self.context.contract
        wrong = [
            one
            for one in self.positions.get(client, ())
            if what == BALANCE or contract(one.symbol).is_future or min(one.ours or 0, one.theirs) < 0
        ]
        reach = sum(
            abs(one.gap) * max(contract(one.symbol).worth, one.rials // abs(one.gap)) for one in wrong
        )
        if wrong and abs(gap) <= reach:
            return max(wrong, key=lambda one: one.rials).cause
        return None
