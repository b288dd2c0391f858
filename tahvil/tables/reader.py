"""Parse the table in a file, collecting every problem with its row and column."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any

from tahvil.message import Message, Problem, Refused
from tahvil.tables import asides, cells, grid, leftovers, pages, units
from tahvil.tables.grid import Row
from tahvil.tables.headings import locate
from tahvil.tables.layout import MESSAGES, Answer, Column, Layout, Parsed, asked, words
from tahvil.tables.parsing import parse_columns

__all__ = ["Answer", "Column", "Table", "read_table"]

MOST_PROBLEMS = 100_000
_SPLIT = re.compile(r"-?[1-9]\d{0,2},\d{3}")


@dataclass
class Table:
    """Parsed values by column. A cell with a problem holds None."""

    file: str
    rows: Sequence[int]  # each row's number, as a spreadsheet shows it
    headings: dict[str, str]  # of the columns the file has, as it spells them
    values: dict[str, list[Any]] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    notes: list[Problem] = field(default_factory=list)
    unlisted: int = 0  # problems beyond MOST_PROBLEMS
    pages: Sequence[str] = ()  # the sheets, if there are several; see `grid.PAGE`
    top: int | None = None  # the number of the row of headings
    answer: Answer | None = None  # by which it was read

    def each(self, *names: str) -> Iterator[tuple[Any, ...]]:
        """Each row's number, followed by its values in these columns."""
        return zip(self.rows, *(self.values[name] for name in names), strict=True)

    def problem(self, message: Message, row: int | None = None, column: str = "") -> Problem:
        page, number = divmod(row or 0, grid.PAGE)
        file = pages.on_page(self.file, self.pages[page]) if page else self.file
        return Problem(message, file, number or None, column, self.headings.get(column, ""))

    def row_name(self, row: int) -> str:
        """A row's number for a message, with its sheet where there are several."""
        page, number = divmod(row, grid.PAGE)
        return pages.on_page(str(number), self.pages[page]) if self.pages else str(number)

    def refuse(self, message: Message, row: int | None = None, column: str = "") -> None:
        if len(self.problems) < MOST_PROBLEMS:
            self.problems.append(self.problem(message, row, column))
        else:
            self.unlisted += 1

    def note(self, message: Message, row: int | None = None, column: str = "") -> None:
        if len(self.notes) < MOST_PROBLEMS:
            self.notes.append(self.problem(message, row, column))

    def refuse_repeats(self, *names: str) -> None:
        if len(set(zip(*(self.values[name] for name in names), strict=True))) == len(self.rows):
            return
        first: dict[tuple[Any, ...], int] = {}
        for row, *values in self.each(*names):
            if None not in values and (earlier := first.setdefault(tuple(values), row)) != row:
                self.refuse(
                    Message(
                        "“%(key)s” is already on row %(row)s. Keep one row for it.",
                        key=" / ".join(map(str, values)),
                        row=self.row_name(earlier),
                    ),
                    row,
                    names[0],
                )

    def check(self) -> None:
        """A file is taken whole or not at all."""
        if self.problems:
            problems = sorted(
                self.problems, key=lambda problem: (problem.file != self.file, problem.row or 0)
            )
            if self.unlisted:
                more = Message("Further problems, not listed: %(count)s.", count=self.unlisted)
                problems.append(Problem(more, self.file))
            raise Refused(*problems)


def read_table(data: bytes, file: str, columns: Sequence[Column], answers: Sequence[Answer] = ()) -> Table:
    """Reads the file's table, by the one of `answers` that was given for its layout if there is one.

    Raises Refused if there is no table to read; problems in its cells wait for `Table.check`.
    """
    try:
        return _read(locate(data, columns, answers), file, columns)
    except Refused as refusal:
        raise Refused(*(replace(problem, file=file) for problem in refusal.problems)) from None


def _read(layout: Layout, file: str, columns: Sequence[Column]) -> Table:
    body = layout.body
    lengths = _square(body, len(layout.headings))
    table, sorter = _values(layout, body, file, columns)
    verdict = units.settle(sorter, file)
    if verdict.converted:  # parsed again; the rows that are then found not to be data may say more
        converted = verdict.converted
        table, sorter = _values(layout, body, file, [converted.get(c.name, c) for c in columns])
        verdict.problems += [it for it in units.settle(sorter, file).problems if it not in verdict.problems]
    dropped = set(sorter.dropped)
    grid.check_rows(len(body) - len(dropped), grid.MOST_ROWS)
    lengths = {at: length for at, length in lengths.items() if at not in dropped}
    moved = _check_long_rows(table, layout, body, lengths, dropped, sorter.parsed)
    _check_short_rows(table, layout, lengths)
    problems, notes = ([], []) if moved else leftovers.account(sorter, columns)
    for problem in (*asked([*verdict.problems, *problems]), *sorter.problems):
        table.refuse(problem.message, problem.row, problem.column)
    for note in (*notes, *layout.notes, *verdict.notes, *sorter.notes):
        table.note(note.message, note.row, note.column)
    values = {p.column.name: p.values for p in sorter.parsed}
    if dropped:
        kept = [at not in dropped for at in range(len(body))]
        table.rows = list(compress(table.rows, kept))
        values = {name: list(compress(column, kept)) for name, column in values.items()}
    table.values = {c.name: values.get(c.name) or [c.default] * len(table.rows) for c in columns}
    return table


