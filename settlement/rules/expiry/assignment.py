"""Which writers get a symbol's exercised contracts."""

from bisect import bisect_left
from collections.abc import Mapping
from hashlib import shake_256
from struct import iter_unpack

from settlement.rules.expiry.inputs import PRO_RATA, TIME, Terms
from settlement.rules.expiry.runs import Book, Run, oldest, split
from settlement.rules.values import SHORT
from tahvil.message import Message, Refused

MOST_DRAWN = 10_000_000  # in one symbol; a draw's time and memory follow the contracts


def assign(terms: Terms, book: Book, count: int) -> list[Run]:
    """The `count` written contracts that are assigned. A writer's oldest lots go first."""
    runs, writers = book.runs[SHORT], book.positions[SHORT]
    if terms.assignment == TIME or not count:
        return oldest(runs, count)
    if terms.assignment == PRO_RATA:
        return split(runs, pro_rata(writers, count))[0]
    return split(runs, at_random(writers, count, f"{terms.seed}:{book.series.symbol}"))[0]


def pro_rata(writers: Mapping[str, int], count: int) -> dict[str, int]:
    """Each writer's whole share, and one more for the largest fractions. `writers` are in time order."""
    total = sum(writers.values())
    shares = {writer: count * position // total for writer, position in writers.items()}
    by_fraction = sorted(writers, key=lambda writer: -(count * writers[writer] % total))
    for writer in by_fraction[: count - sum(shares.values())]:
        shares[writer] += 1
    return shares


def at_random(writers: Mapping[str, int], count: int, key: str) -> dict[str, int]:
    """Each writer's share of a draw in which every contract has the same chance.

    Contracts are numbered from 0, a writer at a time in the order given.
    """
    total = sum(writers.values())
    sparing = count > total - count  # then it is quicker to draw those that are not assigned
    drawn = _draw(total - count if sparing else count, total, key)
    shares, end, before = {}, 0, 0
    for writer, position in writers.items():
        end += position
        own = bisect_left(drawn, end) - before
        before += own
        shares[writer] = position - own if sparing else own
    return shares


def _draw(count: int, total: int, key: str) -> list[int]:
    """Floyd's sample, fed by SHAKE-256, because Python's own generator may change between releases."""
    if count > MOST_DRAWN:
        raise Refused(
            Message("A random assignment can draw at most %(most)s contracts in a symbol.", most=MOST_DRAWN)
        )
    chosen: set[int] = set()
    words = iter_unpack(">Q", shake_256(key.encode()).digest(8 * count))
    for last, (word,) in enumerate(words, total - count):
        number = word % (last + 1)
        chosen.add(last if number in chosen else number)
    return sorted(chosen)
