"""Parse the table in a file, collecting every problem with its row and column."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import compress
from typing import Any

from tahvil.message import Message, Problem, Refused
from tahvil.persian import dates
from tahvil.tables import asides, cells, grid
from tahvil.tables.asides import Parsed
from tahvil.tables.grid import Broken, Cell, Merged, Row
from tahvil.tables.headings import MESSAGES, Column, Layout, locate

__all__ = ["Column", "Table", "read_table"]

MOST_PROBLEMS = 100_000
_BATCH = 200
_NOTHING = frozenset(("-", "--", "---", "–", "—", "NULL", "null"))  # what programs write for an empty cell
_EMPTY = Message("This cell is empty. Fill it in.")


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

    def each(self, *names: str) -> Iterator[tuple[Any, ...]]:
        """Each row's number, followed by its values in these columns."""
        return zip(self.rows, *(self.values[name] for name in names), strict=True)

    def _at(self, message: Message, row: int | None, column: str) -> Problem:
        return Problem(message, self.file, row, column, self.headings.get(column, ""))

    def refuse(self, message: Message, row: int | None = None, column: str = "") -> None:
        if len(self.problems) < MOST_PROBLEMS:
            self.problems.append(self._at(message, row, column))
        else:
            self.unlisted += 1

    def note(self, message: Message, row: int | None = None, column: str = "") -> None:
        if len(self.notes) < MOST_PROBLEMS:
            self.notes.append(self._at(message, row, column))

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
                        row=str(earlier),
                    ),
                    row,
                    names[0],
                )

    def check(self) -> None:
        """A file is taken whole or not at all."""
        if self.problems:
            problems = sorted(self.problems, key=lambda problem: problem.row or 0)
            if self.unlisted:
                more = Message("Further problems, not listed: %(count)s.", count=self.unlisted)
                problems.append(Problem(more, self.file))
            raise Refused(*problems)


def read_table(data: bytes, file: str, columns: Sequence[Column]) -> Table:
    """Raises Refused if there is no table to read; problems in its cells wait for `Table.check`."""
    try:
        return _read(locate(data, columns), file, columns)
    except Refused as refusal:
        raise Refused(*(replace(problem, file=file) for problem in refusal.problems)) from None


def _read(layout: Layout, file: str, columns: Sequence[Column]) -> Table:
    body, numbers, places = layout.body, layout.sheet.numbers[layout.top + 1 :], layout.places
    table = Table(file, numbers, {name: layout.headings[place] for name, place in places.items()})
    lengths = _square(body, len(layout.headings))
    parsed = _parse(columns, places, body)
    sorter = asides.Sorter(layout, body, numbers, parsed)
    lax = all(p.column.optional for p in parsed)  # then no fault gives an odd row away
    for at in range(len(body)) if lax else asides.suspects(parsed):
        if len(table.problems) >= MOST_PROBLEMS or not sorter.is_aside(at):
            for p in parsed:
                if fault := p.faults.get(p.raw[at]):
                    table.refuse(fault, numbers[at], p.column.name)
    for problem in sorter.problems:
        table.refuse(problem.message, problem.row, problem.column)
    for note in (*layout.notes, *sorter.notes):
        table.note(note.message, note.row)
    dropped = set(sorter.dropped)
    grid.check_rows(len(body) - len(dropped), grid.MOST_ROWS)
    _check_shape(table, layout, body, {at: n for at, n in lengths.items() if at not in dropped}, dropped)
    values = {p.column.name: p.values for p in parsed}
    if dropped:
        kept = [at not in dropped for at in range(len(body))]
        table.rows = list(compress(numbers, kept))
        values = {name: list(compress(column, kept)) for name, column in values.items()}
    table.values = {c.name: values.get(c.name) or [c.default] * len(table.rows) for c in columns}
    return table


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


