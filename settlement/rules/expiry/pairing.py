"""Holders meet writers, so that those who performed meet each other first."""

from collections.abc import Iterable, Iterator, Mapping
from operator import itemgetter
from typing import TypeVar

from settlement.rules.expiry.inputs import Series
from settlement.rules.expiry.results import BOTH_DEFAULT, DELIVERED, LONG_DEFAULT, SHORT_DEFAULT, Match, Stake
from settlement.rules.expiry.runs import Run, oldest, split
from settlement.rules.values import LONG, SHORT, as_rows

A = TypeVar("A")
B = TypeVar("B")
_HELD, _CONTRACTS = itemgetter(1, 2), itemgetter(2)  # of a run


def pair_off(left: Iterable[tuple[A, int]], right: Iterable[tuple[B, int]]) -> Iterator[tuple[A, B, int]]:
    """Walk two queues of equal length side by side: who meets whom, and for how many."""
    others = iter(right)
    spare = 0
    for one, wanted in left:
        while wanted:
            if not spare:
                other, spare = next(others)
            met = wanted if wanted < spare else spare
            yield one, other, met
            wanted -= met
            spare -= met


def _line_up(runs: list[Run], stakes: Mapping[str, Stake]) -> tuple[list[Run], list[Run]]:
    """Those covered on the first day and then on the second, and the uncovered; each in time order."""
    first, rest = split(runs, {client: stake.kept for client, stake in stakes.items() if stake.kept})
    later = {client: count for _, client, _ in rest if (count := stakes[client].second_day)}
    if not later:
        return first, rest
    second, uncovered = split(rest, later)
    return first + second, uncovered


def pair(
    series: Series, due: Mapping[str, list[Run]], stakes: Mapping[str, Stake]
) -> tuple[list[Match], list[Run]]:
    """One symbol's matches, and the buyers' lots that are delivered."""
    (longs, long_rest), (shorts, short_rest) = (_line_up(due[side], stakes) for side in (LONG, SHORT))
    covered = [sum(map(_CONTRACTS, runs)) for runs in (longs, shorts)]
    delivered, one_sided = min(covered), max(covered)
    default = SHORT_DEFAULT if covered[0] > covered[1] else LONG_DEFAULT
    counts: dict[tuple[str, str, str], int] = {}
    met = 0  # the covered stand first in both queues, so a match's outcome follows from its place
    for long, short, count in pair_off(map(_HELD, longs + long_rest), map(_HELD, shorts + short_rest)):
        if met < delivered:
            outcome = DELIVERED
        elif met < one_sided:
            outcome = default
        else:
            outcome = BOTH_DEFAULT
        key = (long, short, outcome)
        counts[key] = counts.get(key, 0) + count
        met += count
    symbol = series.symbol
    rows = [(symbol, long, short, count, outcome) for (long, short, outcome), count in counts.items()]
    return as_rows(Match, rows), oldest(shorts if series.sells(LONG) else longs, delivered)
