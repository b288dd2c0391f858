"""Rows as aligned text, for a command to print."""

from collections.abc import Sequence
from typing import Any

from tahvil.message import plain


def table(headings: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    cells = [list(headings), *([plain(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    pads = [str.rjust if isinstance(value, int) else str.ljust for value in (rows[0] if rows else headings)]
    lines = (
        "  ".join(pad(cell, width) for pad, cell, width in zip(pads, row, widths, strict=True))
        for row in cells
    )
    return "\n".join(line.rstrip() for line in lines)
