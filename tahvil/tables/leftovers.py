"""Account for every cell that was not read. What could change the figures is asked about."""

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
from tahvil.tables import asides, cells, groups, headings, shapes, units, wording
from tahvil.tables.asides import Sorter
from tahvil.tables.grid import HEADING_ROWS, Cell, Row, Sheet
from tahvil.tables.layout import (
    MESSAGES,
    PIECES,
    Column,
    Parsed,
    cell_at,
    is_empty,
    texts,
    total_label,
    words,
)


@dataclass
class _Unused:
    """A column that no step has read."""

    place: int
    heading: str
    cells: list[Cell]  # of the rows of data
    last: bool

    @cached_property
    def said(self) -> set[str]:
        return {words(cell) for cell in set(self.cells)} - {""}

    @cached_property
    def figures(self) -> list[int]:
        """0 for a cell that is none."""
        parsed = {cell: _figure(cell) for cell in set(self.cells)}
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


def _figure(cell: Cell) -> int:
    """An amount or a quantity in any unit, but not a date or a code with zeros before it."""
    text = words(wording.split_unit(cells.written(cell))[0])
    if re.fullmatch(r"0\d+|\+?989\d{9}|(?:1[34]|20)\d\d[01]\d[0-3]\d", text) or isinstance(
        cell, datetime | time
    ):
        return 0
    for parse in (cells.integer, cells.decimal):
        with suppress(Refused):
            return math.ceil(parse(text))
    garbled = re.fullmatch(r"[(-]*[\d,./٫٬ ]*[1-9][\d,./٫٬ ]*[)-]*", text) and not shapes.is_bare_day(cell)
    return int(re.sub(r"\D", "", text)) if garbled else 0


def account(sorter: Sorter, columns: Sequence[Column]) -> tuple[list[Problem], list[Problem]]:
    """The problems and the notes about all that lies outside the table's known columns."""
    layout, dropped = sorter.layout, set(sorter.dropped)
    problems, notes = list(_rows_outside(sorter, columns)), []
    width = max(map(len, sorter.body), default=len(layout.headings))
    spare = [x for x in range(width) if x not in layout.places.values() and x not in layout.settled]
    data = [at for at in range(len(sorter.body)) if at not in dropped] if spare else []
    unused = [
        _Unused(x, layout.heading(x), [cell_at(sorter.body[at], x) for at in data], x == width - 1)
        for x in spare
    ]
    answered = layout.answer.columns if layout.answer else {}
    audit = _Audit(sorter, columns, data, unused)
    for it in unused:
        if it.heading == MESSAGES or wording.ROW_NUMBER.fullmatch(words(it.heading)):
            continue
        if it.said and it.place - layout.added not in answered and (doubt := audit.doubt(it)):
            problems.append(doubt)
        elif it.heading:
            note = Message("The column “%(heading)s” is not used.", heading=it.heading[:80])
            notes.append(Problem(note, row=layout.number))
        elif it.said and not (any(it.figures) and it.counts_rows):
            notes.append(Problem(Message("Cells under no heading are not used."), row=audit.first_row(it)))
    return problems, notes


