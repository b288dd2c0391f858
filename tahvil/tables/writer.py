"""Rows to spreadsheets that open correctly in Persian Excel, where text stays text."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from itertools import chain, islice
from typing import Any

import xlsxwriter

from tahvil.persian import dates
from tahvil.tables import allowance

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
Rows = Iterable[Sequence[Any]]
EXCEL_ROWS = 2**20
_EXCEL_DIGITS = 10**15
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def as_cell(value: Any) -> int | str:
    """A whole number that Excel can hold exactly, or else text."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "بله" if value else "خیر"
    if isinstance(value, int):
        return value if abs(value) < _EXCEL_DIGITS else str(value)
    if isinstance(value, Decimal):
        return f"{value.normalize():f}"
    if isinstance(value, datetime):
        return dates.format_moment(value)
    if isinstance(value, date | dates.Day):
        return dates.format_day(value)
    return dates.format_clock(value) if isinstance(value, time) else str(value)


def to_xlsx(sheets: Mapping[str, Rows]) -> bytes:
    """A right-to-left workbook. The first row of each sheet is its headings."""
    output = io.BytesIO()
    with Book(output) as book:
        for name, all_rows in sheets.items():
            rows = iter(all_rows)
            headings, more = next(rows, ()), list(islice(rows, 1))
            while True:  # Excel's sheets end, so a longer list goes on in another
                page = book.page(name)
                page.write_row(0, headings, book.heading)
                y = 0
                for y, row in enumerate(chain(more, islice(rows, EXCEL_ROWS - 2)), 1):
                    page.write_row(y, row)
                page.finish(0, y)
                if not (more := list(islice(rows, 1))):
                    break
    return output.getvalue()


class Book(xlsxwriter.Workbook):
    """Writes rows out as they come, so a long list takes little memory."""

    def __init__(self, output: io.BytesIO) -> None:
        super().__init__(output, {"constant_memory": True})
        self.heading = self.add_format({"bold": True, "bg_color": "#E8EEF0", "bottom": 1, "align": "right"})
        self.text = self.add_format({"num_format": "@", "align": "right"})
        self.whole = self.add_format({"num_format": "#,##0"})

    def page(self, name: str) -> "Page":
        return Page(self, self.add_worksheet(_sheet_name(name, self.sheetnames)))


class Page:
    def __init__(self, book: Book, sheet: Any) -> None:
        self.book, self.sheet = book, sheet
        self.widths: dict[int, int] = {}
        sheet.right_to_left()

    def write_row(self, y: int, row: Sequence[Any], style: Any = None) -> None:
        allowance.spend(len(row))
        for x, value in enumerate(row):
            self.write(y, x, value, style)

    def write(self, y: int, x: int, value: Any, style: Any = None) -> None:
        plain = as_cell(value)
        if isinstance(plain, int):
            self.sheet.write_number(y, x, plain, style or self.book.whole)
        elif plain.startswith("<r>"):  # XlsxWriter would take it for markup of its own, and not escape it
            self.sheet.write_rich_string(y, x, plain[0], plain[1], plain[2:], style or self.book.text)
        elif plain:
            self.sheet.write_string(y, x, plain, style or self.book.text)
        else:
            self.sheet.write_blank(y, x, None, style)
        self.widths[x] = max(self.widths.get(x, 8), len(str(plain)))

    def finish(self, top: int, bottom: int) -> None:
        """`top` is the row of headings."""
        self.sheet.freeze_panes(top + 1, 0)
        self.sheet.ignore_errors({"number_stored_as_text": f"A1:XFD{EXCEL_ROWS}"})
        if self.widths and bottom > top:
            self.sheet.autofilter(top, 0, bottom, max(self.widths))
        for x, width in self.widths.items():  # as text, so that a code typed later keeps its zeros
            self.sheet.set_column(
                x, x, min(width * 4 // 3 + 4, 70), self.book.text if bottom == top else None
            )


def _sheet_name(name: str, taken: Iterable[str]) -> str:
    name = re.sub(r"[][:*?/\\'\x00-\x1f]", " ", name)[:27].strip() or "-"
    used = [other.lower() for other in taken]
    choices = chain([name], (f"{name} {number}" for number in range(2, len(used) + 3)))
    return next(choice for choice in choices if choice.lower() not in used)


def to_csv(rows: Rows) -> bytes:
    """UTF-8 with the mark that Excel needs. Text that Excel would run as a formula gets an apostrophe."""
    output = io.StringIO()
    csv.writer(output).writerows([_inert(value) for value in row] for row in rows)
    return output.getvalue().encode("utf-8-sig")


def _inert(value: Any) -> int | str:
    if type(value) is int or (type(value) is str and (not value or value[0].isalnum())):  # most cells
        return value
    plain = as_cell(value)
    if isinstance(plain, int) or isinstance(value, int | Decimal):
        return plain
    risky = plain.startswith(("\t", "\r")) or plain.lstrip().startswith(_FORMULA_STARTS)
    return f"'{plain}" if risky else plain
