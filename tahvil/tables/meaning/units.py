"""What a file says its figures are in, wherever it says so. Only a plain statement converts them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

from tahvil.message import Message, Problem, Refused
from tahvil.tables import cells, shapes, wording
from tahvil.tables.draft import Draft
from tahvil.tables.grid import ANYWHERE, Cell
from tahvil.tables.layout import NOTHING, PIECES, RIALS, Column, Layout, Parsed, texts, words
from tahvil.tables.meaning.unread import Said, Unused
from tahvil.tables.wording import Unit

_CODE_OF_RIALS = "364"  # ISO 4217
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


@dataclass
class Verdict:
    converted: dict[str, Column] = field(default_factory=dict)  # to be parsed again, by these
    problems: list[Problem] = field(default_factory=list)
    notes: list[Problem] = field(default_factory=list)


def join(layout: Layout, columns: Sequence[Column]) -> None:
    """Writes each amount together with its unit, where that has a column of its own."""
    money = {layout.places[c.name]: c for c in columns if c.unit == RIALS and c.name in layout.places}
    found = list(shapes.beside(layout, wording.UNIT_OR_SCALE)) if money else []
    found = [(place, said) for place, said in found if all(map(wording.is_unit, said - NOTHING))]
    for place, said in found:
        factors = {unit.factor for word in said for unit in wording.units(word)}
        for_all = len(found) == 1 and layout.heading(place) and place - 1 not in shapes.spare(layout)
        if factors == {1}:
            layout.sheet.margins.append((ANYWHERE, "ریال"))
        elif factors and 0 not in factors:
            for into in (x for x in money if for_all or x == place - 1):
                shapes.join(
                    layout,
                    into,
                    place,
                    lambda figure, unit: shapes.followed(
                        figure, "" if unit in NOTHING else cells.written(unit)
                    ),
                )


def settle(draft: Draft, said: Sequence[Said]) -> Verdict:
    """Which columns to convert, and what cannot be told."""
    verdict, layout = Verdict(), draft.layout
    answered, unstated = layout.answered_units, []
    for p in filter(draft.has_figures, draft.figures):
        column = own_column(p)
        named = [] if column.name in answered else _named(said, p)
        odd = [(it, unit) for it, unit in named if unit.factor != 1]
        own = _own_units(p) if column.unit == RIALS else set()
        if answered.get(column.name, 1) != 1:
            _convert(verdict, InUnit(column, answered[column.name]))
        elif odd and _is_plain(draft, column, named):
            _convert(verdict, InUnit(column, odd[0][1].factor))
        elif odd:
            verdict.problems += (it.problem(another_unit(it.text)) for it, _ in odd)
        elif own and all(it.row == ANYWHERE for it, _ in named):
            _convert(verdict, InUnit(column, max(own), cells_say=True))
        elif column.unit == RIALS and not named and column.name not in answered:
            unstated.append(p)
    if verdict.converted:
        message = Message("Other amounts in the file are not in rials, and this column names no unit.")
        verdict.problems += (
            Problem(message, "", layout.number, p.column.name) for p in unstated if not _says_rials(p)
        )
    return verdict


def doubt_column(draft: Draft, it: Unused) -> Message | None:
    figures = [p for p in draft.figures if any(p.values) or p.faults]
    money, heading = any(p.column.unit != PIECES for p in figures), words(it.heading)
    for word in sorted(it.said) if figures else ():
        if any(u.stated and u.factor != 1 and (money or not u.money) for u in wording.units(word)):
            return another_unit(word)
        scale = wording.SCALE_HEADING.fullmatch(heading) and wording.BARE_SCALE.fullmatch(word)
        currency = wording.UNIT_HEADING.fullmatch(heading) and word not in ("-", _CODE_OF_RIALS)
        packed = wording.SCALE_HEADING.fullmatch(heading) and wording.PACKED.search(word)
        short = not heading and it.said == {word} and wording.SHORT_UNIT.fullmatch(word)
        account = wording.IN_CURRENCY.fullmatch(word) and (
            wording.STATE_HEADING.search(heading) or wording.REMARK_HEADING.search(heading)
        )
        if packed or (money and (scale or short or account or (currency and not wording.units(word)))):
            return another_unit(f"{it.name}: {word}")
    return None


def own_column(p: Parsed) -> Column:
    """As it was before any conversion."""
    return p.column.parse.column if isinstance(p.column.parse, InUnit) else p.column


def another_unit(text: str) -> Message:
    text = " ".join(text.split())[:120]
    return Message("“%(text)s” names another unit. Write amounts in whole rials, and remove it.", text=text)


def _convert(verdict: Verdict, parse: InUnit) -> None:
    verdict.converted[parse.column.name] = replace(parse.column, parse=parse)
    if parse.cells_say:
        message = Message("Each amount was converted to rials from the unit written with it.")
    else:
        message = Message("Each amount was multiplied by %(factor)s, to give rials.", factor=parse.factor)
    verdict.notes.append(Problem(message, column=parse.column.name))


def _named(said: Sequence[Said], p: Parsed) -> list[tuple[Said, Unit]]:
    """A passing mention of tomans counts only where rials are not stated, and one of rials never does."""
    named = [(it, unit) for it in said if it.is_about(p) for unit in _units_of(it, p)]
    in_rials = any(unit.stated and unit.factor == 1 and it.row != ANYWHERE for it, unit in named)
    return [(it, unit) for it, unit in named if unit.stated or not (in_rials or unit.factor == 1)]


def _units_of(it: Said, p: Parsed) -> list[Unit]:
    """A currency says nothing of quantities. Whatever a column's own heading names is stated of it."""
    short = [Unit(0, False, True)] if it.over and wording.SHORT_UNIT.fullmatch(words(it.text)) else []
    named = [u for u in (*wording.units(it.text), *short) if not (u.money and p.column.unit == PIECES)]
    return [unit._replace(stated=True, general=True) for unit in named] if it.over else named


def _own_units(p: Parsed) -> set[int]:
    if isinstance(p.column.parse, InUnit):
        return {p.column.parse.factor} if p.column.parse.cells_say else set()
    return {factor for cell in p.faults if (factor := wording.split_unit(cells.written(cell))[1])} - {1}


def _says_rials(p: Parsed) -> bool:
    filled = (cell for cell, value in zip(p.raw, p.values, strict=True) if value)
    return all(wording.split_unit(cells.written(cell))[1] == 1 for cell in filled)


def _is_plain(draft: Draft, column: Column, named: Sequence[tuple[Said, Unit]]) -> bool:
    """Whether all that is said agrees, and is said of every row of this column."""
    layout, factors = draft.layout, {unit.factor for _, unit in named}
    if column.unit != RIALS or len(factors) > 1 or 0 in factors or layout.sheet.shows_scaled:
        return False
    plain = [it for it, unit in named if unit.stated and unit.general and it.row != ANYWHERE]
    if any(len(sheet.rows) > 1 and len(texts(sheet.rows[-1])) > 1 for sheet in layout.headless):
        plain = [it for it in plain if it.over]  # the rest may be about the other table
    if not column.summed and factors != {10}:
        plain = [it for it in plain if it.over]  # a report in millions still gives its prices in rials
    first, last = draft.extent()
    one_page = not any(first < draft.numbers[at] < last for at in draft.dropped)
    return any(it.row < first or (one_page and it.row >= last) for it in plain)
