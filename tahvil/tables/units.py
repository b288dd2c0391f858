"""What a file says its figures are in, wherever it says so. Only a plain statement converts them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

from tahvil.message import Message, Problem, Refused
from tahvil.tables import cells, wording
from tahvil.tables.asides import Sorter
from tahvil.tables.grid import ANYWHERE, HEADING_ROWS, Cell
from tahvil.tables.layout import (
    PIECES,
    RIALS,
    Column,
    Layout,
    Parsed,
    is_empty,
    label,
    texts,
    total_label,
    words,
)
from tahvil.tables.wording import Unit

_FRACTION = re.compile(r"[^%٪]*(?:\b0[.,/٫]\d+|\d[.,/٫](?:\d\d?|\d{4,}))(?![\d.,/٫])[^%٪]*")


@dataclass(frozen=True)
class InUnit:
    """Parses a column of amounts that are not in rials."""

    column: Column
    factor: int  # rials to one of its unit
    cells_say: bool = False  # each cell names its own unit

    def __call__(self, cell: Cell) -> Any:
        rials = self.total(cell)
        if rials and self.cells_say and wording.split_unit(cells.written(cell))[1] is None:
            raise Refused(
                Message(
                    "“%(value)s” names no unit, while others in its column do.", value=cells.written(cell)
                )
            )
        return self.column.parse(str(rials))

    def total(self, cell: Cell) -> int:
        text, own = wording.split_unit(cells.written(cell))
        if own == 0 or (own not in (None, abs(self.factor)) and not self.cells_say):
            raise Refused(another_unit(cells.written(cell)))
        try:
            amount = Decimal(cells.integer(text))
        except Refused:
            if not (isinstance(cell, float) or _FRACTION.fullmatch(words(text))):
                raise
            amount = cells.decimal(text)
        rials = amount * (own if own and self.cells_say else self.factor)
        if rials != int(rials):
            raise Refused(Message("“%(value)s” is not a whole number of rials.", value=cells.written(cell)))
        return int(rials)


@dataclass(frozen=True)
class _Said:
    """Words outside the table's data."""

    text: str
    row: int  # 0 above everything, or ANYWHERE
    over: Sequence[int] = ()  # the places of the columns that it heads; none if it is about the whole table

    def units(self, p: Parsed) -> list[Unit]:
        """Those that bear on this column."""
        if self.over and p.place not in self.over:
            return []
        named = [unit for unit in wording.units(self.text) if not (unit.money and p.column.unit == PIECES)]
        return [unit._replace(stated=True, general=True) for unit in named] if self.over else named

    def problem(self, message: Message) -> Problem:
        return Problem(message, row=self.row if self.row > 0 else None)


@dataclass
class Verdict:
    converted: dict[str, Column] = field(default_factory=dict)  # to be parsed again, by these
    problems: list[Problem] = field(default_factory=list)
    notes: list[Problem] = field(default_factory=list)


def settle(sorter: Sorter, file: str) -> Verdict:
    """Which columns of a sorted table to convert, and what cannot be told."""
    verdict, layout = Verdict(), sorter.layout
    said = list(dict.fromkeys(_everything_said(sorter, file)))
    answered = layout.answer.units if layout.answer else {}
    data = _data(sorter)
    unstated = []
    for p in sorter.figures:
        column = own_column(p)
        if not any(p.values[at] or p.raw[at] in p.faults for at in data):
            continue  # nothing is nothing in any unit
        named = [] if column.name in answered else _named(said, p)
        odd = [(it, unit) for it, unit in named if unit.factor != 1]
        own = _own_units(p) if column.unit == RIALS else set()
        if answered.get(column.name, 1) != 1:
            _convert(verdict, InUnit(column, answered[column.name]))
        elif odd and _is_plain(sorter, column, named):
            _convert(verdict, InUnit(column, odd[0][1].factor))
        elif odd:
            verdict.problems += (it.problem(another_unit(it.text)) for it, _ in odd)
        elif own and all(it.row == ANYWHERE for it, _ in named):
            _convert(verdict, InUnit(column, max(own), cells_say=True))
        elif column.unit == RIALS and not named and column.name not in answered:
            unstated.append(p)
        if column.parse is cells.integer and column.name not in answered:
            verdict.problems += _of_debts(said, p, layout)
    if verdict.converted:
        message = Message("Other amounts in the file are not in rials, and this column names no unit.")
        verdict.problems += (
            Problem(message, "", layout.number, p.column.name) for p in unstated if not _says_rials(p)
        )
    verdict.problems += _of_zones(said, sorter.parsed)
    verdict.problems = list({str(problem): problem for problem in verdict.problems}.values())
    return verdict


