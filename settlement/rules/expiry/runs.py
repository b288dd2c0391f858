"""Lots in time order. The engine moves runs of contracts, never single ones."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from operator import itemgetter
from typing import TypeAlias

from settlement.rules.expiry.inputs import Series
from settlement.rules.values import LONG, SHORT, Lot, gap
from tahvil.message import Message, listing, refuse_if

# Opened at, client, contracts. Sorted, these are in time order: oldest first, then client code as text.
Run: TypeAlias = tuple[datetime, str, int]
_OPENED_AT, _AS_RUN = itemgetter(4), itemgetter(4, 0, 3)  # of a lot


@dataclass
class Book:
    """One symbol's open positions, by side."""

    series: Series
    runs: dict[str, list[Run]] = field(default_factory=lambda: {LONG: [], SHORT: []})
    positions: dict[str, dict[str, int]] = field(default_factory=dict)


def in_time_order(runs: Iterable[Run]) -> list[Run]:
    ordered = sorted(runs, key=itemgetter(0))  # times alone compare faster, and leave only the ties
    ordered.sort()
    return ordered


def open_books(series: Iterable[Series], lots: Iterable[Lot]) -> dict[str, Book]:
    books = {one.symbol: Book(one) for one in sorted(series)}
    sides: dict[str, dict[str, list[Lot]]] = {symbol: {LONG: [], SHORT: []} for symbol in books}
    for lot in lots:
        sides[lot.symbol][lot.side].append(lot)
    for symbol, book in books.items():
        for side, own in sides[symbol].items():
            # Runs that are made in time order lie so in memory, and every later pass is the quicker.
            own.sort(key=_OPENED_AT)
            book.runs[side] = runs = sorted(map(_AS_RUN, own))
            book.positions[side] = by_client(runs)
    return books


def check_balanced(books: Mapping[str, Book]) -> None:
    refuse_if(problem for symbol, book in books.items() for problem in _imbalances(symbol, book))


def _imbalances(symbol: str, book: Book) -> Iterator[Message]:
    longs, shorts = book.positions[LONG], book.positions[SHORT]
    if found := gap(symbol, sum(longs.values()), sum(shorts.values())):
        yield found
    if both := sorted(longs.keys() & shorts.keys()):
        yield Message(
            "In %(symbol)s these clients are both long and short: %(clients)s.",
            symbol=symbol,
            clients=listing(both),
        )


def by_client(runs: Iterable[Run]) -> dict[str, int]:
    totals: dict[str, int] = {}
    for _, client, quantity in runs:
        totals[client] = totals.get(client, 0) + quantity
    return totals


def oldest(runs: Iterable[Run], count: int) -> list[Run]:
    """The first `count` contracts."""
    taken: list[Run] = []
    for run in runs:
        if count <= 0:
            break
        taken.append(run if run[2] <= count else (run[0], run[1], count))
        count -= run[2]
    return taken


def split(runs: Iterable[Run], quotas: Mapping[str, int]) -> tuple[list[Run], list[Run]]:
    """Each client's oldest contracts up to its quota, and the rest. Both stay in time order."""
    left = dict(quotas)
    taken: list[Run] = []
    rest: list[Run] = []
    for run in runs:
        opened_at, client, quantity = run
        quota = left.get(client)
        if not quota:
            rest.append(run)
        elif quantity <= quota:
            taken.append(run)
            left[client] = quota - quantity
        else:
            taken.append((opened_at, client, quota))
            rest.append((opened_at, client, quantity - quota))
            left[client] = 0
    return taken, rest
