"""A table's cells to values, column by column. This is the hot path of every upload."""

import re
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from itertools import filterfalse
from string import ascii_uppercase, digits
from typing import Any

from tahvil.message import Message, Refused
from tahvil.persian import dates, numbers
from tahvil.tables import asides, cells, wording
from tahvil.tables.grid import FOOTNOTED, PICTURE, STRUCK_OUT, UNCALCULATED, Broken, Cell, Merged, Row
from tahvil.tables.layout import AROUND_LABEL, NOTHING, Column, Parsed, words

_BATCH = 200
# A cell that begins with one of these is neither blank nor an error.
_PLAIN_START = frozenset(digits + ascii_uppercase + "آابپتثجچحخدذرزژسشصضطظعغفقکگلمنوهی")
EMPTY = Message("This cell is empty. Fill it in.")
_NO_VALUE: dict[Cell, Message] = {
    UNCALCULATED: Message("This formula has no saved result. Open the file in Excel and save it again."),
    PICTURE: Message("This cell holds a picture or a list, and no text. Write its value."),
    FOOTNOTED: Message("Some digits of this cell are raised or struck out. Write its value alone."),
    STRUCK_OUT: Message("This cell is struck out. Write its value, or delete the row."),
}
_SHORT_CODE = re.compile(r"[ء-ی]{1,3}\d{3,}")  # as shareholders have; no label is spelt so
_ONE_MARK = re.compile(r"\D*[1-9]\d{0,2}([/.,٫ ])(\d{3})\D*")
_MARKS_THOUSANDS = re.compile(r"\d([/.٫])\d{3}\1\d{3}")
_MARKS_FRACTION = re.compile(
    r"(?:(?<![\d/.,٫])0|\d{4})([/.,٫])\d|\d([/.,٫])(?:\d\d?|\d{4,})(?![\d/.,٫])|\d[. ]\d{3}(,)\d"
)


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
    resettled = _settle_marks([memo for memo in memos if memo.column.is_figure])
    for memo, p in zip(memos, parsed, strict=True):
        if memo.faults and memo.parse in (cells.day, cells.moment):
            _settle_day_order(p.column, memo, memo.faults)
            resettled.add(p.column.name)
        if p.column.name in resettled:
            p.values = list(map(memo.get, p.raw, p.values))
        p.odd.update(memo.faults, memo.keys() & {*asides.LABELS, "000", p.column.name, p.column.heading})
        if memo.parse is not cells.name:
            labels = filter(_is_label, filterfalse(_SHORT_CODE.fullmatch, _not_plain(memo)))
            p.odd.update(labels)
    return parsed


def _not_plain(memo: _Memo) -> list[str]:
    with suppress(TypeError):  # a workbook's numbers
        if (together := "".join(memo)).isascii() and together.isalnum():  # type: ignore[arg-type]
            return [""] if "" in memo else []
    return [cell for cell in memo if type(cell) is str and not (cell.isalnum() and cell.isascii())]


def _is_label(cell: str) -> bool:
    said = words(cell)
    return bool(wording.TOTAL.fullmatch(said.strip(AROUND_LABEL)) or wording.FOOTER.match(said))


def _settle_marks(memos: Sequence[_Memo]) -> set[str]:
    """Reads 150/000 and its like by what the file's other figures show the mark to mean.

    Returns the columns whose values it changed.
    """
    spelt = {cell: words(cell) for memo in memos for cell in _not_plain(memo)}
    figures = [text for text in spelt.values() if not re.search(r"\d{4}[/.]\d\d?[/.]|:", text)]
    thousands = {found[1] for text in figures if (found := _MARKS_THOUSANDS.search(text))}
    fractions = {found[found.lastindex or 0] for text in figures if (found := _MARKS_FRACTION.search(text))}
    changed = set()
    for memo in memos:
        unspaced = (
            any(" " not in words(cell) and abs(value or 0) > 999 for cell, value in memo.items())
            if spelt
            else False
        )
        for cell in _not_plain(memo):
            if not (found := _ONE_MARK.fullmatch(spelt[cell])):
                continue
            mark = found[1]
            if cell in memo.faults and mark in thousands - fractions and memo.parse is not cells.decimal:
                with suppress(Refused):
                    memo[cell] = memo.parse(re.sub(rf"(?<=\d)[{mark}](?=\d)", "", cell))
                    del memo.faults[cell]
            elif mark == "," and mark in fractions:
                memo[cell], memo.faults[cell] = None, cells.two_readings(cell)
            elif mark == " " and unspaced and found[2][0] != "0":
                memo[cell], memo.faults[cell] = None, numbers.several_figures(cell)
            else:
                continue
            changed.add(memo.column.name)
    return changed


def _parse_any(column: Column, cell: Cell) -> Any:
    if isinstance(cell, Merged):
        value = _parse_any(column, cell.cell)
        if type(value) in (int, Decimal) and value:
            raise Refused(Message("One figure is merged over several rows. Write each row's own figure."))
        return value
    if cell in _NO_VALUE:
        raise Refused(_NO_VALUE[cell])
    if isinstance(cell, Broken) or cell in cells.ERRORS:
        shown = cells.written(cell)
        raise Refused(Message("The cell shows the error %(error)s. Write its value.", error=shown))
    if not column.literal and (cells.is_blank(cell) or cell in NOTHING):
        if column.optional:
            return column.default
        raise Refused(EMPTY)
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