def own_column(p: Parsed) -> Column:
    """As it was before any conversion."""
    return p.column.parse.column if isinstance(p.column.parse, InUnit) else p.column


def another_unit(text: str) -> Message:
    text = " ".join(text.split())[:120]
    return Message("“%(text)s” names another unit. Write amounts in whole rials, and remove it.", text=text)


def _data(sorter: Sorter) -> Sequence[int]:
    dropped, places = set(sorter.dropped), range(len(sorter.body))
    return [at for at in places if at not in dropped] if dropped else places


def _convert(verdict: Verdict, parse: InUnit) -> None:
    verdict.converted[parse.column.name] = replace(parse.column, parse=parse)
    if parse.cells_say:
        message = Message("Each amount was converted to rials from the unit written with it.")
    else:
        message = Message("Each amount was multiplied by %(factor)s, to give rials.", factor=parse.factor)
    verdict.notes.append(Problem(message, column=parse.column.name))


def _named(said: Sequence[_Said], p: Parsed) -> list[tuple[_Said, Unit]]:
    """A passing mention of tomans counts only where rials are not stated, and one of rials never does."""
    named = [(it, unit) for it in said for unit in it.units(p)]
    in_rials = any(unit.stated and unit.factor == 1 and it.row != ANYWHERE for it, unit in named)
    return [(it, unit) for it, unit in named if unit.stated or not (in_rials or unit.factor == 1)]


def _own_units(p: Parsed) -> set[int]:
    if isinstance(p.column.parse, InUnit):
        return {p.column.parse.factor} if p.column.parse.cells_say else set()
    return {factor for cell in p.faults if (factor := wording.split_unit(cells.written(cell))[1])} - {1}


def _says_rials(p: Parsed) -> bool:
    filled = (cell for cell, value in zip(p.raw, p.values, strict=True) if value)
    return all(wording.split_unit(cells.written(cell))[1] == 1 for cell in filled)


def _is_plain(sorter: Sorter, column: Column, named: Sequence[tuple[_Said, Unit]]) -> bool:
    """Whether all that is said agrees, and is said of every row of this column."""
    layout, factors = sorter.layout, {unit.factor for _, unit in named}
    if column.unit != RIALS or len(factors) > 1 or 0 in factors or layout.sheet.shows_scaled:
        return False
    plain = [it for it, unit in named if unit.stated and unit.general and it.row != ANYWHERE]
    if any(len(sheet.rows) > 1 and len(texts(sheet.rows[-1])) > 1 for sheet in layout.headless):
        plain = [it for it in plain if it.over]  # the rest may be about the other table
    if not column.summed and factors != {10}:
        plain = [it for it in plain if it.over]  # a report in millions still gives its prices in rials
    first, last = sorter.extent()
    one_page = not any(first < sorter.numbers[at] < last for at in sorter.dropped)
    return any(it.row < first or (one_page and it.row >= last) for it in plain)


