"""What every format is read into, and the limits that hold for all of them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from typing import Any, TypeAlias

from tahvil.message import Message, Refused

MOST_BYTES = 50 * 2**20
MOST_UNZIPPED_BYTES = 500 * 2**20
MOST_ROWS = 1_000_000
MOST_FILLED_ROWS = MOST_ROWS + 1000  # with room for titles, headings and totals
MOST_COLUMNS = 1000
MOST_CELLS = 15_000_000
MOST_SHEETS = 200
HEADING_ROWS = 50  # how far down the headings may be, not counting blank rows
ANYWHERE = -1  # in place of a row's number, for words that may be about any part of a sheet
PAGE = 10**7  # where sheets are joined, each one's rows are numbered from the next multiple of this


@dataclass(frozen=True)
class Broken:
    """A cell that has no value: an Excel error, or a formula that was never calculated."""

    shown: str


UNCALCULATED = Broken("=")
PICTURE = Broken("▣")  # an icon, which may mean yes, no or a minus
STRUCK_OUT = Broken("⌫")
FOOTNOTED = Broken("⁂")  # a figure, some of whose digits are raised or struck out


@dataclass(frozen=True)
class Merged:
    """A lower part of a cell that spans several rows."""

    cell: Any


Cell: TypeAlias = str | int | float | date | datetime | time | timedelta | Broken | Merged
Row: TypeAlias = Sequence[Any]


@dataclass
class Sheet:
    """Only the rows that hold something, so that blank ones cost nothing."""

    name: str = ""
    rows: list[Row] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)  # of each row, as a spreadsheet shows it
    hidden: bool = False
    hidden_rows: int = 0
    positional: bool = False  # a cell's column is known only by counting the cells before it
    ends_abruptly: bool = False  # with no line end
    # Words in no cell, such as a caption or a printed header, each with the number of the row before it.
    margins: list[tuple[int, str]] = field(default_factory=list)
    spans: dict[tuple[int, int], int] = field(default_factory=dict)  # of top rows' cells, by number and place
    shows_scaled: bool = False  # some figures are shown in thousands or millions of what they hold
    pages: list[str] = field(default_factory=list)  # the names of the sheets joined into this one


class Budget:
    """Counts what one file has taken so far, and stops it at the limits."""

    def __init__(self) -> None:
        self.cells = 0

    def spend(self, cells: int, width: int, rows: int) -> None:
        self.cells += cells
        check_rows(rows)
        if width > MOST_COLUMNS:
            raise too_wide()
        if self.cells > MOST_CELLS:
            raise too_many_cells()

    def add(self, sheet: Sheet, number: int, row: Row) -> None:
        sheet.rows.append(row)
        sheet.numbers.append(number)
        self.spend(len(row), len(row), len(sheet.rows))


def check_rows(rows: int, most: int = MOST_FILLED_ROWS) -> None:
    if rows > most:
        raise Refused(Message("The file has more than %(most)s rows.", most=MOST_ROWS))


def check_sheets(sheets: int) -> None:
    if sheets > MOST_SHEETS:
        raise Refused(Message("The file has more than %(most)s sheets.", most=MOST_SHEETS))


def too_wide() -> Refused:
    return Refused(
        Message("The file has more than %(most)s columns. Delete those not needed.", most=MOST_COLUMNS)
    )


def too_many_cells() -> Refused:
    return Refused(
        Message("The file has more than %(most)s cells. Delete the columns not needed.", most=MOST_CELLS)
    )


def not_a_table() -> Refused:
    return Refused(Message("This is not a table. Save it as CSV or as an Excel workbook."))


def cut_short() -> Refused:
    return Refused(Message("The file is damaged or was cut short. Save it again."))
