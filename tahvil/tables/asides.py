"""Rows under the headings that are not data: totals, repeated headings and footers.

Only rows that already look odd come here, so an ordinary file pays nothing for it.
"""

import re
from collections.abc import Mapping, Sequence
from itertools import compress

from tahvil.message import Message, Refused
from tahvil.tables import cells, wording
from tahvil.tables.grid import Row
from tahvil.tables.layout import Column, Layout, Parsed, is_empty, texts, total_label, words
from tahvil.tables.totals import Totals

__all__ = ["LABELS", "Parsed", "Sorter", "is_data", "suspects"]

# Looked up in every column at no cost. Other spellings are looked for among a column's distinct cells.
LABELS = frozenset(("جمع", "جمع کل", "جمع كل", "جمع صفحه", "مجموع", "Total", "TOTAL", "total", "Subtotal"))
_PROSE = re.compile(r"[^\W\d_]{2}\b.* [^\W\d_]{2,}\b")
_RUN_TOGETHER = re.compile(r"[;|]|,.*,|\s\d+\s+\d+(?:\s|$)|\d{6}")
_FOOTER_ROWS = 30


class Sorter(Totals):
    """Is asked about rows in the order of the file."""

    def __init__(self, layout: Layout, body: list[Row], numbers: list[int], parsed: list[Parsed]) -> None:
        super().__init__(layout, body, numbers, parsed)
        self.titles = {texts(row) for row in layout.sheet.rows[: layout.top]}
        self.last = self._last_data_row()

    def _last_data_row(self) -> int:
        tail = range(len(self.body) - 1, max(len(self.body) - _FOOTER_ROWS, -1), -1)
        sound = (at for at in tail if not self.faults(at) and not total_label(self.body[at]))
        return next((at for at in sound if len(texts(self.body[at])) >= min(2, len(self.parsed))), tail.stop)

    def is_aside(self, at: int) -> bool:
        if self._is_known(at):
            return False
        said = texts(self.body[at])
        aside = not said or self.is_heading(at) or self._is_totals(at) or self._is_remark(at, said)
        if aside:
            if said and (self.is_heading(at) or wording.PAGE.search(said[-1])):
                self._mark(at)
            self.dropped.append(at)
        return aside

    def _is_remark(self, at: int, said: tuple[str, ...]) -> bool:
        """Never a row that could be a client's with cells missing, or typed with another delimiter."""
        if len(said) == 1 and said[0].isdigit() and not self.filled(at):
            return True  # a row number in a template's unused row
        if len(said) > 1 and wording.PAGE.fullmatch(line := " ".join(said)):
            said = (line,)  # a page's number, over several cells
        footer, closing = self._is_footer(at, said), len(said) == 1 and self._is_closing(at, said[0])
        if self.faults(at):
            remark = footer or closing or self._is_title(said)
        else:  # it would pass as data, so only its wording can show that it is none
            prose = (footer or (closing and len(self.parsed) > 1)) and re.search("[ :]", said[0])
            remark = _is_dated_page(said) or (
                self._starts_with_codes() and bool(prose or self._is_label(said))
            )
        if remark:
            self._note(Message("This row is not data, and was skipped: “%(text)s”.", text=said[0][:60]), at)
        return remark

    def _is_label(self, said: tuple[str, ...]) -> bool:
        """In a list of codes and names: "Total, 12" or «امضا، مدیر», whose first word could be a code."""
        word = len(said) == 2 and (
            wording.FOOTER.fullmatch(said[0]) or wording.PLAIN_TOTAL.fullmatch(said[0])
        )
        named = any(p.column.parse is cells.name for p in self.parsed)
        return bool(word) and named and not (said[0].isascii() and re.search(r"[^\W\d]", said[1]))

    def _is_title(self, said: tuple[str, ...]) -> bool:
        """One of the titles again, whatever its page number, or a line that only gives the unit."""
        if len(said) <= 2 and not re.search(r"\d", text := " ".join(said)) and wording.is_unit(text):
            return True
        return said in self.titles or _unpaged(said) in map(_unpaged, self.titles)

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
        return all(p is leftmost and p.column.parse is not cells.name for p in self.filled(at))

    def _is_footer(self, at: int, said: tuple[str, ...]) -> bool:
        sound = [p for p in self.filled(at) if p.raw[at] not in p.faults]
        worded = ":" in said[0] or (" " in said[0] and not self.figures)
        if len(said) > 4 or (len(sound) > 2 and not worded):
            return False
        amounts = [p for p in sound if p.column.is_figure and p.values[at]]
        if len(amounts) > 1 and not (wording.WHEN.match(said[0]) or wording.PAGE_NAME.match(said[0])):
            return False
        first = next(cell for cell in self.body[at] if not is_empty(cell))
        named = any(p.raw[at] == first and p.column.parse is cells.name for p in self.parsed)
        like_a_code = len(said) > 1 and said[0].isascii() and " " not in said[0]
        marked = ":" in said[0] or not (named or like_a_code) or wording.PAGE.fullmatch(said[0])
        return _is_dated_page(said) or bool(marked and wording.FOOTER.match(said[0]))

    def _is_known(self, at: int) -> bool:
        """Whether the row names a real client, broker or symbol, whatever its code looks like."""
        return any(
            isinstance(p.column.parse, cells.KnownCodes)
            and p.values[at] in p.column.parse.codes
            and not is_empty(p.raw[at])
            for p in self.keys
        )


def _is_dated_page(said: tuple[str, ...]) -> bool:
    """A date, and then only a page's number or a time of day."""
    dated = len(said) == 2 and re.match(r"\d+[/-]\d+[/-]", said[0])
    return bool(dated and (wording.PAGE.fullmatch(said[1]) or re.fullmatch(r"\d\d?(?::\d\d){1,2}", said[1])))


def _unpaged(said: tuple[str, ...]) -> str:
    return wording.PAGE.sub("", " ".join(said)).strip()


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
    found = [(c, row[places[c.name]]) for c in columns if 0 <= places.get(c.name, -1) < len(row)]
    filled = [(column, cell) for column, cell in found if not is_empty(cell)]
    said = [words(cell) for _, cell in filled]
    needed = sum(not column.optional for column in columns)
    if len(filled) < 2 or sum(not column.optional for column, _ in filled) < needed:
        return False
    if (
        not re.search(r"\d", "".join(said))
        or wording.FOOTER.match(said[0])
        or wording.TOTAL.fullmatch(said[0])
    ):
        return False
    try:
        values = [(column, column.parse(cell)) for column, cell in filled]
    except Refused:
        return False
    keys = (value for column, value in values if column.parse is not cells.name and not column.optional)
    return not any(isinstance(value, str) and re.search("[ :]", value) for value in keys)
