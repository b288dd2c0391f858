"""Find the table in a file: its sheet, its row of headings, and the place of each column."""

import difflib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any

from tahvil.message import Message, Problem, Refused, listing, refuse_if
from tahvil.persian.text import code, fold, tidy
from tahvil.tables import cells
from tahvil.tables.delimited import read_delimited
from tahvil.tables.grid import Cell, Row, Sheet
from tahvil.tables.sheets import read_sheets

MESSAGES = "پیام سامانه"  # the heading of the column that `annotate` adds
_HEADING_ROWS = 50  # how far down the headings may be, not counting blank rows
_MOST_SHEETS = 200
_QUIET = {fold(word) for word in ("ردیف", "شماره ردیف", "row", "row no", "no", "#", "index", MESSAGES)}
_RIALS = re.compile(r"(?:به|in)?(?:ریال|rials?|irr)$")
_OTHER_UNIT = (
    r"تومان|\btomans?\b|(?:هزار|میلیون|میلیارد)\W?ریال|(?:thousand|million|billion)s?(?: of)? rials?"
)
_SCALED = re.compile(rf"{_OTHER_UNIT}|هزار|میلیون|میلیارد|thousand|million|billion|000|دلار|usd|\$")
_SCALED_TITLE = re.compile(rf"(?:ارقام|مبالغ|اعداد|واحد|amounts?|figures?|unit|\().{{0,20}}(?:{_OTHER_UNIT})")


@dataclass(frozen=True)
class Column:
    name: str
    heading: str  # in Persian
    parse: Callable[[Cell], Any]
    optional: bool = False
    default: Any = None  # of an optional column's empty cells
    aliases: tuple[str, ...] = ()
    summed: bool = True  # False for a figure that a totals row does not add up, such as a price


class Names:
    """Tells which column a heading names."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self.own = {_key(word): c.name for c in columns for word in (c.heading, c.name)}
        self.known = {_key(word): c.name for c in columns for word in c.aliases} | self.own
        self.seen: dict[str, str | None] = {}

    def __call__(self, cell: Cell) -> str | None:
        text = cells.written(cell)
        if text not in self.seen:
            self.seen[text] = self._match(text) if len(text) <= 120 else None
        return self.seen[text]

    def _match(self, text: str) -> str | None:
        text = text.replace("?", "ی")  # Windows-1256 has no Persian ی
        for key in (_key(text), _RIALS.sub("", _key(text))):
            if key in self.known:
                return self.known[key]
        # "balance (rial)", "client / کد مشتری"; but "balance (yesterday)" is another column.
        parts = [_key(part) for part in re.split(r"[()[\]/|\n]", text)]
        rest = [p for p in parts if p and not (_RIALS.match(p) or _SCALED.search(p) or p in _REMARKS)]
        found = {self.known.get(part) for part in rest}
        return found.pop() if len(found) == 1 else None

    def count(self, row: Row) -> int:
        return len({self(cell) for cell in row} - {None})


def _key(text: str) -> str:
    return re.sub(r"""[.:*"'«»()[\]]""", "", fold(text))


_REMARKS = {
    _key(w) for w in ("اختیاری", "الزامی", "اجباری", "optional", "required", "عدد", "قرارداد", "شمسی")
}


@dataclass
class Layout:
    sheet: Sheet
    top: int  # the place in `sheet.rows` of the headings, or of their lower row
    headings: list[str]
    found: list[str | None]  # the column that each heading names
    notes: list[Problem] = field(default_factory=list)
    headless: list[Sheet] = field(default_factory=list)  # the other visible sheets that have no headings

    @property
    def number(self) -> int:
        return self.sheet.numbers[self.top]

    @property
    def body(self) -> list[Row]:
        return self.sheet.rows[self.top + 1 :]

    @property
    def places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.found) if name}

    def rank(self, columns: Sequence[Column]) -> tuple[int, int]:
        places = self.places
        return sum(c.name in places for c in columns if not c.optional), len(places)


def find(data: bytes, columns: Sequence[Column]) -> list[Layout]:
    """The likeliest headings of each sheet that has rows, best first."""
    names = Names(columns)
    sheets = [_split(sheet, names) for sheet in read_sheets(data, names.count) if sheet.rows]
    if len(sheets) > _MOST_SHEETS:
        raise Refused(Message("The file has more than %(most)s sheets.", most=_MOST_SHEETS))
    layouts = [_best_row(sheet, names, columns) for sheet in sheets]
    return sorted(
        layouts,
        key=lambda it: (it.rank(columns)[0], bool(it.places), not it.sheet.hidden, bool(it.body)),
        reverse=True,
    )


def _split(sheet: Sheet, names: Names) -> Sheet:
    """Excel puts each line in one cell when it opens a CSV with another delimiter, and saves it so."""
    lines = [row[0] for row in sheet.rows[:_HEADING_ROWS] if isinstance(row[0], str) and not any(row[1:])]
    if not any(names.count(re.split("[,;\t]", line, maxsplit=100)) > 1 for line in lines) or any(
        any(cell != "" for cell in row[1:]) for row in sheet.rows
    ):
        return sheet
    gaps = (min(b - a, 1000) for a, b in zip([0, *sheet.numbers], sheet.numbers, strict=False))
    text = "".join("\n" * gap + cells.written(row[0]) for gap, row in zip(gaps, sheet.rows, strict=True))
    split = read_delimited(text[1:].replace("\0", "") + "\n", names.count)
    split.name, split.hidden = sheet.name, sheet.hidden
    return split


