"""A copy of a refused file with each problem beside its row, to be mended and sent again."""

import io
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime
from typing import Any

from tahvil.message import Problem, Refused
from tahvil.persian.display import say
from tahvil.tables import cells, wording
from tahvil.tables.grid import HEADING_ROWS, Broken, Cell, Merged, Sheet
from tahvil.tables.headings import MESSAGES, Column, Layout, find
from tahvil.tables.pages import on_page, telling_words
from tahvil.tables.writer import EXCEL_ROWS, Book, Page, to_xlsx

_REMARKS = "نوشته‌های کنار جدول"
_SHOWN_SCALED = "در فایل اصلی، ارقام به هزار یا میلیون نشان داده می‌شد."


def with_messages(data: bytes, problems: Sequence[Problem], columns: Sequence[Column]) -> bytes:
    """An xlsx in which rows keep their numbers. A file that has no table gives the messages alone."""
    try:
        layouts = find(data, columns)
    except Refused:
        layouts = []
    if not layouts or layouts[0].sheet.numbers[-1] > EXCEL_ROWS:
        return to_xlsx({"Tahvil": [[MESSAGES], *([say(problem)] for problem in problems)]})
    output = io.BytesIO()
    with Book(output) as book:
        # Were a sheet or a word about units left out, sending the copy back would lose it by accident.
        first, others = layouts[0], [other for other in layouts[1:] if not other.sheet.hidden]
        pages = [[p for p in problems if p.file.endswith(on_page("", other.sheet.name))] for other in others]
        elsewhere = {id(problem) for page in pages for problem in page}
        _copy(book.page(first.sheet.name or "Tahvil"), first, [p for p in problems if id(p) not in elsewhere])
        for other, own in zip(others, pages, strict=True):
            _copy(book.page(other.sheet.name), other, own)
        if remarks := _remarks(first.sheet):
            page = book.page(_REMARKS)
            for y, text in enumerate(remarks):
                page.write(y, 0, text)
            page.finish(0, 0)
    return output.getvalue()


def _remarks(sheet: Sheet) -> list[str]:
    said = [text for _, text in sheet.margins if wording.qualifies(text)]
    scaled = sheet.shows_scaled and telling_words(sheet, HEADING_ROWS) - {"ریال"}
    return [*said, *([_SHOWN_SCALED] if scaled else [])]


def _copy(page: Page, layout: Layout, problems: Sequence[Problem]) -> None:
    """The messages come first: in sight at once, and clear of a row that has too many cells."""
    book, sheet, top = page.book, layout.sheet, layout.number
    said, marked = _by_row(layout, problems)
    red = book.add_format({"font_color": "#A4262C", "text_wrap": True, "valign": "top", "align": "right"})
    pink = {"bg_color": "#FDE7E9", "align": "right"}
    wrong = {kind: book.add_format({**pink, "num_format": kind}) for kind in ("@", "0")}
    number_style = book.add_format({"num_format": "0"})
    old = layout.headings.index(MESSAGES) if MESSAGES in layout.headings else None
    for number, row in zip(sheet.numbers, sheet.rows, strict=True):
        if number == top and (layout.places or problems):
            page.write(number - 1, 0, MESSAGES, book.heading)
        elif number in said:
            page.write(number - 1, 0, "\n".join(said[number]), red)
        kept = [(x, cell) for x, cell in enumerate(layout.headings if number == top else row) if x != old]
        for place, (x, cell) in enumerate(kept, 1):
            value = _copied(cell, (number, x) in marked)
            style = number_style if isinstance(value, int) else None
            if (number, x) in marked:
                style = wrong["0" if style else "@"]
            page.write(number - 1, place, value, book.heading if number == top and not style else style)
    below = max(sheet.numbers[-1], top + 1)
    if below not in sheet.numbers[-1:] and below in said:
        page.write(below - 1, 0, "\n".join(said[below]), red)
    page.widths[0] = 50
    page.finish(top - 1, below - 1)


def _by_row(layout: Layout, problems: Sequence[Problem]) -> tuple[dict[int, list[str]], set[tuple[int, int]]]:
    """Problems of the whole file, or of its headings, go beside the first row under the headings."""
    said: dict[int, list[str]] = defaultdict(list)
    marked, places = set(), layout.places
    rows = set(layout.sheet.numbers) - {layout.number}
    first = next(iter(layout.sheet.numbers[layout.top + 1 : layout.top + 2]), layout.number + 1)
    for problem in problems:
        if problem.row and problem.row in rows:
            said[problem.row].append(say(replace(problem, row=None)))
        else:
            said[first].append(say(problem))
        if problem.row and problem.column in places:
            marked.add((problem.row, places[problem.column]))
    return said, marked


def _copied(cell: Cell, refused: bool) -> Any:
    """What reads as the cell did: a number stays a number, and what was refused is refused again."""
    if isinstance(cell, Merged):
        return "#N/A" if refused else _copied(cell.cell, refused)
    if isinstance(cell, Broken):
        return cell.shown if cell.shown in cells.ERRORS else "#N/A"
    if isinstance(cell, date):
        try:
            return cells.moment(cell) if isinstance(cell, datetime) else cells.day(cell)
        except Refused:
            return str(cell)
    text = cells.written(cell)
    if isinstance(cell, float) and text.lstrip("-").isdigit():
        return int(text)
    return text
