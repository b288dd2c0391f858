"""Find the table in a file: its sheet, its row of headings, and the place of each column."""

import difflib
import hashlib
import re
from collections.abc import Callable, Sequence
from itertools import zip_longest

from tahvil.message import Message, Problem, Refused, refuse_if
from tahvil.persian.text import tidy
from tahvil.tables import cells, groups, pages, shapes
from tahvil.tables.delimited import read_delimited
from tahvil.tables.grid import HEADING_ROWS, Row, Sheet
from tahvil.tables.layout import MESSAGES, Answer, Column, Layout, Names, asked, heading_key
from tahvil.tables.meaning import signs, times, units
from tahvil.tables.naming import Naming
from tahvil.tables.sheets import read_sheets

__all__ = [
    "MESSAGES",
    "Column",
    "Layout",
    "Names",
    "find",
    "layout_of",
    "locate",
    "locate_named",
    "looks_like",
    "missing",
]


def locate(data: bytes, columns: Sequence[Column], answers: Sequence[Answer] = ()) -> Layout:
    """The file's one table, with every page in it and each value in a cell of its own."""
    layouts = find(data, columns)
    if layouts and any(answer.layout.startswith(_of_headings(layouts[0])) for answer in answers):
        _follow(layouts, answers)
    if not layouts or not layouts[0].places:
        expected = " / ".join(f"{c.name} ({c.heading})" for c in columns if not c.optional)
        message = Message("No row of headings was found. The file needs: %(names)s.", names=expected)
        raise Refused(*asked([Problem(message)]))
    layout = layouts[0]
    of_sheets = pages.join(layout, layouts[1:], columns)
    for join in (groups.spread, shapes.under_merged_headings, times.join, signs.join, units.join):
        join(layout, columns)
    refuse_if(asked(_heading_problems(layout, columns)))
    refuse_if(asked(of_sheets))
    return layout


def locate_named(data: bytes, columns: Sequence[Column], naming: Naming) -> Layout:
    """As `locate`, for a file that must have just the headings that are named. `columns` are so headed."""
    layouts = find(data, columns)
    for layout in layouts:
        naming.apply(layout)
    if not layouts or not layouts[0].places:
        expected = " / ".join(column.heading for column in columns)
        raise Refused(Message("No row of headings was found. The file needs: %(names)s.", names=expected))
    layout = layouts[0]
    refuse_if(naming.problems(layout))
    refuse_if(pages.join(layout, layouts[1:], columns))
    times.join_named(layout, columns)
    return layout


def find(data: bytes, columns: Sequence[Column]) -> list[Layout]:
    """The likeliest headings of each sheet that has rows, best first."""
    names = Names(columns)
    sheets = [_split(sheet, names) for sheet in read_sheets(data, _scorer(names)) if sheet.rows]
    layouts = [_best_row(sheet, names, columns) for sheet in sheets]
    return sorted(
        layouts,
        key=lambda it: (it.rank(columns)[0], bool(it.places), not it.sheet.hidden, bool(it.body)),
        reverse=True,
    )


def _scorer(names: Names) -> Callable[[Row], int]:
    """Known headings tell the delimiter. Where there are none, the number of cells does."""
    return lambda row: 1000 * names.count(row) + min(len(row), 999)


def _split(sheet: Sheet, names: Names) -> Sheet:
    """Excel puts each line in one cell when it opens a CSV with another delimiter, and saves it so."""
    lines = [row[0] for row in sheet.rows[:HEADING_ROWS] if isinstance(row[0], str) and not any(row[1:])]
    if not any(names.count(re.split("[,;\t]", line, maxsplit=100)) > 1 for line in lines) or any(
        any(cell != "" for cell in row[1:]) for row in sheet.rows
    ):
        return sheet
    gaps = (min(b - a, 1000) for a, b in zip([0, *sheet.numbers], sheet.numbers, strict=False))
    text = "".join("\n" * gap + cells.written(row[0]) for gap, row in zip(gaps, sheet.rows, strict=True))
    split = read_delimited(text[1:].replace("\0", "") + "\n", names.count)
    split.name, split.hidden, split.margins = sheet.name, sheet.hidden, sheet.margins
    return split


