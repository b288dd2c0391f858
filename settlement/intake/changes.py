"""What a positions file holds, and how it differs from the one before."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import datetime
from typing import Any

from settlement.rules.values import LONG, SHORT, Lot

_SHOWN = 500
_Stakes = dict[tuple[str, str, str], Counter[datetime]]


def totals(
    symbols: Iterable[str], sides: Iterable[str], quantities: Iterable[int]
) -> dict[str, dict[str, int]]:
    """Contracts by symbol and side, from a file's columns."""
    summed: dict[str, dict[str, int]] = defaultdict(lambda: {LONG: 0, SHORT: 0})
    for symbol, side, quantity in zip(symbols, sides, quantities, strict=True):
        summed[symbol][side] += quantity
    return dict(sorted(summed.items()))


def _stakes(lots: Iterable[Lot]) -> _Stakes:
    stakes: _Stakes = defaultdict(Counter)
    for client, symbol, side, quantity, opened_at in lots:
        stakes[client, symbol, side][opened_at] += quantity
    return stakes


def _retimed(before: Counter[datetime], after: Counter[datetime]) -> bool:
    """Trading only closes the oldest lots and opens newer ones. Anything else moves a place in the queue."""
    gone, added = before - after, after - before
    stayed = before & after
    if not before or not after:
        return False
    if added and (gone or min(added) < max(before)):
        return True
    return bool(gone and stayed and max(gone) > min(stayed))


def compare(old: Iterable[Lot], new: Iterable[Lot], most: int | None = _SHOWN) -> dict[str, Any]:
    """Counts, and the first `most` changed positions, those with changed lot times first."""
    before, after = _stakes(old), _stakes(new)
    changed = []
    for key in before.keys() | after.keys():
        was, now = before[key], after[key]
        if was != now:
            changed.append((not _retimed(was, now), key, was, now))
    changed.sort(key=lambda change: change[:2])
    return {
        "count": len(changed),
        "retimed": sum(not same_times for same_times, *_ in changed),
        "rows": [
            {
                "client": client,
                "symbol": symbol,
                "side": side,
                "before": was.total(),
                "after": now.total(),
                "retimed": not same_times,
                "times_gone": [when.isoformat() for when in sorted(was - now)[:5]],
                "times_added": [when.isoformat() for when in sorted(now - was)[:5]],
            }
            for same_times, (client, symbol, side), was, now in changed[:most]
        ],
    }
