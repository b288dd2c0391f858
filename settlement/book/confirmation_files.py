"""Read a confirmation file. It fails exactly the lines that it lists, or is refused."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePosixPath

from django.contrib.auth.models import User

from settlement.book import batch_files, confirmations
from settlement.models import Batch
from tahvil.message import Message, Problem, Refused, listing
from tahvil.persian.text import ascii_digits, tidy
from tahvil.tables import cells
from tahvil.tables.grid import Cell, Sheet
from tahvil.tables.layout import Names
from tahvil.tables.reader import Column, Table, read_table
from tahvil.tables.sheets import read_sheets
from tahvil.trail.chain import subject_of
from tahvil.trail.models import Record

_NAME = re.compile(r"(\d+)[-_](\d+)[-_](\d+)(.*)", re.ASCII | re.DOTALL)
_COPY = r"(?: ?\(\d+\))?"  # as a browser or a file manager numbers a second copy
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:[,، ]\d{3})+")


def _listed(cell: Cell) -> str:
    """A cell's text, once it is known to be numbers of lines."""
    text = ascii_digits(tidy(cells.written(cell)))
    if not re.search(r"[\s,،;]", text):
        return str(cells.count(cell))
    confirmations.line_numbers(text)
    return text


FAILED = Column("failed", "دستور ناموفق", _listed, summed=False)
_COLUMNS = [
    FAILED,
    Column("batch", "شماره دسته", cells.code, optional=True, default=""),
    Column("reason", "علت", cells.name, optional=True, default=""),
]


@dataclass(frozen=True)
class Confirmation:
    batch: Batch
    failed: frozenset[int]
    well_named: bool  # its name is that of the file which went out, and says nothing more

    @property
    def is_on_record(self) -> bool:
        """Whether the batch has already been confirmed with just these failures."""
        told = Record.objects.filter(subject=subject_of(self.batch), after__has_key="failed").first()
        failed = told.after["failed"] if told else ()
        return self.batch.confirmed_at is not None and self.failed == set(failed)


def number_in(name: str) -> str:
    """The number of the batch that a file is named for, or nothing."""
    found = _NAME.match(ascii_digits(name))
    return "/".join(found.group(1, 2, 3)) if found else ""


def read(name: str, data: bytes) -> Confirmation:
    """What a file says: the batch is in its name, and the failed lines, if any, are under its heading."""
    if (batch := Batch.objects.filter(number=number_in(name)).first()) is None:
        raise Refused(Message("No batch has the number in this file's name."))
    rest = _NAME.sub(r"\4", PurePosixPath(ascii_digits(name).lower().removesuffix(".zip")).stem)
    if any(other in rest for other in Batch.To.values if other != batch.to):
        raise _misnamed(batch)
    table = read_table(data, name, _COLUMNS)
    table.check()
    _refuse_what_is_not_read(data, table)
    for row, number in table.each("batch"):
        if number and number.replace("-", "/") != batch.number:
            table.refuse(
                Message("The file's name is of batch %(number)s.", number=batch.number), row, "batch"
            )
    failed = _failed(table, batch)
    table.check()
    return Confirmation(batch, failed, bool(re.fullmatch(rf"(?:[-_]{batch.to})?{_COPY}", rest)))


def _misnamed(batch: Batch) -> Refused:
    return Refused(
        Message(
            "Batch %(number)s went out as %(name)s. Its confirmation must have that name.",
            number=batch.number,
            name=batch_files.file_name(batch),
        )
    )


def _refuse_what_is_not_read(data: bytes, table: Table) -> None:
    """Beside another column, `failed` may be a flag or a count. A row passed over may be a failure."""
    named, read = Names(_COLUMNS), set(table.rows)
    filled = [sheet for sheet in read_sheets(data, lambda row: sum(map(bool, map(named, row)))) if sheet.rows]
    for number, cell in _unread(filled, named, table.top or 0, read):
        message = Message(
            "“%(value)s” is not read. Send only the column `failed`, with the failed lines' numbers.",
            value=cells.written(cell)[:40],
        )
        raise Refused(Problem(message, table.file, number))


def _unread(sheets: list[Sheet], named: Names, top: int, read: set[int]) -> Iterator[tuple[int, Cell]]:
    """The filled cells under the headings that are in no known column, or in a row that was passed over."""
    for sheet in sheets:
        rows = dict(zip(sheet.numbers, sheet.rows, strict=True))
        places = {place for place, heading in enumerate(rows.get(top, ())) if named(heading)}
        for number, row in rows.items():
            for place, cell in enumerate(row):
                if not (
                    cells.is_blank(cell) or (places and number <= top) or (number in read and place in places)
                ):
                    yield number, cell


def _failed(table: Table, batch: Batch) -> frozenset[int]:
    """Zero means none. Beside other numbers, or repeated, numbers look like a flag for each line."""
    numbers: list[int] = []
    for row, text in table.each("failed"):
        numbers += confirmations.line_numbers(text)
        joined = re.sub(r"\D", "", text)
        if _GROUPED.fullmatch(text) and len(joined) < 10 and batch.lines.filter(number=int(joined)).exists():
            message = Message("“%(value)s” may be one line or several. Write one number a row.", value=text)
            table.refuse(message, row, "failed")
    if any(numbers) and (
        odd := [str(one) for one, count in Counter(numbers).items() if count > 1 or not one]
    ):
        table.refuse(
            Message(
                "These do not look like the numbers of lines: %(values)s. List each failed line once.",
                values=listing(odd),
            ),
            column="failed",
        )
    return frozenset(filter(None, numbers))


def take(name: str, data: bytes, user: User) -> Batch:
    """Confirm the batch that a file is named for. A second file that says the same changes nothing."""
    said = read(name, data)
    if not said.is_on_record:
        if not said.well_named:
            raise _misnamed(said.batch)
        confirmations.confirm(said.batch, user, sorted(said.failed))
    return said.batch
