"""Holders meet writers, so that those who performed meet each other first."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TypeVar

from settlement.rules.expiry.inputs import Series
from settlement.rules.expiry.results import BOTH_DEFAULT, DELIVERED, LONG_DEFAULT, SHORT_DEFAULT, Match, Stake
from settlement.rules.expiry.runs import Run, oldest, split
from settlement.rules.values import LONG, SHORT, as_rows

A = TypeVar("A")
B = TypeVar("B")
_OUTCOMES = {
    (True, True): DELIVERED,
    (True, False): SHORT_DEFAULT,
    (False, True): LONG_DEFAULT,
    (False, False): BOTH_DEFAULT,
}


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
    second, uncovered = split(rest, {c: stake.second_day for c, stake in stakes.items() if stake.second_day})
    return first + second, uncovered


def pair(
    series: Series, due: Mapping[str, list[Run]], stakes: Mapping[str, Stake]
) -> tuple[list[Match], list[Run]]:
    """One symbol's matches, and the buyers' lots that are delivered."""
    covered, queues = {}, []
    for side in (LONG, SHORT):
        covered[side], uncovered = _line_up(due[side], stakes)
        queues.append(
            [((client, True), count) for _, client, count in covered[side]]
            + [((client, False), count) for _, client, count in uncovered]
        )
    counts: dict[tuple[str, str, str], int] = {}
    for (long, long_covered), (short, short_covered), count in pair_off(*queues):
        key = (long, short, _OUTCOMES[long_covered, short_covered])
        counts[key] = counts.get(key, 0) + count
    rows = ((series.symbol, long, short, count, outcome) for (long, short, outcome), count in counts.items())
    matches = as_rows(Match, rows)
    delivered = sum(match.quantity for match in matches if match.outcome == DELIVERED)
    return matches, oldest(covered[SHORT if series.sells(LONG) else LONG], delivered)