def _best_row(sheet: Sheet, names: Names, columns: Sequence[Column]) -> Layout:
    texts = [list(map(cells.written, row)) for row in sheet.rows[:HEADING_ROWS]]
    layouts = [Layout(sheet, top, row, list(map(names, row))) for top, row in enumerate(texts)]
    wordy = [it for it in layouts if not re.search(r"\d", "".join(it.headings))]
    for top in (it.top for it in wordy if it.top):  # headings on two rows, some above and some below
        row = [_stacked(*pair, names) for pair in zip_longest(texts[top - 1], texts[top], fillvalue="")]
        layouts.append(Layout(sheet, top, row, list(map(names, row))))
    best = max(layouts, key=lambda layout: layout.rank(columns))
    if len(best.places) < 2 and wordy:  # to ask about: the fullest row of words, sooner than a title
        fullest = max(wordy, key=_width)
        best = fullest if _width(fullest) > _width(best) or not best.places else best
    best.headings = [tidy(heading) for heading in best.headings]
    _prefer_own_headings(best, names)
    if MESSAGES in best.headings:  # left in a mended copy, they would make a cleared row look filled
        x = best.headings.index(MESSAGES)
        sheet.rows = [(*row[:x], "", *row[x + 1 :]) for row in sheet.rows]
    return best


def _width(layout: Layout) -> int:
    return sum(map(bool, layout.headings))


def _stacked(upper: str, lower: str, names: Names) -> str:
    both = f"{upper} {lower}".strip()
    return next(filter(names, (both, lower, f"{lower} {upper}")), both)  # «خریدار» may stand over «کد»


def _prefer_own_headings(layout: Layout, names: Names) -> None:
    """A column's own heading wins over an alias, which may mean something else here."""
    exact = [names.own.get(heading_key(heading)) for heading in layout.headings]
    for place, name in enumerate(layout.found):
        if not exact[place] and exact.count(name) == 1:
            layout.found[place] = None


def layout_of(layouts: Sequence[Layout]) -> str:
    """The same for two files only if they have the same headings and say the same of units and signs."""
    said = {word for layout in layouts for word in pages.telling_words(layout.sheet)}
    others = {re.sub(r"\d+", "", layout.sheet.name) for layout in layouts[1:] if not layout.sheet.hidden}
    return _of_headings(layouts[0]) + _digest(repr((sorted(said), sorted(others))))


def _of_headings(layout: Layout) -> str:
    return _digest("|".join(map(heading_key, layout.headings)).rstrip("|"))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:20]


def _follow(layouts: list[Layout], answers: Sequence[Answer]) -> None:
    first, key = layouts[0], layout_of(layouts)
    if not (answer := next((it for it in answers if it.layout == key), None)):
        return
    for layout in [it for it in layouts if it.headings == first.headings]:
        places = range(max(len(layout.headings), max(answer.columns, default=0) + 1))
        layout.headings = [layout.heading(place) for place in places]
        layout.found = [answer.columns.get(place) or None for place in places]
    first.answer = answer
    first.notes.append(Problem(Message("The file was read by the answers given for this layout.")))


def _heading_problems(layout: Layout, columns: Sequence[Column]) -> list[Problem]:
    problems = []
    unknown = {
        heading_key(heading): heading
        for place, heading in enumerate(layout.headings)
        if heading and not layout.found[place] and place not in layout.settled and not layout.answer
    }
    for column in columns:
        places = [place for place, name in enumerate(layout.found) if name == column.name]
        if len(places) > 1:
            message = Message("This column appears twice. Keep one.")
        elif places:
            continue
        elif close := _resembling(column, unknown):
            message = looks_like(close, column)
        elif column.optional:
            continue
        else:
            message = missing(column)
        heading = layout.headings[places[0]] if places else ""
        problems.append(Problem(message, "", layout.number, column.name, heading))
    return problems


def missing(column: Column) -> Message:
    return Message("The column “%(heading)s” is missing.", heading=column.heading)


def looks_like(heading: str, column: Column) -> Message:
    return Message(
        "“%(found)s” looks like “%(heading)s”. Correct the heading, or rename it if it is another column.",
        found=heading,
        heading=column.heading,
    )


def _resembling(column: Column, unknown: dict[str, str]) -> str:
    """A misspelt optional column would otherwise count as empty."""
    for word in (column.name, column.heading):
        if close := difflib.get_close_matches(heading_key(word), unknown, 1, 0.85):
            return unknown[close[0]]
    return ""
