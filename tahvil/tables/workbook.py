"""xlsx, xls and ods to sheets. `sheets.py` runs this as a process of its own, with capped memory."""

import io
import pickle
import resource
import sys
import zipfile
from contextlib import suppress
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from tahvil.message import Message, Refused
from tahvil.tables import grid, shown, unseen
from tahvil.tables.grid import Broken, Budget, Merged, Sheet

_LEAST_MEMORY = 700 * 2**20
_MOST_MEMORY = 3 * 2**30
_TRUTH = {True: "TRUE", False: "FALSE"}  # as text, because True would equal the number 1


def read_workbook(data: bytes) -> list[Sheet]:
    if data.startswith(b"PK"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        _allow_memory(6 * _unzipped_size(archive))
        if "xl/workbook.bin" in archive.namelist():  # its error cells would pass as empty ones
            raise Refused(Message("A binary workbook (xlsb) is not read. Save it as xlsx."))
        if not any(name.endswith(("workbook.xml", "content.xml")) for name in archive.namelist()):
            raise grid.not_a_table()
        missed = unseen.in_zip(archive)
    else:
        _allow_memory(30 * len(data))
        missed = unseen.in_xls(data)
    book, budget, sheets = CalamineWorkbook.from_filelike(io.BytesIO(data)), Budget(), []
    grid.check_sheets(len(book.sheets_metadata))
    for place, about in enumerate(book.sheets_metadata):
        if about.typ == SheetTypeEnum.WorkSheet:
            sheets.append(Sheet(about.name, hidden=about.visible != SheetVisibleEnum.Visible))
            _fill(sheets[-1], book.get_sheet_by_index(place), missed[place], budget)
    return sheets


def _allow_memory(for_content: int) -> None:
    """In proportion to the file, so that a tiny one cannot take much."""
    with suppress(ValueError, OSError):  # a lower limit is already in force, or the system has none
        most = min(_LEAST_MEMORY + for_content, _MOST_MEMORY)
        resource.setrlimit(resource.RLIMIT_AS, (most, resource.getrlimit(resource.RLIMIT_AS)[1]))


def _unzipped_size(archive: zipfile.ZipFile) -> int:
    """Counted by unzipping, since the sizes that a zip declares may be false."""
    size = 0
    for part in archive.infolist():
        part.file_size = sys.maxsize
        with archive.open(part) as content:
            while chunk := content.read(2**20):
                size += len(chunk)
                if size > grid.MOST_UNZIPPED_BYTES:
                    most = grid.MOST_UNZIPPED_BYTES // 2**20
                    raise Refused(Message("Unzipped, the workbook is larger than %(most)s MB.", most=most))
    return size


def _fill(sheet: Sheet, source: Any, missed: unseen.Missed, budget: Budget) -> None:
    rows, sheet.margins = _rows(source, budget), missed.margins
    for looks, as_shown in ((missed.formats, shown.by_format), (missed.texts, shown.by_text)):
        for (y, x), look in looks.items():
            if x < len(row := rows.get(y + 1, [])) and isinstance(row[x], int | float):
                row[x] = as_shown(float(row[x]), look, sheet)
    for pattern in set(missed.formats.values()):
        shown.beside_text(pattern, sheet)
    for (y, x), error in missed.broken.items():
        _put(rows.setdefault(y + 1, []), x, Broken(error), budget)
    sheet.numbers = sorted(rows)
    for (top, x), (bottom, last) in source.merged_cell_ranges or ():
        if x < len(first := rows.get(top + 1, [])) and first[x] != "":
            for number in filter(rows.__contains__, range(top + 1, bottom + 2)):
                if number > top + 1:
                    _put(rows[number], x, Merged(first[x]), budget)
                if last > x and number <= sheet.numbers[: grid.HEADING_ROWS][-1]:
                    sheet.spans[number, x] = last - x + 1
    sheet.rows = [rows[number] for number in sheet.numbers]
    sheet.hidden_rows = len(missed.hidden_rows & rows.keys())


def _rows(source: Any, budget: Budget) -> dict[int, list[Any]]:
    """The rows that hold something, by number."""
    rows: dict[int, list[Any]] = {}
    if source.start:
        margin = [""] * source.start[1]
        for number, row in enumerate(source.iter_rows(), 1):
            if row.count("") + row.count(" ") < len(row):
                if bool in map(type, row):
                    row = [_TRUTH[cell] if isinstance(cell, bool) else cell for cell in row]
                rows[number] = row = margin + row
                while row[-1] == "" and len(row) > 20:  # one stray cell must not widen every row
                    row.pop()
                budget.spend(len(row), len(row), len(rows))
    return rows


def _put(row: list[Any], x: int, cell: Any, budget: Budget) -> None:
    budget.spend(max(x + 1 - len(row), 0), x + 1, 0)
    row += [""] * (x + 1 - len(row))
    row[x] = cell


def main() -> None:
    result: Any
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    try:
        result = read_workbook(sys.stdin.buffer.read())
    except Refused as refusal:
        result = refusal.problems[0].message.to_json()
    except (MemoryError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a Rust panic is not an Exception
        if "Cell limit exceeded" in str(error):
            raise MemoryError from error
        damaged = Message("The workbook is damaged or has a password. Save it again, without a password.")
        result = damaged.to_json()
    pickler = pickle.Pickler(sys.stdout.buffer)
    pickler.fast = True  # no table of every object written
    pickler.dump(result)


if __name__ == "__main__":
    main()
