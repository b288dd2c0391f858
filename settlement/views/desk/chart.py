"""The geometry of the market's chart by strike: calls above the axis, puts below. Whole pixels only."""

from bisect import bisect
from typing import Any

from django.utils.translation import gettext_lazy as _

from settlement.rules.values import CALL, LONG, PUT
from tahvil.money import divide

PARTS = {
    "covered": _("Covered"),
    "unchecked": _("Not checked yet"),
    "uncovered": _("Uncovered"),
    "lapsing": _("About to lapse"),
    "idle": _("Takes no part"),
}
_WIDTH, _EDGE, _LEAST_SLOT, _BAR = 900, 70, 84, 30
_TOP, _BARS, _AXIS = 52, 240, 40  # the axis is a band that holds the strikes


def _bar(row: dict[str, Any], centre: int, axis: int, span: int) -> dict[str, Any]:
    up = row["series"].right == CALL
    edge = axis + (0 if up else _AXIS)
    pieces = []
    for name, label in PARTS.items():
        if row[name]:
            height = max(divide(row[name] * _BARS, span), 2)  # a single default stays visible
            top = edge - height if up else edge
            pieces.append({"name": name, "label": label, "count": row[name], "y": top, "height": height})
            edge = top if up else top + height
    x = centre - _BAR - 2 if row["side"] == LONG else centre + 2
    total = sum(row[name] for name in PARTS)
    return {
        **row,
        "x": x,
        "middle": x + _BAR // 2,
        "pieces": pieces,
        "total": total,
        "end": edge + (-5 if up else 14),
    }


def _place(price: int, centres: dict[int, int], slot: int) -> int:
    """Strikes are evenly spaced, so the price goes in proportion between its two neighbours."""
    strikes = list(centres)
    above = bisect(strikes, price)
    if price in centres:
        return centres[price]
    if above in (0, len(strikes)):
        return centres[strikes[0]] - slot // 2 if not above else centres[strikes[-1]] + slot // 2
    low, high = strikes[above - 1 : above + 1]
    return centres[low] + divide((price - low) * slot, high - low)


def by_strike(rows: list[dict[str, Any]], price: int) -> dict[str, Any] | None:
    """`rows` give each series and side its contracts under each of PARTS."""
    strikes = sorted({row["series"].strike for row in rows if row["series"].right})
    if not strikes:
        return None
    slot = max((_WIDTH - 2 * _EDGE) // len(strikes), _LEAST_SLOT)
    centres = {strike: _EDGE + place * slot + slot // 2 for place, strike in enumerate(strikes)}
    calls, puts = (
        max((sum(row[name] for name in PARTS) for row in rows if row["series"].right == right), default=0)
        for right in (CALL, PUT)
    )
    axis = _TOP + divide(calls * _BARS, calls + puts)  # one scale for both, with no room wasted
    return {
        "width": 2 * _EDGE + slot * len(strikes),
        "height": _TOP + _BARS + _AXIS + 32,
        "axis": axis,
        "band": _AXIS,
        "bar": _BAR,
        "strikes": [(strike, x, x - 2 - _BAR // 2, x + 2 + _BAR // 2) for strike, x in centres.items()],
        "bars": [_bar(row, centres[row["series"].strike], axis, calls + puts) for row in rows],
        "price": price,
        "price_x": _place(price, centres, slot),
        "legend": [(name, label) for name, label in PARTS.items() if any(row[name] for row in rows)],
    }
