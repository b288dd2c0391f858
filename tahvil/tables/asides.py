"""Rows under the headings that are not data: totals, repeated headings and footers.

Only rows that already look odd come here, so an ordinary file pays nothing for it.
"""

import re
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from itertools import compress
from typing import Any

from tahvil.message import Message, Problem, Refused
from tahvil.persian.text import code
from tahvil.tables import cells
from tahvil.tables.grid import Broken, Cell, Row
from tahvil.tables.headings import Column, Layout, Names

# Looked up in every column at no cost. Other spellings are caught on the last rows, or by their faults.
LABELS = frozenset(("جمع", "جمع کل", "جمع كل", "جمع صفحه", "مجموع", "Total", "TOTAL", "total", "Subtotal"))
_WORD = r"(?:(?:سر ?)?جمع(?:کل)?|مجموع|(?:grand|sub)?[ -]?totals?|sum)"
_PLAIN_LABEL = re.compile(rf"{_WORD}(?: (?:کل|نهایی|صفحه))?|کل")
_LABEL = re.compile(rf"{_WORD}(?:[ :(].*)?|.* {_WORD}|کل")
_FOOTER = re.compile(
    r"(?:تهیه|تنظیم|تایید|تأیید|امضا|مهر و|تاریخ|زمان|ساعت|صفحه|پایان|تعداد|کاربر|گزارش|توضیح|منبع)"
    r"|(?:page|printed|generated|exported|prepared|signature|end of|report|source|notes?|count)\b"
    r"|#+ |\(?\d+ (?:rows?|records?|ردیف|رکورد)"
)
_RULE = re.compile(r"[-=_*—–─+| ]*")
_PROSE = re.compile(r"[^\W\d_]{2}\b.* [^\W\d_]{2,}\b")
_RUN_TOGETHER = re.compile(r"[;|]|,.*,|\s\d+\s+\d+(?:\s|$)|\d{6}")
_UNIT = re.compile(r"\(?(?:به )?(?:ریال|rials?|irr|عدد|قرارداد)\)?")
_FOOTER_ROWS = 30
_FIGURES = (cells.integer, cells.count, cells.positive, cells.decimal)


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
        return self.column.parse in _FIGURES or any(type(value) in (int, Decimal) for value in sample)


@lru_cache(maxsize=1024)
def _words(cell: Cell) -> str:
    return code(cells.written(cell)[:300]).lower()


@lru_cache(maxsize=1024)
def _is_empty(cell: Cell) -> bool:
    return cells.is_blank(cell) or (isinstance(cell, str) and bool(_RULE.fullmatch(cell)))


