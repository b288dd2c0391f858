"""Rows grouped under a line that names their client or symbol, which each row is then given."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise

from tahvil.message import Message, Problem
from tahvil.persian.text import code
from tahvil.tables import cells, wording
from tahvil.tables.grid import Row
from tahvil.tables.layout import Column, Layout, Names, cell_at, is_empty, texts, total_label

_NEVER_GROUPED = (cells.moment, cells.day, cells.name)


class _Lines:
    """Reads "Client: A", or a line that holds nothing but a known code."""

    def __init__(self, layout: Layout, columns: Sequence[Column]) -> None:
        needed, places = [c for c in columns if not c.optional], layout.places
        self.columns = {c.name: c for c in needed if not c.is_figure and c.parse not in _NEVER_GROUPED}
        self.own = [places[c.name] for c in needed if c.name in places and c.name not in self.columns]
        self.figures = [places[c.name] for c in columns if c.name in places and c.is_figure]
        self.names = Names(list(self.columns.values()))

    def is_data(self, row: Row) -> bool:
        return bool(self.own) and not any(is_empty(cell_at(row, place)) for place in self.own)

    def read(self, row: Row) -> dict[str, str]:
        filled = [code(cells.written(cell)) for cell in row if not is_empty(cell)]
        if not 0 < len(filled) <= 6 or (self.names.count(row) > 1 and ":" not in "".join(filled)):
            return {}
        parts = [part.strip() for text in filled for part in re.split(r"[:|،؛]| - ", text) if part.strip()]
        if len(filled) == 1 and parts and (spaced := parts[0].rpartition(" "))[0] and self._named(spaced[0]):
            parts[:1] = spaced[0], spaced[2]
        found = {
            name: value
            for heading, text in pairwise(parts)
            if (name := self._named(heading)) and (value := self._value(self.columns[name], text))
        }
        if not found and len(filled) == 1 and parts:
            found = {name: parts[0] for name, column in self.columns.items() if knows(column, parts[0])}
            return found if len(found) == 1 else {}
        figures = {code(cells.written(cell_at(row, place))) for place in self.figures} - set(found.values())
        return {} if any(re.fullmatch(r"[\d,٬.()-]*[1-9][\d,٬.()-]*", text) for text in figures) else found

    def _named(self, text: str) -> str | None:
        return self.names(text) or self.names(f"کد {text}")

    def _value(self, column: Column, text: str) -> str:
        """The code, out of text that may give a name too."""
        known = [word for word in (text, *re.findall(r"[^\s()]+", text)) if knows(column, word)]
        if len(set(known)) == 1:
            return known[0]
        return text if " " not in text and re.search("[0-9A-Za-z]", text) and not self._named(text) else ""


def knows(column: Column, text: str) -> bool:
    """Whether the column has a list of values, and this is on it."""
    if isinstance(column.parse, cells.KnownCodes):
        return text in column.parse.codes
    return bool(cells.tried(column.parse, text)) and not cells.tried(column.parse, "∅")


def spread(layout: Layout, columns: Sequence[Column]) -> None:
    """Does nothing unless the first group's line comes before the first row of data."""
    lines, sheet, places = _Lines(layout, columns), layout.sheet, layout.places
    above = {name: value for row in sheet.rows[: layout.top] for name, value in lines.read(row).items()}
    first = [lines.read(row) for row in sheet.rows[layout.top + 1 : layout.top + 3]]
    opening = {**above, **(first[0] | first[-1] if len(first) > 1 and first[0] else {})}
    if not opening or not lines.own or (opening == above and _has_own(layout, opening)):
        return
    added = [lines.columns[name] for name in opening if name not in places]
    titles = {texts(row) for row in sheet.rows[: layout.top]}
    group, kept = above, []
    for at in range(layout.top + 1, len(sheet.rows)):
        number, row = sheet.numbers[at], sheet.rows[at]
        is_data = lines.is_data(row) and not total_label(row) and not layout.repeats(row)
        named = lines.read(row) if not is_data or ":" in cells.written(next(filter(None, row), "")) else {}
        if named and named.keys() <= opening.keys() and _heads(layout, lines, at, named):
            group = {**group, **named}
            sheet.margins += ((number, text) for text in texts(row))
            continue
        if not is_data and _may_be_another_line(layout, row, titles):
            group = {}
        given = group if is_data else {}
        row = list(row)
        for name in given.keys() & places.keys():
            if places[name] < len(row) and cells.is_blank(row[places[name]]):
                row[places[name]] = given[name]
        kept.append((number, (*(given.get(column.name, "") for column in added), *row)))
    _rebuild(layout, added, kept)


def _heads(layout: Layout, lines: _Lines, at: int, named: dict[str, str]) -> bool:
    """Whether rows follow that are this line's. If not, it may be a row that has lost its other cells."""
    after = (
        row for row in layout.sheet.rows[at + 1 : at + 20] if lines.is_data(row) and not layout.repeats(row)
    )
    if (row := next(after, None)) is None:
        return False
    own = {name: cell_at(row, place) for name, place in layout.places.items() if name in named}
    return all(
        is_empty(cell) or code(cells.written(cell)).lstrip("0") == named[name].lstrip("0")
        for name, cell in own.items()
    )


def _has_own(layout: Layout, names: Iterable[str]) -> bool:
    """Whether the first row has these cells filled, so that a line above the headings is only a title."""
    first, places = layout.sheet.rows[layout.top + 1 : layout.top + 2], layout.places
    return all(name in places and not is_empty(cell_at(row, places[name])) for row in first for name in names)


def _may_be_another_line(layout: Layout, row: Row, titles: set[tuple[str, ...]]) -> bool:
    """Rows under a line that could not be read must not fall to the group before it."""
    said = texts(row)
    between_pages = said in titles or layout.repeats(row) or any(map(wording.PAGE.fullmatch, said))
    return bool(said) and not (between_pages or total_label(row))


def _rebuild(layout: Layout, added: Sequence[Column], kept: Sequence[tuple[int, Row]]) -> None:
    """New columns go first, so that a row that is too long or too short still shows as one."""
    sheet, top, gap = layout.sheet, layout.top + 1, [""] * len(added)
    sheet.rows = [*((*gap, *row) for row in sheet.rows[:top]), *(row for _, row in kept)]
    sheet.numbers = [*sheet.numbers[:top], *(number for number, _ in kept)]
    sheet.spans = {(number, x + len(added)): width for (number, x), width in sheet.spans.items()}
    layout.headings[:0] = (column.heading for column in added)
    layout.found[:0] = (column.name for column in added)
    layout.added = len(added)
    for column in added:
        note = Message(
            "Each row takes its “%(heading)s” from the line above its group.", heading=column.heading
        )
        layout.notes.append(Problem(note))