def _everything_said(sorter: Sorter, file: str) -> Iterator[_Said]:
    layout, sheet = sorter.layout, sorter.layout.sheet
    for text in (file.rpartition(".")[0].replace("_", " "), sheet.name, *sheet.pages):
        yield _Said(text, ANYWHERE)
    yield from (_Said(text, number) for number, text in sheet.margins)
    for other in layout.headless:  # such as a cover
        rows = (*other.rows[:HEADING_ROWS], *other.rows[-5:])
        yield from (_Said(" ".join(said), ANYWHERE) for row in rows if len(said := texts(row)) <= 2)
    for at in range(layout.top):
        yield from _above(sorter, at)
    yield from (_Said(layout.headings[p.place], layout.number, (p.place,)) for p in sorter.parsed)
    for place, heading in enumerate(layout.headings):  # a remark beside the headings, over no column
        if not layout.found[place] and all(is_empty(row[place]) for row in sorter.body[:HEADING_ROWS]):
            yield from [_Said(heading, layout.number)] if wording.is_unit(heading) else ()
    for at in sorter.dropped:
        if not sorter.is_heading(at):
            row = sorter.body[at]
            sums = [
                p.raw[at] for p in sorter.figures if total_label(row) and re.search(r"\d", words(p.raw[at]))
            ]
            yield from _in_row([cell for cell in row if cell not in sums], sorter.numbers[at])
            continue
        for p in sorter.figures:
            text = cells.written(p.raw[at])
            lost = sorter.names(text) and wording.units(layout.headings[p.place]) and not wording.units(text)
            yield _Said("ریال" if lost else text, sorter.numbers[at], (p.place,))


def _in_row(row: Sequence[Cell], number: int) -> Iterator[_Said]:
    """Its cells, where one that ends in a colon goes with the next."""
    line = "\0".join(cells.written(cell).strip() for cell in row if not is_empty(cell))
    yield from (_Said(text, number) for text in line.replace(":\0", ": ").split("\0"))


def _above(sorter: Sorter, at: int) -> Iterator[_Said]:
    """A cell just above the headings may be an upper heading, which speaks only of the columns under it."""
    layout, number = sorter.layout, sorter.layout.sheet.numbers[at]
    row = list(layout.sheet.rows[at])
    money = {p.place for p in sorter.figures if p.column.unit != PIECES}
    for x, cell in enumerate(row if at == layout.top - 1 else ()):
        text, over = cells.written(cell), range(x, x + layout.sheet.spans.get((number, x), 1))
        labelled = x and wording.UNIT_OR_SCALE.fullmatch(label(row[x - 1]))
        if is_empty(cell) or labelled or any(p.place in over for p in sorter.keys):
            continue
        placed = len(over) > 1 or words(cell) in words(layout.heading(x))
        if money & set(over):
            alone = any(unit.alone for unit in wording.units(text))
            heads = alone or (placed and (wording.is_unit(text) or len(text.split()) <= 3))
            if alone and not placed and len(texts(layout.sheet.rows[at])) == 1:
                yield _Said(text, ANYWHERE if x else number)  # it may as well be a title
        else:
            heads = placed and bool(layout.heading(x)) and not wording.is_unit(text)
        if heads:
            row[x] = ""
            yield _Said(text, number, over)
    yield from _in_row(row, number)


def _of_debts(said: Sequence[_Said], p: Parsed, layout: Layout) -> Iterator[Problem]:
    """Words about debts need no answer if the figures carry their signs in the usual way."""
    for it in said:
        if (not it.over or p.place in it.over) and wording.speaks_of_debts(it.text):
            signed = layout.signed or any(value and value < 0 for value in p.values)
            if not signed or wording.REVERSED.search(wording.spelt(it.text)):
                yield it.problem(may_be_debts(it.text))


def may_be_debts(text: str) -> Message:
    return Message(
        "“%(text)s” may mean that some figures are debts. Write each debt with a minus, and remove it.",
        text=" ".join(text.split())[:120],
    )


def _of_zones(said: Sequence[_Said], parsed: Sequence[Parsed]) -> Iterator[Problem]:
    for it in said if has_bare_times(parsed) else ():
        if wording.NOT_TEHRAN.search(wording.spelt(it.text)):
            yield it.problem(another_clock(it.text))


def has_bare_times(parsed: Sequence[Parsed]) -> bool:
    """Times that name no zone of their own."""
    times = (words(cell) for p in parsed if p.column.parse is cells.moment for cell in p.raw[:5])
    return any(":" in text and not re.search(r"(?:z|utc|[+-]\d\d:?\d\d)$", text) for text in times)


def another_clock(text: str) -> Message:
    return Message(
        "“%(text)s” names another clock. Write times as in Tehran, and remove it.", text=text[:120]
    )