class Sorter:
    """Is asked about rows in the order of the file."""

    def __init__(self, layout: Layout, body: list[Row], numbers: list[int], parsed: list[Parsed]) -> None:
        self.layout, self.body, self.numbers, self.parsed = layout, body, numbers, parsed
        self.names = Names([p.column for p in parsed])
        self.figures = [p for p in parsed if p.holds_figures()]
        self.keys = [p for p in parsed if not p.holds_figures()]
        self.titles = {self._texts(row) for row in layout.sheet.rows[: layout.top]}
        self.dropped: list[int] = []
        self.problems: list[Problem] = []
        self.notes: list[Problem] = []
        self.added = 0  # how many rows `sums` covers
        self.sums: dict[str, Any] = {p.column.name: 0 for p in self.figures}
        self.marks: dict[str, set[Any]] = {name: {0} for name in self.sums}  # the sums at each totals row
        self.opening: list[tuple[Parsed, int]] = []
        self.last = self._last_data_row()

    def _texts(self, row: Row) -> tuple[str, ...]:
        return tuple(_words(cell) for cell in row if not _is_empty(cell))

    def _faults(self, at: int) -> int:
        return sum(p.raw[at] in p.faults for p in self.parsed)

    def _last_data_row(self) -> int:
        tail = range(len(self.body) - 1, max(len(self.body) - _FOOTER_ROWS, -1), -1)
        return next((at for at in tail if not self._faults(at) and not self._label(at)), tail.stop)

    def is_aside(self, at: int) -> bool:
        if self._is_known(at):
            return False
        texts = self._texts(self.body[at])
        aside = not texts or self._repeats_headings(at) or self._is_totals(at) or self._is_remark(at, texts)
        if aside:
            self.dropped.append(at)
        return aside

    def finish(self) -> None:
        if self.opening:
            self._add_up(len(self.body))
            self.marks = {name: {0} for name in self.sums}
            self.problems += filter(None, (self._check(p, at, True) for p, at in self.opening))

    def _repeats_headings(self, at: int) -> bool:
        filled = [p for p in self.parsed if not _is_empty(p.raw[at])]
        named = (self.names(p.raw[at]) == p.column.name or _UNIT.fullmatch(_words(p.raw[at])) for p in filled)
        return len(filled) >= (1 if at == 0 else min(2, len(self.parsed))) and all(named)

    def _is_remark(self, at: int, texts: tuple[str, ...]) -> bool:
        """Never a row that could be a client's with cells missing, or typed with another delimiter."""
        filled = [p for p in self.parsed if not _is_empty(p.raw[at])]
        sound = [p for p in filled if p.raw[at] not in p.faults]
        if not filled and len(texts) == 1 and texts[0].isdigit():
            return True  # a row number in a template's unused row
        footer = len(texts) <= 4 and (len(sound) <= 2 or ":" in texts[0]) and self._is_footer(at, texts)
        if not self._faults(at):  # only its wording can show that it is no client's
            if not (footer and re.search("[ :]", texts[0]) and self._starts_with_codes()):
                return False
        elif not (footer or texts in self.titles or (len(texts) == 1 and self._is_closing(at, texts[0]))):
            return False
        self._note(Message("This row is not data, and was skipped: “%(text)s”.", text=texts[0][:60]), at)
        return True

    def _starts_with_codes(self) -> bool:
        first = min(self.parsed, key=lambda p: p.place).column.parse
        return first is cells.code or isinstance(first, cells.KnownCodes)

    def _is_closing(self, at: int, text: str) -> bool:
        """A lone sentence below the table."""
        if at <= self.last or not _PROSE.search(text) or _RUN_TOGETHER.search(text):
            return False
        if self.numbers[at] - 1 not in self.numbers[at - 1 : at] or at - 1 in self.dropped[-1:]:
            return True  # set apart by a blank row or the totals
        leftmost = min(self.parsed, key=lambda p: p.place)
        filled = [p for p in self.parsed if not _is_empty(p.raw[at])]
        return all(p is leftmost and p.column.parse is not cells.name for p in filled)

    def _is_footer(self, at: int, texts: tuple[str, ...]) -> bool:
        first = next(cell for cell in self.body[at] if not _is_empty(cell))
        named = any(p.raw[at] == first and p.column.parse is cells.name for p in self.parsed)
        like_a_code = len(texts) > 1 and texts[0].isascii() and " " not in texts[0]
        marked = ":" in texts[0] or not (named or like_a_code)
        return marked and bool(_FOOTER.match(texts[0]))

    def _is_known(self, at: int) -> bool:
        """Whether the row names a real client, broker or symbol, whatever its code looks like."""
        return any(
            isinstance(p.column.parse, cells.KnownCodes)
            and p.values[at] in p.column.parse.codes
            and not _is_empty(p.raw[at])
            for p in self.keys
        )

    def _label(self, at: int) -> str:
        texts = (_words(cell).strip(" :.*-=") for cell in self.body[at] if isinstance(cell, str) and cell)
        return next((text for text in texts if _LABEL.fullmatch(text)), "")

    def _is_totals(self, at: int) -> bool:
        label = self._label(at)
        filled = [_words(p.raw[at]).strip(" :.*-=") for p in self.keys if not _is_empty(p.raw[at])]
        if label in filled:
            filled.remove(label)
        given = [p for p in self.figures if not _is_empty(p.raw[at]) and self._label_of(p, at) != label]
        unsound = self._faults(at) > 0 or any(
            p.column.parse is not cells.name and not label.isascii() and self._label_of(p, at) == label
            for p in self.keys
        )
        counts = [text.split(" ")[0] for text in filled] == [str(at - len(self.dropped))]
        if filled and not (label and unsound and counts):
            return False  # it names someone, unless that is the count of rows
        if not label and not (given and self._faults(at)):
            return False
        if label and not given and not (_PLAIN_LABEL.fullmatch(label) and unsound):
            return False
        if label and at == len(self.dropped):  # above the rows that it adds up
            self.opening += [(p, at) for p in given]
            given = []
        self._add_up(at)
        wrong = [problem for p in given if (problem := self._check(p, at, bool(label)))]
        if not label and (wrong or not any(p.column.summed for p in given)):
            return False  # a row that has lost its client, as likely as not
        self.problems += wrong
        for name, total in self.sums.items():
            self.marks[name].add(total)
        if not wrong:
            self._note(Message("This row holds totals, and was not counted."), at)
        return True

    def _label_of(self, parsed: Parsed, at: int) -> str:
        return _words(parsed.raw[at]).strip(" :.*-=")

    def _add_up(self, at: int) -> None:
        """Brings `sums` up to this row. A sum is None once a cell of its column could not be read."""
        skipped = set(self.dropped[bisect_left(self.dropped, self.added) :])
        places = [place for place in range(self.added, at) if place not in skipped]
        for p in self.figures:
            name = p.column.name
            if self.sums[name] is None or any(p.raw[place] in p.faults for place in places):
                self.sums[name] = None
            else:
                self.sums[name] += sum(p.values[place] or 0 for place in places)
        self.added = at

    def _check(self, parsed: Parsed, at: int, labelled: bool) -> Problem | None:
        cell, name = parsed.raw[at], parsed.column.name
        total = self.sums[name]
        if not parsed.column.summed or (labelled and (total is None or cell == Broken("="))):
            return None
        try:
            stated: Any = cells.decimal(cell) if isinstance(total, Decimal) else cells.integer(cell)
        except Refused as refusal:
            return Problem(refusal.problems[0].message, "", self.numbers[at], name)
        # A subtotal runs from an earlier totals row, and a grand total from the top.
        grand = bool(re.search(r"کل$|grand", self._label(at)))
        if total is not None and total - stated in ({0} if grand else self.marks[name]):
            return None
        message = Message(
            "The total here is %(stated)s, but the rows add up to %(sum)s. "
            "Look for a missing or changed row.",
            stated=stated if isinstance(stated, int) else str(stated),
            sum=total if isinstance(total, int) else str(total),
        )
        return Problem(message, "", self.numbers[at], name)

    def _note(self, message: Message, at: int) -> None:
        self.notes.append(Problem(message, row=self.numbers[at]))


