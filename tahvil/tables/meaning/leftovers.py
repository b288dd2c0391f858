"""Account for every cell that was not read. What could change the figures is asked about."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from tahvil.message import Message, Problem
from tahvil.tables import asides, cells, groups, headings, wording
from tahvil.tables.draft import Draft
from tahvil.tables.grid import HEADING_ROWS, Row, Sheet
from tahvil.tables.layout import (
    MESSAGES,
    Column,
    Layout,
    Parsed,
    cell_at,
    is_empty,
    label,
    texts,
    total_label,
    words,
)
from tahvil.tables.meaning import signs, times, units, unread
from tahvil.tables.meaning.unread import Unused


def account(draft: Draft, columns: Sequence[Column]) -> tuple[list[Problem], list[Problem]]:
    """The problems and the notes about all that lies outside the table's known columns."""
    layout, unused = draft.layout, unread.other_columns(draft)
    problems, notes = list(_rows_outside(draft, columns)), []
    answered = layout.answer.columns if layout.answer else {}
    audit = _Audit(draft, columns, draft.data() if unused else [], unused)
    for it in unused:
        if it.heading == MESSAGES or wording.ROW_NUMBER.fullmatch(words(it.heading)):
            continue
        if it.said and it.place - layout.added not in answered and (doubt := audit.doubt(it)):
            problems.append(doubt)
        elif it.heading or (it.said and not (any(it.figures) and it.counts_rows)):
            notes.append(
                Problem(not_used(it.heading), row=layout.number if it.heading else audit.first_row(it))
            )
            draft.unread.setdefault(it.heading, []).extend(it.cells)
    return problems, notes


def not_used(heading: str) -> Message:
    """The note about a column that is not read."""
    if heading:
        return Message("The column “%(heading)s” is not used.", heading=heading[:80])
    return Message("Cells under no heading are not used.")


@dataclass
class _Audit:
    draft: Draft
    columns: Sequence[Column]
    data: Sequence[int]  # the places of the rows of data
    unused: list[Unused]

    @cached_property
    def empty(self) -> list[Parsed]:
        return [p for p in self.draft.parsed if all(is_empty(p.raw[at]) for at in self.data)]

    @cached_property
    def lacking(self) -> list[Column]:
        """The columns that the file gives no value for."""
        given = self.draft.layout.places.keys() - {p.column.name for p in self.empty}
        return [column for column in self.columns if column.name not in given]

    def first_row(self, it: Unused) -> int:
        filled = it.figures if any(it.figures) else map(words, it.cells)
        return next(self.draft.numbers[at] for at, cell in zip(self.data, filled, strict=True) if cell)

    def doubt(self, it: Unused) -> Problem | None:
        draft, layout = self.draft, self.draft.layout
        if message := (
            signs.doubt_column(draft, it, self.unused)
            or units.doubt_column(draft, it)
            or times.doubt_column(draft, it)
        ):
            return Problem(message, "", self.first_row(it), it.name, it.name)
        if problem := self._void(it) or self._rival(it):
            return problem
        if not it.heading:
            return self._unheaded(it)
        if it.said <= {"0", "-", "no", "false", "خیر", "ندارد"}:
            return None
        heading = it.label
        for column in self.lacking:
            # Moments that differ from row to row are not the report's own.
            timed = column.parse is cells.moment and len(it.said) > 1 and times.is_moment(it.cells[0])
            if column.hints and (timed or re.search(column.hints, heading)) and _could_be(column, it):
                return Problem(headings.looks_like(it.heading, column), "", layout.number, column.name)
        wanted = [one for one in self.lacking if one.is_figure and one.usual and _could_be(one, it)]
        if wanted and not (wording.UNRELATED.search(heading) or it.counts_rows):
            message = Message(
                "“%(found)s” holds figures, and the file gives none for “%(heading)s”. "
                "Correct its heading, or delete the column if it is another.",
                found=it.heading[:80],
                heading=" / ".join(column.heading for column in wanted),
            )
            return Problem(message, row=layout.number)
        return None

    def _void(self, it: Unused) -> Problem | None:
        void = self._void_marks(it)
        for at, cell in zip(self.data, it.cells, strict=True) if void else ():
            if words(cell) in void and any(p.values[at] for p in self.draft.figures):
                message = Message(
                    "This row is marked “%(text)s”, and would still be counted. Delete the row, or the mark.",
                    text=void[words(cell)] + cells.written(cell),
                )
                return Problem(message, "", self.draft.numbers[at], it.name, it.name)
        return None

    def _void_marks(self, it: Unused) -> dict[str, str]:
        """The words that cancel a row, each with the heading if it says nothing without it."""
        marks, heading = dict.fromkeys(filter(wording.VOID.fullmatch, it.said), ""), it.label
        if not any(column.parse is cells.moment for column in self.columns):
            return marks  # a statement's rows are no acts: a draft or a reversal there is a remark
        if wording.VOID_HEADING.fullmatch(heading):
            told = [word for word in it.said if unread.is_yes(word) or re.search(r"\d[/-]\d|\d{8}", word)]
        elif wording.VALID_HEADING.fullmatch(heading):
            told = [word for word in it.said if word != "-" and cells.tried(cells.yes_no, word) is False]
        else:
            told = (
                list(filter(wording.UNDONE.match, it.said)) if wording.STATE_HEADING.search(heading) else []
            )
        return dict.fromkeys(told, f"{it.heading}: ") | marks

    def _rival(self, it: Unused) -> Problem | None:
        """A later form of a column that was read, such as a closing balance; the rest of a name or span."""
        draft, layout = self.draft, self.draft.layout
        upper = label(cell_at(layout.sheet.rows[layout.top - 1], it.place)) if layout.top else ""
        rest, later = wording.LATER.subn("", it.label)
        later = later or bool(wording.LATER.fullmatch(upper))
        for p in draft.parsed:
            pairs = ((p.raw[at], cell) for at, cell in zip(self.data, it.cells, strict=True))
            if p.column.parse is cells.name and wording.SURNAME.fullmatch(it.label):
                differs = any(words(other) not in words(own) for own, other in pairs if not is_empty(other))
            elif p.column.parse is cells.day and wording.UNTIL.fullmatch(it.label):
                differs = any(words(other) != words(own) for own, other in pairs if not is_empty(other))
            elif later and p.column.is_figure and p.column.summed:
                same = draft.names(rest.strip().replace("مانده", "موجودی")) == p.column.name
                differs = same and any(unread.figure(own) != unread.figure(other) for own, other in pairs)
            else:
                continue
            if differs:
                message = Message(
                    "“%(found)s” may be meant in place of “%(heading)s”, or as part of it. "
                    "Keep one column for it.",
                    found=it.name[:80],
                    heading=layout.heading(p.place),
                )
                return Problem(message, "", layout.number, p.column.name)
        return None

    def _unheaded(self, it: Unused) -> Problem | None:
        beside = [p.column for p in self.empty if abs(p.place - it.place) == 1 and _could_be(p.column, it)]
        if beside and (it.place or not it.counts_rows):
            message = Message(
                "This column is empty, and column %(letter)s beside it has values but no heading. "
                "Put the heading above its values.",
                letter=it.name,
            )
            return Problem(message, "", self.first_row(it), beside[0].name)
        ticks = any(column.parse is cells.yes_no for column in self.lacking) and any(
            map(unread.is_yes, it.said)
        )
        if (ticks or (any(it.figures) and self.draft.figures)) and not (any(it.figures) and it.counts_rows):
            message = Message(
                "Column %(letter)s has values but no heading. Give it one, or delete it.", letter=it.name
            )
            return Problem(message, row=self.first_row(it))
        return None


