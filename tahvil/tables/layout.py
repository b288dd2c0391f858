"""The columns that are wanted, and where a file has them."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import lru_cache
from typing import Any

from tahvil.message import Message, Problem
from tahvil.persian.dates import Day
from tahvil.persian.text import fold
from tahvil.tables import cells, wording
from tahvil.tables.grid import PICTURE, Cell, Row, Sheet

MESSAGES = "پیام سامانه"  # the heading of the column that `annotate` adds
RIALS, PIECES = "rials", "pieces"
AROUND_LABEL = " :.*-="
NOTHING = frozenset(("-", "--", "---", "–", "—", "NULL", "null"))  # what programs write for an empty cell
_FIGURES = (cells.integer, cells.count, cells.positive, cells.decimal)
_RULE = re.compile(r"[-=_*—–─+|` ]*")


@dataclass(frozen=True)
class Column:
    name: str
    heading: str  # in Persian
    parse: Callable[[Cell], Any]
    optional: bool = False
    default: Any = None  # of an optional column's empty cells
    aliases: tuple[str, ...] = ()
    summed: bool = True  # False for a figure that a totals row does not add up, such as a price
    unit: str = ""  # RIALS or PIECES. Only rials are converted, and only pieces ignore a currency
    key: bool = False  # with the other keys, it tells one row from another
    hints: str = ""  # a pattern: if this column is missing, an unknown heading that has it is asked about
    day: Day | None = None  # of a moment whose cell gives only a time of day
    literal: bool = False  # `parse` is given empty cells and dashes too
    usual: bool = True  # False if files seldom have it, so that other figures are not suspected of being it

    @property
    def is_figure(self) -> bool:
        return bool(self.unit) or self.parse in _FIGURES


@lru_cache(maxsize=4096)
def heading_key(text: str) -> str:
    return re.sub(r"""[.:*"'«»()[\]]""", "", fold(text))


_REMARKS = {"اختیاری", "الزامی", "اجباری", "optional", "required", "عدد", "قرارداد", "شمسی", ""}
_BETWEEN_PARTS = re.compile(r"[()[\]/|\n]|(?<=[ء-ی]) (?=[A-Za-z])")


class Names:
    """Tells which column a heading names."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self.own = {heading_key(word): c.name for c in columns for word in (c.heading, c.name)}
        self.known = {heading_key(word): c.name for c in columns for word in c.aliases} | self.own
        self.seen: dict[str, str | None] = {}

    def __call__(self, cell: Cell) -> str | None:
        text = cells.written(cell)
        if text not in self.seen:
            self.seen[text] = self._match(text) if len(text) <= 120 else None
        return self.seen[text]

    def _match(self, text: str) -> str | None:
        text = text.replace("?", "ی")  # Windows-1256 has no Persian ی
        if (key := heading_key(text)) in self.known:
            return self.known[key]
        # "balance (rial)", "client / کد مشتری"; but "balance (yesterday)" is another column.
        parts = [part for part in _BETWEEN_PARTS.split(text) if not wording.is_unit(part)]
        found = {self._without_unit(part) for part in parts if heading_key(part) not in _REMARKS}
        return found.pop() if len(found) == 1 else None

    def _without_unit(self, text: str) -> str | None:
        rest, factor = wording.split_unit(text)
        return self.known.get(re.sub("(?:به|in)$", "", heading_key(rest)) if factor else heading_key(text))

    def count(self, row: Row) -> int:
        return len({self(cell) for cell in row} - {None})


class Question(Message):
    """A problem that the sender can settle with an `Answer`, in place of changing the file."""


def asked(problems: Iterable[Problem]) -> list[Problem]:
    return [replace(it, message=Question(it.message.text, **it.message.values)) for it in problems]


@dataclass(frozen=True)
class Answer:
    """What a sender said of a file that could be read in more than one way."""

    layout: str  # `headings.layout_of` that file; it holds for no other
    columns: Mapping[int, str] = field(default_factory=dict)  # by place; "" for one that is not needed
    units: Mapping[str, int] = field(default_factory=dict)  # rials to one of a column's; -1 for debts
    pages: bool | None = None  # whether the other sheets go on with the table


@dataclass
class Layout:
    sheet: Sheet
    top: int  # the place in `sheet.rows` of the headings, or of their lower row
    headings: list[str]
    found: list[str | None]  # the column that each heading names
    notes: list[Problem] = field(default_factory=list)
    headless: list[Sheet] = field(default_factory=list)  # the other visible sheets, which lack these headings
    settled: set[int] = field(default_factory=set)  # places of other columns that need no second look
    answer: Answer | None = None
    added: int = 0  # columns put before the file's own
    signed: bool = False  # a column of signs has been read
    undated: bool = False  # times of day were given their column's `day`

    @property
    def number(self) -> int:
        return self.sheet.numbers[self.top]

    @property
    def body(self) -> list[Row]:
        return self.sheet.rows[self.top + 1 :]

    @property
    def places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.found) if name}

    @property
    def answered_units(self) -> Mapping[str, int]:
        return self.answer.units if self.answer else {}

    def rank(self, columns: Sequence[Column]) -> tuple[int, int]:
        places = self.places
        return sum(c.name in places for c in columns if not c.optional), len(places)

    def heading(self, place: int) -> str:
        return self.headings[place] if place < len(self.headings) else ""

    def repeats(self, row: Row) -> bool:
        """Whether a row is the headings again, or one of their two rows."""
        above = self.sheet.rows[max(self.top - 1, 0) : self.top + 1]
        return any(sum(a == b != "" for a, b in zip(row, heads, strict=False)) > 1 for heads in above)


@dataclass
class Parsed:
    """One column of the file, before the rows that are not data are taken out."""

    column: Column
    place: int
    raw: list[Cell]
    values: list[Any]
    faults: Mapping[Cell, Message]
    odd: set[Cell]  # the cells that make a row worth a second look

    def holds_figures(self) -> bool:
        sample = (*self.values[:50], *self.values[-5:])
        return self.column.is_figure or any(type(value) in (int, Decimal) for value in sample)


def cell_at(row: Row, place: int) -> Cell:
    return row[place] if place < len(row) else ""


def words(cell: Cell) -> str:
    return wording.spelt(cells.written(cell))


def label(cell: Cell) -> str:
    return words(cell).strip(AROUND_LABEL)


@lru_cache(maxsize=1024)
def is_empty(cell: Cell) -> bool:
    """Blank, or only drawn: a rule or a logo."""
    return cells.is_blank(cell) or cell == PICTURE or (isinstance(cell, str) and bool(_RULE.fullmatch(cell)))


def texts(row: Row) -> tuple[str, ...]:
    return tuple(words(cell) for cell in row if not is_empty(cell))


def total_label(row: Row) -> str:
    labels = (label(cell) for cell in row if isinstance(cell, str) and cell)
    return next((text for text in labels if wording.TOTAL.fullmatch(text)), "")