def _values(
    layout: Layout, body: list[Row], file: str, columns: Sequence[Column]
) -> tuple[Table, asides.Sorter]:
    """Parses every row, and refuses the faulty cells of those that turn out to be data."""
    numbers, places = layout.sheet.numbers[layout.top + 1 :], layout.places
    headings = {name: layout.headings[place] for name, place in places.items()}
    table, parsed = (
        Table(file, numbers, headings, pages=layout.sheet.pages, top=layout.number, answer=layout.answer),
        parse_columns(columns, places, body),
    )
    sorter = asides.Sorter(layout, body, numbers, parsed)
    lax = all(p.column.optional for p in parsed)  # then no fault gives an odd row away
    for at in range(len(body)) if lax else asides.suspects(parsed):
        if len(table.problems) >= MOST_PROBLEMS or not sorter.is_aside(at):
            for p in parsed:
                if fault := p.faults.get(p.raw[at]):
                    table.refuse(fault, numbers[at], p.column.name)
    sorter.finish()
    return table, sorter


def _square(body: list[Row], width: int) -> dict[int, int]:
    """Pads the short rows. Gives the length of each row that was not as long as the headings."""
    if set(map(len, body)) <= {width}:
        return {}
    if len(body) * width > 2 * grid.MOST_CELLS:
        raise grid.too_many_cells()
    lengths = {at: len(row) for at, row in enumerate(body) if len(row) != width}
    for at, length in lengths.items():
        if length < width:
            body[at] = (*body[at], *[""] * (width - length))
    return lengths


def _check_long_rows(
    table: Table,
    layout: Layout,
    body: list[Row],
    lengths: dict[int, int],
    dropped: set[int],
    parsed: list[Parsed],
) -> bool:
    """In text, a comma too many moves every later cell into the wrong column. Returns whether any has."""
    used = (*layout.places.values(), *layout.settled)
    width = max(*used, *(place for place, heading in enumerate(layout.headings) if heading), 0) + 1
    beyond = {
        at
        for at in (range(len(body)) if width < len(layout.headings) else lengths)
        if at not in dropped and not all(map(cells.is_blank, body[at][width:]))
    }
    moved: set[int] = set()
    if layout.sheet.positional or MESSAGES in layout.headings:  # our copy keeps the moved cells
        # Text beside a table that Excel has padded to one width has moved nothing; a figure may have.
        moved = {at for at in beyond if at in lengths or cells.written(body[at][width]).strip().isdigit()}
        if (
            len(moved) == len(body) - len(dropped)
            and not moved & lengths.keys()
            and _count_rows([body[at][width] for at in sorted(moved)])
        ):
            moved = set()
        long = [at for at, length in lengths.items() if length > len(layout.headings)]
        figures = {p.place: p for p in parsed if p.holds_figures()}
        for place, p in figures.items():  # 540,000 may also fill an empty column, and spill nothing
            zeros = [at for at, cell in enumerate(p.raw) if cell == "000"] if "000" in p.odd else []
            if before := figures.get(place - 1):
                moved.update(
                    at for at in (*long, *zeros) if _SPLIT.fullmatch(f"{before.raw[at]},{p.raw[at]}")
                )
    message = Message(
        "The row has more cells than there are headings. Put quotes around numbers with commas."
    )
    for at in sorted(moved - dropped):
        table.refuse(message, table.rows[at])
    return bool(moved - dropped)


def _count_rows(column: list[grid.Cell]) -> bool:
    return list(map(words, column)) == [str(number) for number in range(1, len(column) + 1)]


def _check_short_rows(table: Table, layout: Layout, lengths: dict[int, int]) -> None:
    needed = max(layout.places.values()) + 1
    short = [at for at, length in lengths.items() if length < needed] if layout.sheet.positional else []
    if short == [len(table.rows) - 1] and layout.sheet.ends_abruptly and len(table.rows) > 1:
        message = Message(
            "The file ends in the middle of this row. Complete the row, or save the file again."
        )
        table.refuse(message, table.rows[-1])
    elif short:
        message = Message(
            "Rows with fewer cells than there are headings: %(count)s. Their last columns count as empty.",
            count=len(short),
        )
        table.note(message, table.rows[short[0]])
