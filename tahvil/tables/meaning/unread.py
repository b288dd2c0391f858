"""What the known columns leave unread: the words around the table, and its other columns."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, time
from functools import cached_property
from itertools import pairwise

from xlsxwriter.utility import xl_col_to_name

from tahvil.message import Message, Problem, Refused
from tahvil.tables import cells, wording
from tahvil.tables.draft import Draft
from tahvil.tables.grid import ANYWHERE, HEADING_ROWS, Cell, Sheet
from tahvil.tables.layout import (
    PIECES,
    Parsed,
    cell_at,
    is_empty,
    label,
    texts,
    total_label,
    words,
)


@dataclass(frozen=True)
class Said:
    """Words outside the table's data."""

    text: str
    row: int  # 0 above everything, or ANYWHERE
    over: Sequence[int] = ()  # the places of the columns that it heads; none if it is about the whole table

    def is_about(self, p: Parsed) -> bool:
        return not self.over or p.place in self.over

    def problem(self, message: Message) -> Problem:
        return Problem(message, row=self.row if self.row > 0 else None)


def words_around(draft: Draft, file: str) -> list[Said]:
    """Names, margins, cover sheets, titles, headings, and the rows that are not data."""
    return list(dict.fromkeys(_everything_said(draft, file)))


def _everything_said(draft: Draft, file: str) -> Iterator[Said]:
    layout, sheet = draft.layout, draft.layout.sheet
    for text in (file.rpartition(".")[0].replace("_", " "), sheet.name, *sheet.pages):
        yield Said(text, ANYWHERE)
    yield from (Said(text, number) for number, text in sheet.margins)
    for other in layout.headless:
        yield from (Said(text, ANYWHERE) for text in _on_a_cover(other))
    for at in range(layout.top):
        yield from _above(draft, at)
    yield from (Said(layout.headings[p.place], layout.number, (p.place,)) for p in draft.parsed)
    yield from _among_headings(draft)
    for at in draft.dropped:
        if not draft.is_heading(at):
            row = draft.body[at]
            sums = [
                p.raw[at] for p in draft.figures if total_label(row) and re.search(r"\d", words(p.raw[at]))
            ]
            yield from _in_row([cell for cell in row if cell not in sums], draft.numbers[at])
            continue
        for p in draft.figures:
            text = cells.written(p.raw[at])
            lost = draft.names(text) and wording.units(layout.headings[p.place]) and not wording.units(text)
            yield Said("ریال" if lost else text, draft.numbers[at], (p.place,))


def _on_a_cover(sheet: Sheet) -> Iterator[str]:
    """Another sheet's lone lines and pairs, and any unit in a small table of a report's particulars."""
    for said in map(texts, (*sheet.rows[:HEADING_ROWS], *sheet.rows[-5:])):
        if len(said) <= 2:
            yield from (" ".join(said), *_labelled(said, said[1:]))
        elif len(sheet.rows) <= 2 or any(map(wording.UNIT_OR_SCALE.fullmatch, map(label, said))):
            yield from filter(wording.is_unit, said)


def _among_headings(draft: Draft) -> Iterator[Said]:
    """The unit of all amounts, written where it can be about no amounts of its own."""
    layout, top = draft.layout, draft.body[:HEADING_ROWS]
    for place, heading in enumerate(layout.headings):
        if not wording.is_unit(heading) or any(p.place == place for p in draft.figures):
            continue
        if not layout.found[place] and all(is_empty(row[place]) for row in top):
            yield Said(heading, layout.number)
        elif layout.found[place] or not any(figure(row[place]) > len(top) for row in top):
            yield from [Said(heading, ANYWHERE)] if place not in layout.settled else ()


def _in_row(row: Sequence[Cell], number: int) -> Iterator[Said]:
    """Its cells, where one that ends in a colon goes with the next."""
    line = "\0".join(cells.written(cell).strip() for cell in row if not is_empty(cell))
    said = line.replace(":\0", ": ").split("\0")
    yield from (Said(text, number) for text in (*said, *_labelled(said, said[1:])))


def _labelled(labels: Sequence[Cell], values: Sequence[Cell]) -> Iterator[str]:
    """A label such as "currency" with the cell after or under it, which alone would name no unit."""
    for name, value in zip(map(label, labels), map(words, values), strict=False):
        another_label = wording.UNRELATED.search(value) or wording.FOOTER.match(value)
        if wording.UNIT_OR_SCALE.fullmatch(name) and value and not (another_label or wording.units(value)):
            yield f"{name}: {value}"


