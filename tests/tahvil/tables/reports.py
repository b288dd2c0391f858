"""The small coin expiry's files, read as an upload is, and more ways to save them."""

import io
import zipfile
from dataclasses import replace
from functools import cache
from unittest import mock

from settlement.demo.walk import EXAMPLES
from settlement.files import readers
from settlement.files.known import Known, listed
from tahvil.message import Refused
from tahvil.tables import sheets, workbook
from tests.support import refusal
from tests.tahvil.saving import text, xlsx

KNOWN = Known(
    clients={"A": "001", "B": "001", "C": "002", "D": "002", "E": "002"},
    brokers=["001", "002"],
    symbol=listed({"GCAB02C27000", "GCAB02C28000", "GCAB02C30000", "GCAB02P30000"}),
    deliverables=["سکه0312پ01", "سکه0211پ02"],
)
HEAD = ["کد مشتری", "موجودی", "وجه تضمین مسدود"]
RIALS = [["A", 540_000_000, 0], ["B", 300_000_000, 0], ["E", 320_000_000, 60_000_000]]
TOMANS = [[client, a // 10, b // 10] for client, a, b in RIALS]
MILLIONS = [[client, a // 10**6, b // 10**6] for client, a, b in RIALS]
CASH = [tuple(row) for row in RIALS]
OVERDRAWN = [("A", -540_000_000, 0), *CASH[1:]]


def reading(data, kind="cash", name="file.xls", **known):
    """Workbooks are opened here, since a process for each of hundreds would take minutes."""
    data = text(data) if isinstance(data, list) else data
    with (
        mock.patch.object(sheets, "_workbook", workbook.read_workbook),
        mock.patch.object(workbook, "_allow_memory"),
    ):
        return readers.read(
            kind, data.encode() if isinstance(data, str) else data, name, replace(KNOWN, **known)
        )


def rows(data, kind="cash", **options):
    return reading(data, kind, **options).rows()


def refused(data, kind="cash", **options):
    return refusal(reading, data, kind, **options)


def outcome(data, kind="cash", **options):
    """The rows, or None for a refusal."""
    try:
        return rows(data, kind, **options)
    except Refused:
        return None


def notes(data, kind="cash", **options):
    return "\n".join(map(str, reading(data, kind, **options).notes))


def plain(kind):
    """The example's file, as rows of text."""
    return [line.split(",") for line in (EXAMPLES / f"coin-small/{kind}.csv").read_text("utf-8").splitlines()]


@cache
def right(kind):
    return rows(plain(kind), kind)


def beside(table, heading, *values):
    """With one more column, whose last value is repeated to its end."""
    column = [heading, *values, *[values[-1]] * len(table)]
    return [[*row, cell] for row, cell in zip(table, column, strict=False)]


def formatted(table, pattern, columns=(1, 2), **options):
    """A workbook whose figures in these columns have a number format."""

    def then(book, sheet):
        style = book.add_format({"num_format": pattern})
        for y, row in enumerate(table):
            for x in (x for x in columns if x < len(row) and not isinstance(row[x], str)):
                sheet.write_number(y, x, row[x], style)

    return xlsx(table, then=then, **options)


def named(**tables):
    def then(book, _):
        for sheet, name in zip(book.worksheets(), tables, strict=True):
            sheet.name = name.replace("_", " ")

    return xlsx(*tables.values(), then=then)


def zipped(**files):
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return output.getvalue()


def ods(table):
    """A cell is text, a number, a pair of its number and what it shows, or its own markup."""

    def cell(it):
        if isinstance(it, str) and it.startswith("<"):
            return it
        value, shown = it if isinstance(it, tuple) else (it, it)
        kind = '"string"' if isinstance(it, str) else f'"float" office:value="{value}"'
        return f"<table:table-cell office:value-type={kind}><text:p>{shown}</text:p></table:table-cell>"

    spaces = " ".join(
        f'xmlns:{it}="urn:oasis:names:tc:opendocument:xmlns:{it}:1.0"' for it in ("office", "table", "text")
    )
    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in table)
    content = (
        f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="s">'
        f"{body}</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    parts = {"content.xml": content, "META-INF/manifest.xml": "<manifest/>"}
    return zipped(mimetype="application/vnd.oasis.opendocument.spreadsheet", **parts)
