"""Rows to spreadsheets that open correctly in Persian Excel, where text stays text."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

import xlsxwriter

from tahvil.persian import dates

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
Rows = Iterable[Sequence[Any]]
_EXCEL_DIGITS = 10**15
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _plain(value: Any) -> int | str:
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
    with xlsxwriter.Workbook(output, {"in_memory": True}) as book:
        heading = book.add_format({"bold": True, "bg_color": "#E8EEF0", "bottom": 1})
        as_text = book.add_format({"num_format": "@", "align": "right"})
        as_number = book.add_format({"num_format": "#,##0"})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(_sheet_name(name, book.sheetnames))
            sheet.right_to_left()
            sheet.freeze_panes(1, 0)
            widths: dict[int, int] = {}
            for y, row in enumerate(rows):
                for x, value in enumerate(map(_plain, row)):
                    if isinstance(value, int):
                        sheet.write_number(y, x, value, as_number)
                    else:
                        sheet.write_string(y, x, value, as_text if y else heading)
                    widths[x] = max(widths.get(x, 8), len(str(value)))
            for x, width in widths.items():
                sheet.set_column(x, x, min(width * 4 // 3 + 2, 70))
    return output.getvalue()


def _sheet_name(name: str, taken: Iterable[str]) -> str:
    name = re.sub(r"[][:*?/\\']", " ", name)[:27].strip() or "-"
    used = [other.lower() for other in taken]
    return f"{name} {len(used) + 1}" if name.lower() in used else name


def to_csv(rows: Rows) -> bytes:
    """UTF-8 with the mark that Excel needs. Text that Excel would run as a formula gets an apostrophe."""
    output = io.StringIO()
    csv.writer(output).writerows([_inert(_plain(value)) for value in row] for row in rows)
    return output.getvalue().encode("utf-8-sig")


def _inert(value: int | str) -> int | str:
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS) else value
