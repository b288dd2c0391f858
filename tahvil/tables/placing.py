"""Cells that markup lists one after another, laid out in rows and columns."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from tahvil.tables import grid
from tahvil.tables.grid import Budget, Merged, Sheet


def whole(text: str | None, default: int) -> int:
    return int(text) if text and re.fullmatch("[0-9]{1,9}", text := text.strip()) else default


def figure(text: str) -> float | str:
    with suppress(ValueError):
        if math.isfinite(value := float(text)):
            return value
    return text


@dataclass
class Rows:
    """Lays cells out in columns, around those that reach down from the rows above."""

    sheet: Sheet
    budget: Budget
    row: list[Any] = field(default_factory=list)
    reaching: dict[int, tuple[int, Any]] = field(default_factory=dict)  # column: last row, cell
    place: int = 0
    spans: dict[int, int] = field(default_factory=dict)  # of this row's cells

    def skip_to(self, column: int = 0) -> None:
        if column > grid.MOST_COLUMNS:
            raise grid.too_wide()
        while len(self.row) < column or len(self.row) in self.reaching:
            self.row.append(self.reaching.get(len(self.row), (0, ""))[1])

    def put(self, cell: Any, across: int, down: int) -> None:
        self.skip_to()
        if len(self.row) >= grid.MOST_COLUMNS:
            raise grid.too_wide()
        spanned = [cell, *[""] * (min(across, grid.MOST_COLUMNS - len(self.row)) - 1)]
        if across > 1 and len(self.sheet.rows) < grid.HEADING_ROWS:
            self.spans[len(self.row)] = len(spanned)
        if down > 1:
            for x, part in enumerate(spanned, len(self.row)):
                self.reaching[x] = (self.place + down - 1, Merged(part) if part != "" else "")
        self.row += spanned

    def finish(self, number: int) -> None:
        if any(cell != "" and not isinstance(cell, Merged) for cell in self.row):
            self.skip_to(max(self.reaching, default=-1) + 1)
            self.budget.add(self.sheet, number, tuple(self.row))
            self.sheet.spans.update({(number, x): width for x, width in self.spans.items()})
        else:
            self.budget.spend(len(self.row) + len(self.reaching), 0, 0)
        self.row, self.spans = [], {}
        self.advance(1)

    def advance(self, rows: int) -> None:
        self.place += rows
        if self.reaching:
            self.reaching = {x: span for x, span in self.reaching.items() if span[0] >= self.place}
