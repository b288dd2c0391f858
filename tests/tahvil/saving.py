"""One small table, and the ways in which people save it."""

import io
import zipfile
from datetime import UTC, datetime

import xlsxwriter
import xlwt

from tahvil.tables import cells
from tahvil.tables.reader import Column, read_table
from tests.support import refusal

CASH = [
    Column("client", "کد مشتری", cells.code, aliases=("مشتری",)),
    Column("balance", "موجودی", cells.integer),
    Column("blocked_margin", "وجه تضمین مسدود", cells.count, optional=True, default=0),
]
LOTS = [
    Column("client", "کد مشتری", cells.code),
    Column("quantity", "تعداد", cells.positive),
    Column("opened_at", "زمان اخذ موقعیت", cells.moment),
]
HEAD = ["client", "balance", "blocked_margin"]
PERSIAN = ["كد مشتري", "موجودي", "وجه تضمين مسدود"]
BODY = [["A", 540_000_000, 0], ["B", 300_000_000, 0], ["E", 320_000_000, 60_000_000]]
RIGHT = [tuple(row) for row in BODY]
NOON = datetime(2023, 11, 12, 8, 30, tzinfo=UTC)  # 1402/08/21 in Tehran


def table(data, columns=CASH):
    found = read_table(data.encode() if isinstance(data, str) else data, "cash.csv", columns)
    found.check()
    return found


def read(data, columns=CASH):
    return [row[1:] for row in table(data, columns).each(*(column.name for column in columns))]


def refused(data, columns=CASH):
    return refusal(table, data, columns)


def notes(data, columns=CASH):
    return "\n".join(map(str, table(data, columns).notes))


def text(rows, delimiter=",", end="\n"):
    return "".join(delimiter.join(map(str, row)) + end for row in rows)


def html(rows):
    return (
        f"<table>{''.join('<tr>' + ''.join(f'<td>{c}</td>' for c in row) + '</tr>' for row in rows)}</table>"
    )


def xlsx(*sheets, then=None):
    """`then` gets the workbook and its last sheet."""
    output = io.BytesIO()
    options = {"in_memory": True, "default_date_format": "yyyy-mm-dd hh:mm:ss"}
    with xlsxwriter.Workbook(output, options) as book:
        for rows in sheets:
            sheet = book.add_worksheet()
            for y, row in enumerate(rows):
                sheet.write_row(y, 0, row)
        if then:
            then(book, sheet)
    return output.getvalue()


def xls(rows, then=None):
    book, output = xlwt.Workbook(), io.BytesIO()
    book.add_sheet("cover").write(0, 0, "گزارش")
    sheet = book.add_sheet("data", cell_overwrite_ok=True)
    for y, row in enumerate(rows):
        for x, cell in enumerate(row):
            sheet.write(y, x, cell)
    if then:
        then(sheet)
    book.save(output)
    return output.getvalue()


def rezipped(data, change):
    """`change` gets each part's name and bytes."""
    source, output = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in source.namelist():
            archive.writestr(name, change(name, source.read(name)))
    return output.getvalue()


def excel_xml(rows):
    def cell(value):
        return (
            f'<Cell><Data ss:Type="{"String" if isinstance(value, str) else "Number"}">{value}</Data></Cell>'
        )

    space = '"urn:schemas-microsoft-com:office:spreadsheet"'
    body = "".join(row if isinstance(row, str) else f"<Row>{''.join(map(cell, row))}</Row>" for row in rows)
    return (
        f'<?xml version="1.0"?><?mso-application progid="Excel.Sheet"?><Workbook xmlns={space} '
        f'xmlns:ss={space}><Worksheet ss:Name="s"><Table>{body}</Table></Worksheet></Workbook>'
    )
