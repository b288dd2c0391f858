"""Find a table in a file and parse it, collecting every problem with its row and column."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from tahvil.message import Message, Problem, Refused
from tahvil.persian.text import fold, tidy
from tahvil.tables import cells
from tahvil.tables.sheets import MOST_ROWS, Cell, Sheet, read_sheets

_HEADING_ROWS = 50  # how far down the headings may be


@dataclass(frozen=True)
class Column:
    name: str
    heading: str  # in Persian
    parse: Callable[[Cell], Any]
    optional: bool = False
    default: Any = None  # of an optional column's empty cells
    aliases: tuple[str, ...] = ()


@dataclass
class Table:
    """Parsed values by column. A cell with a problem holds None."""

    file: str
    rows: Sequence[int]  # each row's number, as a spreadsheet shows it
    headings: dict[str, str]  # of the columns the file has, as it spells them
    values: dict[str, list[Any]] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    notes: list[Problem] = field(default_factory=list)

    def each(self, *names: str) -> Iterator[tuple[Any, ...]]:
        """Each row's number, followed by its values in these columns."""
        return zip(self.rows, *(self.values[name] for name in names), strict=True)

    def _at(self, message: Message, row: int | None, column: str) -> Problem:
        return Problem(message, self.file, row, column, self.headings.get(column, ""))

    def refuse(self, message: Message, row: int | None = None, column: str = "") -> None:
        self.problems.append(self._at(message, row, column))

    def note(self, message: Message, row: int | None = None, column: str = "") -> None:
        self.notes.append(self._at(message, row, column))

    def refuse_repeats(self, *names: str) -> None:
        first: dict[tuple[Any, ...], int] = {}
        for row, *values in self.each(*names):
            if None not in values and (earlier := first.setdefault(tuple(values), row)) != row:
                self.refuse(
                    Message(
                        "“%(key)s” is already on row %(row)s. Keep one row for it.",
                        key=" / ".join(map(str, values)),
                        row=str(earlier),
                    ),
                    row,
                    names[0],
                )

    def check(self) -> None:
        """A file is taken whole or not at all."""
        if self.problems:
            raise Refused(*sorted(self.problems, key=lambda problem: problem.row or 0))


def read_table(data: bytes, file: str, columns: Sequence[Column]) -> Table:
    """Raises Refused if there is no table to read; problems in its cells wait for `Table.check`."""
    try:
        sheet, top, places = _find_headings(read_sheets(data), columns)
    except Refused as refusal:
        raise Refused(*(Problem(p.message, file, p.row, p.column) for p in refusal.problems)) from None
    headings = [tidy(cells.written(cell)) for cell in sheet.rows[top]]
    numbers, body = _body(sheet, top)
    table = Table(file, numbers, {name: headings[place] for name, place in places.items()})
    if len(body) > MOST_ROWS:
        raise Refused(Problem(Message("The file has more than %(most)s rows.", most=MOST_ROWS), file))
    for place, heading in enumerate(headings):
        if heading and place not in places.values():
            table.note(Message("The column “%(heading)s” is not used.", heading=heading), top + 1)
    _square(table, body, len(headings))
    for column in columns:
        if column.name in places:
            place = places[column.name]
            table.values[column.name] = _parse(table, column, [row[place] for row in body])
        else:
            table.values[column.name] = [column.default] * len(body)
    return table


def _find_headings(sheets: list[Sheet], columns: Sequence[Column]) -> tuple[Sheet, int, dict[str, int]]:
    names = {fold(word): c.name for c in columns for word in (*c.aliases, c.heading, c.name)}
    candidates = [
        (sheet, top, [names.get(fold(cells.written(cell))) for cell in row])
        for sheet in sheets
        for top, row in enumerate(sheet.rows[:_HEADING_ROWS])
    ]
    required = [column for column in columns if not column.optional]
    sheet, top, found = max(
        candidates,
        key=lambda c: (sum(column.name in c[2] for column in required), any(c[2])),
        default=(Sheet("", []), 0, []),
    )
    if not any(found):
        expected = " / ".join(f"{column.name} ({column.heading})" for column in required)
        raise Refused(Message("No row of headings was found. The file needs: %(names)s.", names=expected))
    problems = [
        Problem(Message("The column “%(heading)s” is missing.", heading=c.heading), "", top + 1, c.name)
        for c in required
        if c.name not in found
    ] + [
        Problem(Message("This column appears twice. Keep one."), "", top + 1, c.name)
        for c in columns
        if found.count(c.name) > 1
    ]
    if problems:
        raise Refused(*problems)
    return sheet, top, {name: place for place, name in enumerate(found) if name}


def _body(sheet: Sheet, top: int) -> tuple[list[int], list[list[Any]]]:
    numbers, body = [], []
    for number, row in enumerate(sheet.rows[top + 1 :], top + 2):
        if row and not (cells.is_blank(row[0]) and all(map(cells.is_blank, row))):
            numbers.append(number)
            body.append(row)
    return numbers, body


def _square(table: Table, body: list[list[Any]], width: int) -> None:
    for number, row in zip(table.rows, body, strict=True):
        if len(row) == width:
            continue
        if not all(map(cells.is_blank, row[width:])):
            table.refuse(
                Message(
                    "The row has more cells than there are headings. Put quotes around numbers with commas."
                ),
                number,
            )
        row.extend([""] * (width - len(row)))


def _parse(table: Table, column: Column, raw: list[Cell]) -> list[Any]:
    """Each distinct cell is parsed once: most columns repeat a few values many times."""
    parsed: dict[Cell, Any] = dict.fromkeys(raw)
    faults: dict[Cell, Message] = {}
    for cell in parsed:
        if not cells.is_blank(cell):
            try:
                parsed[cell] = column.parse(cell)
            except Refused as refusal:
                faults[cell] = refusal.problems[0].message
        elif column.optional:
            parsed[cell] = column.default
        else:
            faults[cell] = Message("This cell is empty. Fill it in.")
    _report(table, column, raw, faults)
    return list(map(parsed.__getitem__, raw))


def _report(table: Table, column: Column, raw: list[Cell], faults: Mapping[Cell, Message]) -> None:
    if faults:
        for number, cell in zip(table.rows, raw, strict=True):
            if cell in faults:
                table.refuse(faults[cell], number, column.name)
