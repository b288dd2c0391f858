"""Bytes to sheets of cells. The format is told by the content, never by the file's name."""

import codecs
import csv
import io
import re
import zipfile
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import Any, TypeAlias

import lxml.html
from python_calamine import CalamineWorkbook

from tahvil.message import Message, Refused

Cell: TypeAlias = str | int | float | date | datetime | time | timedelta

MOST_BYTES = 50 * 2**20
MOST_ROWS = 1_000_000
MOST_UNZIPPED_BYTES = 500 * 2**20
_DELIMITERS = ",;\t"


@dataclass(frozen=True)
class Sheet:
    name: str
    rows: list[list[Any]]  # rows[0] is row 1


def check_size(size: int) -> None:
    if size > MOST_BYTES:
        raise Refused(Message("The file is larger than %(most)s MB.", most=MOST_BYTES // 2**20))


def read_sheets(data: bytes) -> list[Sheet]:
    check_size(len(data))
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _workbook(data)
    text = _decode(data)
    if text.lstrip().startswith("<") and re.search("<table", text, re.IGNORECASE):
        return _html(text)
    return [_delimited(text)]


def _workbook(data: bytes) -> list[Sheet]:
    try:
        if data.startswith(b"PK"):
            unzipped = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
            if unzipped > MOST_UNZIPPED_BYTES:
                most = MOST_UNZIPPED_BYTES // 2**20
                raise Refused(Message("Unzipped, the workbook is larger than %(most)s MB.", most=most))
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        return [
            Sheet(name, book.get_sheet_by_name(name).to_python(skip_empty_area=False))
            for name in book.sheet_names
        ]
    except Refused:
        raise
    except Exception as error:
        raise Refused(
            Message("The workbook is damaged or has a password. Save it again, without a password.")
        ) from error


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    else:
        encodings = ["utf-8-sig", "cp1256"]
    for encoding in encodings:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text
    raise Refused(Message("This is not a table. Save it as CSV or as an Excel workbook."))


def _html(text: str) -> list[Sheet]:
    page = lxml.html.document_fromstring(text.encode(), lxml.html.HTMLParser(encoding="utf-8"))
    return [
        Sheet(str(place), [[cell.text_content() for cell in row.xpath("td|th")] for row in table.iter("tr")])
        for place, table in enumerate(page.iter("table"), 1)
    ]


def _delimited(text: str) -> Sheet:
    if declared := re.match(r'"?sep=(.)"?[^\S\r\n]*(?:\r\n|\r|\n)', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]  # Excel does not number this line
    else:
        delimiter = max(_DELIMITERS, key=lambda candidate: _width(text, candidate))
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
    try:
        return Sheet("", list(reader))
    except csv.Error as error:
        raise Refused(
            Message("Line %(line)s cannot be read: look for an unclosed quote.", line=str(reader.line_num))
        ) from error


def _width(text: str, delimiter: str) -> int:
    """The most cells without digits in an early row: headings, since numbers may hold commas."""
    try:
        rows = list(islice(csv.reader(io.StringIO(text[:20_000], newline=""), delimiter=delimiter), 30))
    except csv.Error:
        return 0
    return max((sum(bool(cell) and not re.search(r"\d", cell) for cell in row) for row in rows), default=0)