def _best_row(sheet: Sheet, names: Names, columns: Sequence[Column]) -> Layout:
    texts = [list(map(cells.written, row)) for row in sheet.rows[:_HEADING_ROWS]]
    layouts = [Layout(sheet, top, row, list(map(names, row))) for top, row in enumerate(texts)]
    for top in range(1, len(texts)):  # headings on two rows, some above and some below
        if not re.search(r"\d", "".join(texts[top])):
            row = [_stacked(*pair, names) for pair in zip_longest(texts[top - 1], texts[top], fillvalue="")]
            layouts.append(Layout(sheet, top, row, list(map(names, row))))
    best = max(layouts, key=lambda layout: layout.rank(columns))
    best.headings = [tidy(heading) for heading in best.headings]
    if MESSAGES in best.headings:  # left in a mended copy, they would make a cleared row look filled
        x = best.headings.index(MESSAGES)
        sheet.rows = [(*row[:x], "", *row[x + 1 :]) for row in sheet.rows]
    return best


def _stacked(upper: str, lower: str, names: Names) -> str:
    both = f"{upper} {lower}".strip()
    return lower if names(lower) and not names(both) else both


def locate(data: bytes, columns: Sequence[Column]) -> Layout:
    layouts = find(data, columns)
    if not layouts or not layouts[0].places:
        expected = " / ".join(f"{c.name} ({c.heading})" for c in columns if not c.optional)
        raise Refused(Message("No row of headings was found. The file needs: %(names)s.", names=expected))
    layout = layouts[0]
    refuse_if(_heading_problems(layout, columns))
    _check_sheets(layout, layouts[1:], columns)
    layout.headless = [other.sheet for other in layouts[1:] if not other.places and not other.sheet.hidden]
    for heading, name in zip(layout.headings, layout.found, strict=True):
        if heading and not name and _key(heading) not in _QUIET:
            unused = Message("The column “%(heading)s” is not used.", heading=heading[:80])
            layout.notes.append(Problem(unused, row=layout.number))
    return layout


def _check_sheets(layout: Layout, others: list[Layout], columns: Sequence[Column]) -> None:
    sheet = layout.sheet
    if sheet.hidden:
        raise Refused(Message("The table is on the hidden sheet “%(name)s”. Unhide it.", name=sheet.name))
    rivals = [
        other.sheet.name
        for other in others
        if other.places and other.rank(columns)[0] == layout.rank(columns)[0] and not other.sheet.hidden
        if other.body and (other.found, other.body) != (layout.found, layout.body)
    ]
    if rivals:
        raise Refused(
            Message(
                "More than one sheet has these columns: %(names)s. Keep only the one you mean.",
                names=listing([sheet.name, *rivals]),
            )
        )
    if others:
        skipped = listing(other.sheet.name for other in others)
        message = Message("Sheet “%(name)s” was read, and not: %(others)s.", name=sheet.name, others=skipped)
        layout.notes.append(Problem(message))
    if sheet.hidden_rows:
        message = Message("Hidden or filtered rows were read too: %(count)s.", count=sheet.hidden_rows)
        layout.notes.append(Problem(message))


def _heading_problems(layout: Layout, columns: Sequence[Column]) -> list[Problem]:
    own, problems = Names(columns).own, []
    unknown = {_key(h): h for h, name in zip(layout.headings, layout.found, strict=True) if h and not name}
    for column in columns:
        places = [place for place, name in enumerate(layout.found) if name == column.name]
        exact = [place for place in places if _key(layout.headings[place]) in own]
        if len(exact) == 1:  # a column's own heading wins over an alias, which may mean something else here
            for place in set(places) - set(exact):
                if not _SCALED.search(code(layout.headings[place]).lower()):
                    layout.found[place] = None
            places = [place for place in places if layout.found[place]]
        heading = layout.headings[places[0]] if places else ""
        if len(places) > 1:
            message = Message("This column appears twice. Keep one.")
        elif places and _key(heading) not in Names([column]).known and _SCALED.search(code(heading).lower()):
            message = _in_rials(heading)
        elif places:
            continue
        elif close := _resembling(column, unknown):
            message = Message(
                "“%(found)s” looks like “%(heading)s”. "
                "Correct the heading, or rename it if it is another column.",
                found=close,
                heading=column.heading,
            )
        elif column.optional:
            continue
        else:
            message = Message("The column “%(heading)s” is missing.", heading=column.heading)
        problems.append(Problem(message, "", layout.number, column.name, heading))
    for number, row in zip(layout.sheet.numbers, layout.sheet.rows[: layout.top], strict=False):
        title = code(" ".join(map(cells.written, row))[:500]).lower()
        if scaled := _SCALED_TITLE.search(title):
            problems.append(Problem(_in_rials(scaled[0].lstrip("(")), row=number))
    return problems


def _resembling(column: Column, unknown: dict[str, str]) -> str:
    """A misspelt optional column would otherwise count as empty."""
    for word in (column.name, column.heading):
        if close := difflib.get_close_matches(_key(word), unknown, 1, 0.85):
            return unknown[close[0]]
    return ""


def _in_rials(text: str) -> Message:
    return Message("“%(text)s” names another unit. Write amounts in whole rials, and remove it.", text=text)
