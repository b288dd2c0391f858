"""A table's cells to values, column by column. This is the hot path of every upload."""

from collections.abc import Sequence
from decimal import Decimal
from string import ascii_uppercase, digits
from typing import Any

from tahvil.message import Message, Refused
from tahvil.persian import dates
from tahvil.tables import asides, cells
from tahvil.tables.asides import Parsed
from tahvil.tables.grid import Broken, Cell, Merged, Row
from tahvil.tables.headings import Column

_BATCH = 200
_NOTHING = frozenset(("-", "--", "---", "–", "—", "NULL", "null"))  # what programs write for an empty cell
# A cell that begins with one of these is neither blank nor an error.
_PLAIN_START = frozenset(digits + ascii_uppercase + "آابپتثجچحخدذرزژسشصضطظعغفقکگلمنوهی")
_UNCALCULATED = Broken("=")
_EMPTY = Message("This cell is empty. Fill it in.")


class _Memo(dict[Cell, Any]):
    """Each distinct cell is parsed once: most columns repeat a few values many times."""

    def __init__(self, column: Column) -> None:
        self.column, self.parse = column, column.parse
        self.faults: dict[Cell, Message] = {}
        if isinstance(self.parse, cells.KnownCodes):
            self.update(self.parse.numerals)

    def __missing__(self, cell: Cell) -> Any:
        try:
            if type(cell) is str and cell[:1] in _PLAIN_START and cell != "NULL":
                value = self.parse(cell)
            else:
                value = _parse_any(self.column, cell)
        except Refused as refusal:
            value, self.faults[cell] = None, refusal.problems[0].message
        self[cell] = value
        return value


def parse_columns(columns: Sequence[Column], places: dict[str, int], body: list[Row]) -> list[Parsed]:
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
        p.odd.update(memo.faults, memo.keys() & {*asides.LABELS, "000", p.column.name, p.column.heading})
    return parsed


def _parse_any(column: Column, cell: Cell) -> Any:
    if isinstance(cell, Merged):
        value = _parse_any(column, cell.cell)
        if type(value) in (int, Decimal) and value:
            raise Refused(Message("One figure is merged over several rows. Write each row's own figure."))
        return value
    if cell == _UNCALCULATED:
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
