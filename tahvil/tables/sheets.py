"""Bytes to sheets of cells. The format is told by the content, never by the file's name."""

import codecs
import email
import io
import pickle
import re
import subprocess
import sys
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path

from tahvil.message import Message, Refused
from tahvil.tables import markup
from tahvil.tables.decoding import decode
from tahvil.tables.delimited import read_delimited
from tahvil.tables.grid import (
    ANYWHERE,
    MOST_BYTES,
    MOST_ROWS,
    Cell,
    Row,
    Sheet,
    check_sheets,
    cut_short,
    not_a_table,
)

__all__ = ["MOST_BYTES", "MOST_ROWS", "Cell", "Sheet", "check_size", "read_sheets"]

_MOST_SECONDS = 180
_HTML = re.compile(r"<(?:table|html|!doctype)\b", re.IGNORECASE)
_WEB_ARCHIVE = re.compile(rb"(?i)(?:[\w-]+:.*\n(?:[ \t].*\n)*)*mime-version:")  # by Excel or a browser
_CLUTTER = re.compile(r"/$|^__MACOSX/|(?:^|/)(?:\.DS_Store|Thumbs\.db|desktop\.ini)$")


def check_size(size: int) -> None:
    if size > MOST_BYTES:
        raise Refused(Message("The file is larger than %(most)s MB.", most=MOST_BYTES // 2**20))


def read_sheets(data: bytes, score: Callable[[Row], int] = len) -> list[Sheet]:
    """`score` says how much a row looks like the headings, which tells a text file's delimiter."""
    check_size(len(data))
    data, name = _unzipped(data) if data.startswith(b"PK\x03\x04") else (data, "")
    sheets = _read(data, score)
    check_sheets(len(sheets))
    for sheet in sheets if name else ():  # it may name a unit
        sheet.margins.append((ANYWHERE, name.rpartition(".")[0].replace("_", " ")))
    return sheets


def _unzipped(data: bytes) -> tuple[bytes, str]:
    """The one file in a ZIP, and its name. A workbook, which is a ZIP too, comes back as it is."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return data, ""
    names = [name for name in archive.namelist() if not _CLUTTER.search(name)]
    if not names or any(name.endswith(("workbook.xml", "content.xml", "_Types].xml")) for name in names):
        return data, ""
    if len(names) > 1:
        raise Refused(Message("The ZIP holds %(count)s files. Send one at a time.", count=len(names)))
    try:
        with archive.open(names[0]) as member:
            data = member.read(MOST_BYTES + 1)
    except RuntimeError:  # a password, or a method that Python lacks
        raise Refused(Message("The ZIP cannot be opened. Send the file itself.")) from None
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError):
        raise cut_short() from None
    check_size(len(data))
    return data, names[0]


def _read(data: bytes, score: Callable[[Row], int]) -> list[Sheet]:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _workbook(data)
    if data.startswith(b"%PDF"):
        raise not_a_table()
    if _WEB_ARCHIVE.match(data[:4000].removeprefix(codecs.BOM_UTF8)):
        return _web_archive(data.removeprefix(codecs.BOM_UTF8))
    text = decode(data)
    if not text or text.isspace():
        raise Refused(Message("The file is empty."))
    start = text[:20_000].lstrip()
    if _WEB_ARCHIVE.match(start[:4000].encode(errors="replace")):  # saved again, as UTF-16
        return _web_archive(text.lstrip().encode(errors="replace"))
    if start.startswith("<") and re.search(r"<(?:\w+:)?Workbook\b", start):
        return markup.read_excel_xml(text)
    if (start.startswith("<") and _HTML.search(text)) or re.search(r"(?is)<table\b.*<tr\b", start[:2000]):
        return markup.read_html(text)
    return [read_delimited(text, score)]


def _web_archive(data: bytes) -> list[Sheet]:
    try:
        parts = [p for p in email.message_from_bytes(data).walk() if p.get_content_type() == "text/html"]
    except RecursionError:
        raise not_a_table() from None
    pages = (part.get_payload(decode=True) for part in parts)
    return markup.read_html("".join(decode(page) for page in pages if isinstance(page, bytes)))


def _workbook(data: bytes) -> list[Sheet]:
    """In a process of its own: calamine fills the whole rectangle up to a sheet's farthest cell, and
    aborts when memory runs out, which no `except` can catch."""
    try:
        done = subprocess.run(
            [sys.executable, "-m", "tahvil.tables.workbook"],
            input=data,
            capture_output=True,
            cwd=Path(__file__).parents[2],
            timeout=_MOST_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise _too_spread() from None
    if done.returncode < 0 or b"MemoryError" in done.stderr:
        raise _too_spread()
    if done.returncode:  # the installation's fault, not the file's
        raise RuntimeError(done.stderr.decode(errors="replace"))
    result = pickle.loads(done.stdout)  # written by our own process; the file supplies only cell values
    if isinstance(result, dict):
        raise Refused(Message.from_json(result))
    return result


def _too_spread() -> Refused:
    return Refused(
        Message(
            "The workbook is too large to open: it may have a stray cell far from the table. "
            "Copy the table alone into a new workbook, or save it as CSV."
        )
    )
