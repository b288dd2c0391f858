"""Compare a file that was read without fault with what is known, to catch a wrong unit that it never named.

A partial or empty file, and a change in a few clients' figures, are never doubted.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from math import log10
from statistics import median_low
from typing import Any, NamedTuple

from settlement.files import kinds
from tahvil.message import Message, listing

FAR_FROM_RECENT, FAR_FROM_OLD = Fraction(3, 2), Fraction(3)  # times a known price, either way
_NEAR_A_POWER = 0.13  # in powers of ten: a third or so, by which a balance may have moved since
_SHOWN = 8


class Range(NamedTuple):
    """The prices that would be no surprise, and the known figure that says so."""

    low: Fraction
    high: Fraction
    known: int
    source: Message

    @classmethod
    def around(cls, prices: Sequence[Fraction | int], far: Fraction, source: Message) -> "Range":
        return cls(min(prices) / far, max(prices) * far, round(median_low(prices)), source)


def around_strikes(strikes: Sequence[Fraction]) -> Range:
    """The strikes are in rials a certificate."""
    return Range.around(strikes, FAR_FROM_OLD, Message("what the strikes imply"))


@dataclass(frozen=True)
class Expected:
    """What is known of the figures that one kind of file gives."""

    # By column, then by the row's client, or its client and asset, or its symbol.
    figures: Mapping[str, Mapping[Any, int]] = field(default_factory=dict)
    prices: Mapping[str, Range] = field(default_factory=dict)  # by asset or symbol


class Pair(NamedTuple):
    subject: str
    filed: int
    known: int


class Doubt(NamedTuple):
    message: Message
    pairs: Sequence[Pair]  # the first few
    repeats: int = 0  # the statement that the file may be again. Then a pair is a balance read either way

    def to_json(self) -> dict[str, Any]:
        said = {"message": self.message.to_json(), "pairs": [list(pair) for pair in self.pairs]}
        return said | ({"repeats": self.repeats} if self.repeats else {})


def unread(heading: str, values: Sequence[str]) -> Message:
    """Say that a column is not read, and what it holds."""
    return Message(
        "The column “%(heading)s” is not read. It holds: %(values)s.",
        heading=heading[:80] or "—",
        values=listing([value[:40] for value in values if value] or ["—"]),
    )


_KEYS = {kinds.CASH: ("client",), kinds.HOLDINGS: ("client", "asset")}
_KEYS |= {kinds.CASH_2: _KEYS[kinds.CASH], kinds.HOLDINGS_2: _KEYS[kinds.HOLDINGS]}
_PRICED = {kinds.PRICES: ("asset", "close"), kinds.TRADES: ("symbol", "price")}
KINDS = (*_KEYS, *_PRICED)


def find(kind: str, values: Mapping[str, Sequence[Any]], expected: Expected) -> list[Doubt]:
    """`values` are a table's, by column."""
    found: list[Doubt] = []
    filed: dict[str, Mapping[Any, int]] = {}
    if kind in _PRICED:
        subject, price = _PRICED[kind]
        prices = defaultdict(list)
        for key, value in set(zip(values[subject], values[price], strict=True)):
            prices[key].append(value)
        found += _far_prices(prices, expected.prices)
        filed = {} if found else {price: {key: median_low(seen) for key, seen in prices.items()}}
    elif kind in _KEYS:
        columns = [values[name] for name in _KEYS[kind]]
        keys = columns[0] if len(columns) == 1 else list(zip(*columns, strict=True))
        filed = {name: dict(zip(keys, values[name], strict=True)) for name in expected.figures}
    for column in kinds.COLUMNS[kind]:
        known = expected.figures.get(column.name, {})
        given = filed.get(column.name, {}).items()
        pairs = [Pair(_named(key), figure, known[key]) for key, figure in given if figure and known.get(key)]
        found += _one_factor(sorted(pairs), column.heading)
    return found


def among(
    rows: Mapping[str, Sequence[Any]], strikes: Sequence[Fraction], assets: Sequence[str]
) -> Iterator[tuple[str, Message]]:
    """For an expiry with no book: its prices against its strikes, and its second day against its first.

    `rows` are by kind of file. Yields each doubt with that kind.
    """
    expected = {
        kinds.PRICES: Expected(prices=dict.fromkeys(assets, around_strikes(strikes)) if strikes else {}),
        kinds.CASH_2: Expected({"balance": {row.client: row.balance for row in rows.get(kinds.CASH, ())}}),
        kinds.HOLDINGS_2: Expected(
            {"quantity": {(row.client, row.asset): row.quantity for row in rows.get(kinds.HOLDINGS, ())}}
        ),
    }
    for kind in (kind for kind in expected if rows.get(kind)):
        values = dict(zip(rows[kind][0]._fields, zip(*rows[kind], strict=True), strict=True))
        yield from ((kind, doubt.message) for doubt in find(kind, values, expected[kind]))


def _named(key: Any) -> str:
    return key if isinstance(key, str) else " / ".join(key)


def _far_prices(prices: Mapping[str, list[int]], ranges: Mapping[str, Range]) -> Iterator[Doubt]:
    far = []
    for subject in sorted(prices.keys() & ranges.keys()):
        usual, seen = ranges[subject], prices[subject]
        if outside := [price for price in (max(seen), min(seen)) if not usual.low <= price <= usual.high]:
            far.append(Pair(subject, outside[0], usual.known))
    if far:
        message = Message(
            "The price of %(subject)s is %(filed)s in the file, far from %(source)s, %(known)s.",
            subject=far[0].subject,
            filed=far[0].filed,
            source=ranges[far[0].subject].source,
            known=far[0].known,
        )
        yield Doubt(message, far[:_SHOWN])


def _one_factor(pairs: Sequence[Pair], heading: str) -> Iterator[Doubt]:
    """Most are near one power of ten times what is known, or its negative, or share one exact ratio."""
    powers = [_power(pair) for pair in pairs]
    ratios = [Fraction(pair.filed, pair.known) for pair in pairs]
    large = [ratio if not Fraction(1, 2) < ratio < 2 else None for ratio in ratios]
    for factors in (powers, large):
        for factor, count in Counter(filter(None, factors)).most_common(1):
            off = [pair for pair, its in zip(pairs, factors, strict=True) if its == factor]
            distinct = len({pair.known for pair in off})
            exact = factors is powers and all(pair.filed == pair.known * factor for pair in off)
            if 2 * count > len(pairs) and (count if factors is powers else distinct) >= (2 if exact else 3):
                yield Doubt(_off_by(factor, off, len(pairs), heading), off[:_SHOWN])
                return


def _power(pair: Pair) -> Fraction | None:
    size = log10(abs(pair.filed / pair.known))
    factor = Fraction(10) ** round(size) * (1 if (pair.filed > 0) == (pair.known > 0) else -1)
    return factor if factor != 1 and abs(size - round(size)) <= _NEAR_A_POWER else None


def _off_by(factor: Fraction, off: Sequence[Pair], compared: int, heading: str) -> Message:
    if factor < 0:
        how = Message("has the opposite sign to")
    elif factor > 1:
        how = Message("is about %(times)s times", times=round(factor))
    else:
        how = Message("is about 1/%(times)s of", times=round(1 / factor))
    return Message(
        "In %(count)s of %(compared)s rows, “%(heading)s” %(how)s the known figure: "
        "%(subject)s has %(filed)s in the file, and %(known)s here.",
        count=len(off),
        compared=compared,
        heading=heading,
        how=how,
        subject=off[0].subject,
        filed=off[0].filed,
        known=off[0].known,
    )
