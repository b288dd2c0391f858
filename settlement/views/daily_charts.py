"""A series' history as the coordinates of an inline SVG. They are percentages, so text keeps its size."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from tahvil.persian.dates import Day

_TOP, _BOTTOM = 6, 94


def _percent(value: float) -> str:
    return f"{value:.2f}%"


def _scale(values: Sequence[int], from_zero: bool) -> range:
    """Round gridlines that enclose the values."""
    low, high = 0 if from_zero else min(values), max(values)
    spread = high - low or max(high // 50, 1)
    power = 10 ** max(len(str(spread)) - 2, 0)
    step = next(power * n for n in (1, 2, 5, 10, 20, 50) if power * n * 4 >= spread)
    first = low // step * step
    return range(first, max(-(-high // step) * step, first + step) + 1, step)


def chart(points: Sequence[tuple[Day, int]], bars: bool = False) -> dict[str, Any] | None:
    """For daily/chart.html. Points are oldest first."""
    if not points:
        return None
    grid, slot = _scale([value for _, value in points], bars), 100 / len(points)

    def height(value: int) -> float:
        return _BOTTOM - (_BOTTOM - _TOP) * (value - grid[0]) / (grid[-1] - grid[0])

    width = min(slot * 0.6, 8)
    marks = [
        {
            "day": day,
            "value": value,
            "x": _percent(slot * (place + 0.5)),
            "y": _percent(height(value)),
            "left": _percent(slot * (place + 0.5) - width / 2),
            "height": _percent(_BOTTOM - height(value)),
        }
        for place, (day, value) in enumerate(points)
    ]
    return {
        "bars": bars,
        "width": _percent(width),
        "grid": [(value, _percent(height(value))) for value in grid],
        "marks": marks,
        "lines": list(pairwise(marks)),
    }