def _above(draft: Draft, at: int) -> Iterator[Said]:
    """A cell just above the headings may be an upper heading, which speaks only of the columns under it."""
    layout, number = draft.layout, draft.layout.sheet.numbers[at]
    row = list(layout.sheet.rows[at])
    if at and len(texts(labels := layout.sheet.rows[at - 1])) > 2:  # a small table of particulars
        yield from (Said(text, number) for text in _labelled(labels, row))
    money = {p.place for p in draft.figures if p.column.unit != PIECES}
    for x, cell in enumerate(row if at == layout.top - 1 else ()):
        text, over = cells.written(cell), range(x, x + layout.sheet.spans.get((number, x), 1))
        labelled = x and wording.UNIT_OR_SCALE.fullmatch(label(row[x - 1]))
        if is_empty(cell) or labelled or any(p.place in over for p in draft.keys):
            continue
        placed = len(over) > 1 or words(cell) in words(layout.heading(x))
        if money & set(over):
            alone = any(unit.alone for unit in wording.units(text))
            short = bool(wording.SHORT_UNIT.fullmatch(words(text)))
            heads = alone or short or (placed and (wording.is_unit(text) or len(text.split()) <= 3))
            if alone and not placed and len(texts(layout.sheet.rows[at])) == 1:
                yield Said(text, ANYWHERE if x else number)  # it may as well be a title
        else:
            heads = placed and bool(layout.heading(x)) and not wording.is_unit(text)
        if heads:
            row[x] = ""
            yield Said(text, number, over)
    yield from _in_row(row, number)


@dataclass
class Unused:
    """A column that no step has read."""

    place: int
    heading: str
    name: str  # its heading, or else its letter
    cells: list[Cell]  # of the rows of data
    last: bool

    @cached_property
    def label(self) -> str:
        return words(self.heading).replace("_", " ")

    @cached_property
    def said(self) -> set[str]:
        return {words(cell) for cell in set(self.cells)} - {""}

    @cached_property
    def figures(self) -> list[int]:
        """0 for a cell that is none."""
        parsed = {cell: figure(cell) for cell in set(self.cells)}
        return list(map(parsed.__getitem__, self.cells))

    @property
    def counts_rows(self) -> bool:
        """Under a heading, only an unbroken run shows it. With none, a first column may have been sorted."""
        figures, count = self.figures, len(self.figures)
        run = all(b == a + 1 or (b == 1 and a > 9) for a, b in pairwise(figures))
        if self.heading:
            return run and count > 2
        mixed = self.place == 0 and len(set(figures)) == count and max(figures) <= 5 * count
        return mixed or (run and (count > 2 or (self.last and figures[0] == 1)))


def figure(cell: Cell) -> int:
    """An amount or a quantity in any unit, but not a date or a code with zeros before it."""
    text = words(wording.split_unit(cells.written(cell))[0])
    if re.fullmatch(r"0\d+|\+?989\d{9}|(?:1[34]|20)\d\d[01]\d[0-3]\d", text) or isinstance(
        cell, datetime | time
    ):
        return 0
    for parse in (cells.integer, cells.decimal):
        with suppress(Refused):
            return math.ceil(parse(text))
    garbled = re.fullmatch(r"[(-]*[\d,./٫٬ ]*[1-9][\d,./٫٬ ]*[)-]*", text) and not cells.bare_day(cell)
    return int(re.sub(r"\D", "", text)) if garbled else 0


def other_columns(draft: Draft) -> list[Unused]:
    layout = draft.layout
    width = max(map(len, draft.body), default=len(layout.headings))
    spare = [x for x in range(width) if x not in layout.places.values() and x not in layout.settled]
    rows = [draft.body[at] for at in draft.data()] if spare else []
    return [
        Unused(
            x,
            layout.heading(x),
            layout.heading(x) or xl_col_to_name(x - layout.added),
            [cell_at(row, x) for row in rows],
            last=x == width - 1,
        )
        for x in spare
    ]


def is_yes(cell: Cell) -> bool:
    with suppress(Refused):
        return cells.yes_no(cell)
    return words(cell) in ("*", "x") or bool(wording.OWES.search(words(cell)))