def suspects(parsed: Sequence[Parsed]) -> list[int]:
    """The places of the rows that hold one of each column's `odd` cells, and of the last few rows."""
    height = len(parsed[0].raw)
    found = set(range(max(height - 5, 0), height))
    for column in parsed:
        if column.odd:
            found.update(compress(range(height), map(column.odd.__contains__, column.raw)))
    return sorted(found)


def is_data(row: Row, places: Mapping[str, int], columns: Sequence[Column]) -> bool:
    """Whether a row outside the table would pass as one of its own, so that skipping it would lose it."""
    found = [(c, row[places[c.name]]) for c in columns if places.get(c.name, len(row)) < len(row)]
    filled = [(column, cell) for column, cell in found if not _is_empty(cell)]
    texts = [_words(cell) for _, cell in filled]
    needed = sum(not column.optional for column in columns)
    if len(filled) < 2 or sum(not column.optional for column, _ in filled) < needed:
        return False
    if not re.search(r"\d", "".join(texts)) or _FOOTER.match(texts[0]) or _LABEL.fullmatch(texts[0]):
        return False
    try:
        values = [(column, column.parse(cell)) for column, cell in filled]
    except Refused:
        return False
    keys = (value for column, value in values if column.parse is not cells.name and not column.optional)
    return not any(isinstance(value, str) and re.search("[ :]", value) for value in keys)