@dataclass
class _Audit:
    sorter: Sorter
    columns: Sequence[Column]
    data: list[int]  # the places of the rows of data
    unused: list[_Unused]

    @cached_property
    def empty(self) -> list[Parsed]:
        return [p for p in self.sorter.parsed if all(is_empty(p.raw[at]) for at in self.data)]

    @cached_property
    def lacking(self) -> list[Column]:
        """The columns that the file gives no value for."""
        given = self.sorter.layout.places.keys() - {p.column.name for p in self.empty}
        return [column for column in self.columns if column.name not in given]

    def first_row(self, it: _Unused) -> int:
        filled = it.figures if any(it.figures) else map(words, it.cells)
        return next(self.sorter.numbers[at] for at, cell in zip(self.data, filled, strict=True) if cell)

    def doubt(self, it: _Unused) -> Problem | None:
        layout = self.sorter.layout
        name = it.heading or xl_col_to_name(it.place - layout.added)
        if message := self._of_signs(it, name) or self._of_units(it, name) or self._of_times(it, name):
            return Problem(message, "", self.first_row(it), name, name)
        if not it.heading:
            return self._unheaded(it, name)
        if it.said <= {"0", "-", "no", "false", "خیر", "ندارد"}:
            return None
        heading = words(it.heading).replace("_", " ")
        for column in self.lacking:
            if column.hints and re.search(column.hints, heading) and _could_be(column, it):
                return Problem(headings.looks_like(it.heading, column), "", layout.number, column.name)
        wanted = [column for column in self.lacking if column.is_figure and _could_be(column, it)]
        if wanted and not (wording.UNRELATED.search(heading) or it.counts_rows):
            message = Message(
                "“%(found)s” holds figures, and the file gives none for “%(heading)s”. "
                "Correct its heading, or delete the column if it is another.",
                found=it.heading[:80],
                heading=" / ".join(column.heading for column in wanted),
            )
            return Problem(message, row=layout.number)
        return None

    def _unheaded(self, it: _Unused, name: str) -> Problem | None:
        beside = [p.column for p in self.empty if abs(p.place - it.place) == 1 and _could_be(p.column, it)]
        if beside and (it.place or not it.counts_rows):
            message = Message(
                "This column is empty, and column %(letter)s beside it has values but no heading. "
                "Put the heading above its values.",
                letter=name,
            )
            return Problem(message, "", self.first_row(it), beside[0].name)
        ticks = any(column.parse is cells.yes_no for column in self.lacking) and any(map(_is_yes, it.said))
        if (ticks or (any(it.figures) and self.sorter.figures)) and not (any(it.figures) and it.counts_rows):
            message = Message(
                "Column %(letter)s has values but no heading. Give it one, or delete it.", letter=name
            )
            return Problem(message, row=self.first_row(it))
        return None

    def _of_signs(self, it: _Unused, name: str) -> Message | None:
        signed = [p for p in self.sorter.figures if units.own_column(p).parse is cells.integer]
        if not signed or self.sorter.layout.signed:
            return None
        balances, heading = [signed[0].values[at] or 0 for at in self.data], words(it.heading)
        if wording.DEBT.search(heading) and not wording.TURNOVER.search(heading):
            credit = next(
                (u.figures for u in self.unused if wording.OWED_TO.search(words(u.heading)) and u is not it),
                None,
            )
            owed = [a - b for a, b in zip(it.figures, credit or [0] * len(balances), strict=True)]
            marked = [
                (debt > 0 and (balance in (0, debt) or (debt == 1 and not credit))) or _is_yes(cell)
                for debt, balance, cell in zip(owed, balances, it.cells, strict=True)
            ]
        elif wording.SIGN_HEADING.fullmatch(heading):
            marked = [
                (not is_empty(cell) and not wording.CREDIT.fullmatch(words(cell))) or cell == "-"
                for cell in it.cells
            ]
            marked = [mark and balance != 0 for mark, balance in zip(marked, balances, strict=True)]
        else:
            beside = not it.heading and abs(it.place - signed[0].place) == 1 and "" in it.cells
            debts = set(filter(wording.OWES.search, it.said))
            if (beside and it.said <= {"-", "(", ")"}) or it.said in wording.OPPOSITES:
                debts |= wording.DEBT_MARKS
            marked = [words(cell) in debts for cell in it.cells] if debts else []
        unsigned = any(mark and balance >= 0 for mark, balance in zip(marked, balances, strict=False))
        return units.may_be_debts(name) if unsigned else None

    def _of_units(self, it: _Unused, name: str) -> Message | None:
        figures = [p for p in self.sorter.figures if any(p.values) or p.faults]
        money, heading = any(p.column.unit != PIECES for p in figures), words(it.heading)
        for word in sorted(it.said) if figures else ():
            if any(u.stated and u.factor != 1 and (money or not u.money) for u in wording.units(word)):
                return units.another_unit(word)
            scale = wording.SCALE_HEADING.fullmatch(heading) and re.fullmatch(
                r"10|1,?000(?:,?000)*|[تkm]\.?", word
            )
            currency = wording.UNIT_HEADING.fullmatch(heading) and not (
                wording.units(word) or word in ("-", "364")
            )
            if money and (scale or currency):
                return units.another_unit(f"{name}: {word}")
        return None

    def _of_times(self, it: _Unused, name: str) -> Message | None:
        moments = [p for p in self.sorter.parsed if p.column.parse is cells.moment]
        bare = any(all(shapes.is_bare_day(p.raw[at]) for at in self.data) for p in moments)
        if bare and any(":" in word and shapes.is_clock(word) for word in it.said):
            return Message(
                "“%(found)s” holds times of day, and the dates have none. Write each time with its date.",
                found=name,
            )
        zones = [word for word in sorted(it.said) if wording.NOT_TEHRAN.fullmatch(word)]
        return units.another_clock(zones[0]) if zones and units.has_bare_times(moments) else None


