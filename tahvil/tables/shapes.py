"""Values that are spread over two columns, joined so that each has a cell of its own.

Columns are joined only where they can mean one thing. `meaning` joins times, signs and units by these tools.
"""

import re
from collections.abc import Callable, Iterator, Sequence

from tahvil.message import Message, Problem
from tahvil.tables import cells, wording
from tahvil.tables.grid import Broken, Cell, Merged, Row
from tahvil.tables.layout import Column, Layout, cell_at, is_empty, texts, total_label, words

_SAMPLE = 200


def under_merged_headings(layout: Layout, columns: Sequence[Column]) -> None:
    """A heading merged over several columns is kept in the first, and its values may be in any one."""
    for place in [] if layout.answer else [layout.places[c.name] for c in columns if c.name in layout.places]:
        under = range(place, place + layout.sheet.spans.get((layout.number, place), 1))
        if len(under) > 1:
            filled = {x for row in data(layout, layout.body) for x in under if not is_empty(cell_at(row, x))}
            if len(filled) == 1 and place not in filled:
                join(layout, place, filled.pop(), lambda own, other: other if cells.is_blank(own) else own)


def data(layout: Layout, rows: Sequence[Row]) -> Iterator[Row]:
    """The rows that look like data, before any is parsed."""
    for row in rows:
        said = texts(row)
        if len(said) > 1 and not (wording.FOOTER.match(said[0]) or total_label(row) or layout.repeats(row)):
            yield row


def sample(layout: Layout, place: int) -> list[Cell]:
    rows = data(layout, layout.sheet.rows[layout.top + 1 : layout.top + _SAMPLE])
    return [cell for row in rows if not cells.is_blank(cell := cell_at(row, place))]


def spare(layout: Layout) -> list[int]:
    """The places of the columns that nothing has read yet."""
    width = max(map(len, layout.sheet.rows[layout.top : layout.top + _SAMPLE]))
    return [x for x in range(width) if x not in layout.places.values() and x not in layout.settled]


def beside(layout: Layout, headings: re.Pattern[str]) -> Iterator[tuple[int, set[str]]]:
    """Each spare column under one of these headings or under none, with the words in it."""
    for place in spare(layout):
        if not (heading := words(layout.heading(place))) or headings.fullmatch(heading):
            distinct = {cell_at(row, place) for row in layout.body if not layout.repeats(row)}
            if said := {words(cell) for cell in distinct if not total_label([cell])} - {""}:
                yield place, said


def join(layout: Layout, into: int, source: int, joined: Callable[[Cell, Cell], Cell]) -> None:
    """Rewrites each cell of one column together with its neighbour in another, which is then read."""
    rows = layout.sheet.rows
    for at in range(layout.top + 1, len(rows)):
        if source < len(row := rows[at]) > into and not layout.repeats(row):
            rows[at] = (*row[:into], joined(row[into], row[source]), *row[into + 1 :])
    layout.settled.add(source)


def followed(cell: Cell, said: str) -> Cell:
    is_figure = not isinstance(cell, Broken | Merged) and re.search(r"\d", cells.written(cell))
    return f"{cells.written(cell)} {said}" if is_figure and said else cell


def note(layout: Layout, source: int, column: Column) -> None:
    if heading := layout.heading(source):
        message = Message(
            "“%(found)s” was read together with “%(heading)s”.", found=heading, heading=column.heading
        )
        layout.notes.append(Problem(message, row=layout.number))