def _could_be(column: Column, it: Unused) -> bool:
    if column.is_figure:
        return any(it.figures)
    if column.parse is cells.moment:
        return any(":" in word for word in it.said)
    if column.parse is cells.name and not it.heading:
        return False
    return any(" " not in word and cells.tried(column.parse, word) for word in list(it.said)[:50])


def _rows_outside(draft: Draft, columns: Sequence[Column]) -> Iterator[Problem]:
    """Sorting can carry the headings down among the rows, and a long list can run on to another sheet."""
    layout = draft.layout
    for number, row in zip(layout.sheet.numbers, layout.sheet.rows[: layout.top], strict=False):
        if asides.is_data(row, layout.places, columns):
            yield Problem(
                Message("This row is above the headings. Move the headings to the top."), row=number
            )
    for number, text in _lines_outside(layout):
        row = re.split(r"[\s;|]+|,(?!\d{3}\b)", text.strip(), maxsplit=100)
        if asides.is_data(row, layout.places, columns) and _known_codes(row, columns) - _own_codes(draft):
            message = Message(
                "“%(text)s” looks like a row, but is outside the table. Move it in.", text=text[:80]
            )
            yield Problem(message, row=number if number > 0 else None)
    for sheet in layout.headless:
        if _goes_on(sheet, draft, columns):
            message = Message(
                "Sheet “%(name)s” has more rows, with no headings. Move them into the table, or delete it.",
                name=sheet.name,
            )
            yield Problem(message)


def _lines_outside(layout: Layout) -> Iterator[tuple[int, str]]:
    yield from layout.sheet.margins[:1000]
    for sheet in layout.headless:
        yield from ((0, row[0]) for row in sheet.rows[:HEADING_ROWS] if isinstance(row[0], str))


def _own_codes(draft: Draft) -> set[str]:
    return {value for p in draft.keys if p.column.key for value in p.values}


def _goes_on(sheet: Sheet, draft: Draft, columns: Sequence[Column]) -> bool:
    """Under headings of its own a sheet is another table, unless it has clients that ours lacks."""
    places, headed = draft.layout.places, False
    least = max(2, sum(not column.optional for column in columns) - 1)
    ours = _own_codes(draft)
    for row in sheet.rows[: 4 * HEADING_ROWS]:
        said, named = texts(row), _known_codes(row, columns)
        fits = any(asides.is_data(row, moved, columns) for moved in (places, _moved(places, row)))
        alike = named and len(said) >= least and any(map(unread.figure, row)) and not total_label(row)
        if (fits and named - ours) if headed else (fits or alike):
            return True
        headed |= len(said) >= least and not re.search(r"\d|:", "".join(said))
    return False


def _known_codes(row: Row, columns: Sequence[Column]) -> set[str]:
    """The clients and symbols that a row names, in whatever column."""
    found = set()
    for column in (c for c in columns if c.key and c.parse is not cells.moment):
        for cell in (cell for cell in row if isinstance(cell, str) or len(cells.written(cell)) > 3):
            if isinstance(code := cells.tried(column.parse, cell), str) and groups.knows(column, code):
                found.add(code)
    return found


def _moved(places: dict[str, int], row: Row) -> dict[str, int]:
    """The places, for a page whose table begins in another column."""
    shift = next((x for x, cell in enumerate(row) if not is_empty(cell)), 0) - min(places.values())
    return {name: place + shift for name, place in places.items()}