def _is_yes(cell: Cell) -> bool:
    with suppress(Refused):
        return cells.yes_no(cell)
    return words(cell) in ("*", "x") or bool(wording.OWES.search(words(cell)))


def _could_be(column: Column, it: _Unused) -> bool:
    if column.is_figure:
        return any(it.figures)
    if column.parse is cells.moment:
        return any(":" in word for word in it.said)
    for word in list(it.said)[:50]:
        with suppress(Refused):
            if column.parse(word) and (it.heading or column.parse is not cells.name) and " " not in word:
                return True
    return False


def _rows_outside(sorter: Sorter, columns: Sequence[Column]) -> Iterator[Problem]:
    """Sorting can carry the headings down among the rows, and a long list can run on to another sheet."""
    layout = sorter.layout
    for number, row in zip(layout.sheet.numbers, layout.sheet.rows[: layout.top], strict=False):
        if asides.is_data(row, layout.places, columns):
            yield Problem(
                Message("This row is above the headings. Move the headings to the top."), row=number
            )
    for sheet in layout.headless:
        if _goes_on(sheet, sorter, columns):
            message = Message(
                "Sheet “%(name)s” has more rows, with no headings. Move them into the table, or delete it.",
                name=sheet.name,
            )
            yield Problem(message)


def _goes_on(sheet: Sheet, sorter: Sorter, columns: Sequence[Column]) -> bool:
    """Under headings of its own a sheet is another table, unless it has clients that ours lacks."""
    places, headed = sorter.layout.places, False
    least = max(2, sum(not column.optional for column in columns) - 1)
    ours = {value for p in sorter.keys if p.column.key for value in p.values}
    for row in sheet.rows[: 4 * HEADING_ROWS]:
        said, named = texts(row), _known_codes(row, columns)
        fits = any(asides.is_data(row, moved, columns) for moved in (places, _moved(places, row)))
        alike = named and len(said) >= least and any(map(_figure, row)) and not total_label(row)
        if (fits and named - ours) if headed else (fits or alike):
            return True
        headed |= len(said) >= least and not re.search(r"\d|:", "".join(said))
    return False


def _known_codes(row: Row, columns: Sequence[Column]) -> set[str]:
    """The clients and symbols that a row names, in whatever column."""
    found = set()
    for column in (c for c in columns if c.key and c.parse is not cells.moment):
        for cell in (cell for cell in row if isinstance(cell, str) or len(cells.written(cell)) > 3):
            with suppress(Refused):
                if isinstance(code := column.parse(cell), str) and groups.knows(column, code):
                    found.add(code)
    return found


def _moved(places: dict[str, int], row: Row) -> dict[str, int]:
    """The places, for a page whose table begins in another column."""
    shift = next((x for x, cell in enumerate(row) if not is_empty(cell)), 0) - min(places.values())
    return {name: place + shift for name, place in places.items()}
