"""What a report is, and the forms that every report takes: totals, a workbook, CSV and JSON."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from enum import Enum, auto
from itertools import chain
from typing import TYPE_CHECKING, TypeAlias

from django.utils import translation
from django.utils.translation import gettext

from tahvil.persian.dates import Day, format_day
from tahvil.persian.periods import Period
from tahvil.tables import writer

if TYPE_CHECKING:
    from django.utils.functional import _StrOrPromise as Words

Value: TypeAlias = str | int | Decimal | Day | None
Row = Mapping[str, Value]


class Shape(Enum):
    TEXT = "text"
    CODE = "code"
    DAY = "day"
    NUMBER = "number"  # a price or a count that means nothing when summed
    SUM = "sum"  # a number that has a total
    LEVEL = "level"  # a number whose total is that of the last day
    PERCENT = "percent"


class Span(Enum):
    DAY = auto()
    MONTH = auto()
    YEAR = auto()


@dataclass(frozen=True)
class Column:
    key: str  # its name in CSV and JSON
    heading: "Words"
    shape: Shape = Shape.TEXT
    # Gives the words that a person reads in place of each code. Programs get the code.
    names: Callable[[], Mapping[str, object]] = dict
    detail: bool = False  # the page shows it only when asked


@dataclass(frozen=True)
class Report:
    kind: str  # its name in addresses and commands
    title: "Words"
    about: "Words"
    columns: Sequence[Column]
    rows: Callable[[Period], Iterable[Row]]  # lazy, so that a page can stop reading a long one
    permission: str = ""  # empty: the report is public
    opens_on: Span = Span.MONTH  # the period that its page shows at first
    official: bool = False  # an authority's layout: its files are Persian, and have no row of totals
    warning: Callable[[Period], str] = field(default=lambda period: "")

    def totals(self, rows: Sequence[Row]) -> dict[str, int]:
        """Sum each column that has a total."""
        summed = {
            Shape.SUM: rows,
            Shape.LEVEL: [row for row in rows if row.get("day") == rows[-1].get("day")],
        }
        return {
            column.key: sum(
                value for row in summed[column.shape] if isinstance(value := row[column.key], int)
            )
            for column in self.columns
            if column.shape in summed
        }

    def file_name(self, period: Period, extension: str) -> str:
        first, last = (format_day(day).replace("/", "") for day in period.ends)
        return f"{self.kind}-{first}-{last}.{extension}"


def worded(columns: Sequence[Column], rows: Iterable[Row]) -> list[list[Value]]:
    """List each row's values, with names in the active language in place of codes."""
    names = {one.key: {code: str(name) for code, name in one.names().items()} for one in columns}

    def said(key: str, value: Value) -> Value:
        return names[key].get(value, value) if isinstance(value, str) else value

    return [[said(column.key, row[column.key]) for column in columns] for row in rows]


def to_xlsx(report: Report, rows: Sequence[Row]) -> bytes:
    with translation.override("fa" if report.official else translation.get_language()):
        lines: list[list[Value]] = [[str(column.heading) for column in report.columns]]
        lines += worded(report.columns, rows)
        if not report.official:
            totals = report.totals(rows)
            lines.append([gettext("Total"), *(totals.get(column.key) for column in report.columns[1:])])
        return writer.to_xlsx({str(report.title): lines})


def to_csv(report: Report, rows: Sequence[Row]) -> bytes:
    keys = [column.key for column in report.columns]
    with translation.override("fa"):
        headings = [str(column.heading) for column in report.columns] if report.official else keys
    return writer.to_csv(chain([headings], ([row[key] for key in keys] for row in rows)))


def to_json(report: Report, rows: Sequence[Row]) -> bytes:
    listed = [{column.key: row[column.key] for column in report.columns} for row in rows]
    return json.dumps(listed, ensure_ascii=False, default=_plain).encode()


def _plain(value: Decimal | Day) -> float | str:
    """A decimal is a percentage, never money."""
    return float(value) if isinstance(value, Decimal) else format_day(value)


@dataclass(frozen=True)
class Format:
    content_type: str
    write: Callable[[Report, Sequence[Row]], bytes]
    cost: float  # of a cell, against a web thread's allowance: what it writes itself takes under a second


FORMATS = {
    "xlsx": Format(writer.XLSX, to_xlsx, cost=3),
    "csv": Format("text/csv; charset=utf-8", to_csv, cost=0.5),
    "json": Format("application/json", to_json, cost=0.5),
}