def _check_shape(
    table: Table, layout: Layout, body: list[Row], lengths: dict[int, int], dropped: set[int]
) -> None:
    """In text, a comma too many or too few moves every later cell into the wrong column."""
    width = max(place for place, heading in enumerate(layout.headings) if heading) + 1
    counted = layout.sheet.positional or MESSAGES in layout.headings  # our copy keeps the moved cells
    beyond = [
        at
        for at in (range(len(body)) if width < len(layout.headings) else lengths)
        if at not in dropped and not all(map(cells.is_blank, body[at][width:]))
    ]
    remarks = []
    for at in beyond:
        # Text beside a table that Excel has padded to one width has moved nothing; a figure may have.
        if counted and (at in lengths or cells.written(body[at][width]).strip().isdigit()):
            message = Message(
                "The row has more cells than there are headings. Put quotes around numbers with commas."
            )
            table.refuse(message, table.rows[at])
        else:
            remarks.append(at)
    if remarks:
        table.note(Message("Cells under no heading are not used."), table.rows[remarks[0]])
    needed = max(layout.places.values()) + 1
    short = [at for at, length in lengths.items() if length < needed] if layout.sheet.positional else []
    if short == [len(body) - 1] and layout.sheet.ends_abruptly and len(body) > 1:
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


class _Memo(dict[Cell, Any]):
    """Each distinct cell is parsed once: most columns repeat a few values many times."""

    def __init__(self, column: Column) -> None:
        self.column, self.parse = column, column.parse
        self.faults: dict[Cell, Message] = {}

    def __missing__(self, cell: Cell) -> Any:
        try:
            if type(cell) is str and "0" <= cell < "[" and cell != "NULL":  # begins with a digit or capital
                value = self.parse(cell)
            else:
                value = _parse_any(self.column, cell)
        except Refused as refusal:
            value, self.faults[cell] = None, refusal.problems[0].message
        self[cell] = value
        return value


def _parse(columns: Sequence[Column], places: dict[str, int], body: list[Row]) -> list[Parsed]:
    memos = [_Memo(column) for column in columns if column.name in places]
    parsed = [Parsed(m.column, places[m.column.name], [], [], m.faults, set()) for m in memos]
    for start in range(0, len(body), _BATCH):  # a few rows at a time, while the processor's cache holds them
        raw = list(zip(*body[start : start + _BATCH], strict=False))
        for memo, p in zip(memos, parsed, strict=True):
            p.raw += raw[p.place]
            # Times are nearly all distinct, so remembering them would only cost.
            usual = memo.parse is cells.moment and dates.parse_usual_moments(raw[p.place])
            p.values += usual or map(memo.__getitem__, raw[p.place])
    for memo, p in zip(memos, parsed, strict=True):
        if memo.faults and memo.parse in (cells.day, cells.moment):
            _settle_day_order(p.column, memo, memo.faults)
            p.values = list(map(memo.get, p.raw, p.values))
        p.odd.update(memo.faults, memo.keys() & {*asides.LABELS, p.column.name, p.column.heading})
    return parsed


def _parse_any(column: Column, cell: Cell) -> Any:
    if isinstance(cell, Merged):
        value = _parse_any(column, cell.cell)
        if type(value) in (int, Decimal) and value:
            raise Refused(Message("One figure is merged over several rows. Write each row's own figure."))
        return value
    if cell == Broken("="):
        raise Refused(Message("This formula has no saved result. Open the file in Excel and save it again."))
    if isinstance(cell, Broken) or cell in cells.ERRORS:
        shown = cells.written(cell)
        raise Refused(Message("The cell shows the error %(error)s. Write its value.", error=shown))
    if cells.is_blank(cell) or cell in _NOTHING:
        if column.optional:
            return column.default
        raise Refused(_EMPTY)
    return column.parse(cell)


def _settle_day_order(column: Column, values: dict[Cell, Any], faults: dict[Cell, Message]) -> None:
    """03/04/2024 can be read once the column's other dates show which part is the day."""
    orders = {cells.day_comes_first(cell) for cell in values} - {None}
    if len(orders) != 1:
        return
    day_first = orders.pop()
    for cell in [cell for cell in faults if isinstance(cell, str)]:
        try:
            values[cell] = column.parse(cells.year_first(cell, day_first))
        except Refused:
            continue
        del faults[cell]
