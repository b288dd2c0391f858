"""One cell to one value. Each parser raises Refused with what is wrong and what to do."""

from collections.abc import Callable, Iterable, Mapping
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import TypeVar

from tahvil.message import Message, Refused
from tahvil.persian import dates, numbers
from tahvil.persian import text as spelling
from tahvil.tables.sheets import Cell

T = TypeVar("T")
_EXCEL_DIGITS = 10**15  # Excel keeps fifteen


def written(cell: Cell) -> str:
    """The cell as text; a workbook's numbers arrive as floats."""
    if isinstance(cell, float):
        if abs(cell) >= _EXCEL_DIGITS:
            return f"{cell:E}"
        return str(int(cell)) if cell.is_integer() else f"{Decimal(repr(cell)):f}"
    return str(cell)


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and not (cell[:1].isalnum() and cell[0] != "ـ") and not spelling.tidy(cell)


def _short(value: str, longest: int) -> str:
    if len(value) > longest:
        raise Refused(Message("This is longer than %(most)s characters.", most=longest))
    return value


def name(cell: Cell) -> str:
    return _short(spelling.tidy(written(cell)), 200)


def code(cell: Cell) -> str:
    return _short(spelling.code(written(cell)), 40)


def integer(cell: Cell) -> int:
    if isinstance(cell, float) and not cell.is_integer():
        raise Refused(Message("“%(value)s” is a fraction. Write a whole number.", value=written(cell)))
    return numbers.parse_whole(written(cell))


def count(cell: Cell) -> int:
    if (value := integer(cell)) < 0:
        raise Refused(Message("“%(value)s” is negative. Write zero or more.", value=written(cell)))
    return value


def positive(cell: Cell) -> int:
    if (value := integer(cell)) <= 0:
        raise Refused(Message("“%(value)s” must be more than zero.", value=written(cell)))
    return value


def decimal(cell: Cell) -> Decimal:
    return numbers.parse_decimal(written(cell))


def day(cell: Cell) -> dates.Day:
    try:
        return dates.parse_day(f"{cell:%Y-%m-%d}" if isinstance(cell, date) else written(cell))
    except ValueError:
        raise Refused(
            Message("“%(value)s” is not a real date. Write it as 1402/08/21.", value=written(cell))
        ) from None


def moment(cell: Cell) -> datetime:
    if isinstance(cell, datetime):  # Excel keeps times as fractions of a day, so they miss by a hair
        whole_second = (cell + timedelta(milliseconds=500)).replace(microsecond=0)
        return whole_second.replace(tzinfo=dates.TEHRAN).astimezone(UTC)
    try:
        return dates.parse_moment(cell if isinstance(cell, str) else written(cell))
    except ValueError:
        raise Refused(
            Message(
                "“%(value)s” is not a real date and time. Write it as 1402/08/21 14:30:00.",
                value=written(cell),
            )
        ) from None


def choice(words: Mapping[str, T]) -> Callable[[Cell], T]:
    folded = {spelling.fold(word): value for word, value in words.items()}

    def parse(cell: Cell) -> T:
        try:
            return folded[spelling.fold(written(cell))]
        except KeyError:
            raise Refused(
                Message("“%(value)s” is not one of: %(words)s.", value=written(cell), words=" / ".join(words))
            ) from None

    return parse


yes_no = choice(
    dict.fromkeys(("yes", "true", "1", "بله"), True) | dict.fromkeys(("no", "false", "0", "خیر"), False)
)


class KnownCodes:
    """Matches a cell to one of some codes, also after Excel has taken its leading zeros."""

    def __init__(self, codes: Iterable[str], unknown: Callable[[str], Message] | None = None) -> None:
        self.codes = set(codes)
        self.unknown = unknown  # None lets a new code through
        self.by_number: dict[str, list[str]] = {}
        for known in self.codes:
            if known.isdigit():
                self.by_number.setdefault(known.lstrip("0"), []).append(known)

    def __call__(self, cell: Cell) -> str:
        if isinstance(cell, str) and cell in self.codes:
            return cell
        value = code(cell)
        if isinstance(cell, str) and value in self.codes:
            return value
        fits = self.by_number.get(value, []) if value.isdigit() else []
        if len(fits) == 1:
            return fits[0]
        if fits:
            raise Refused(
                Message(
                    "“%(value)s” has lost its leading zeros and could be any of %(codes)s. "
                    "Format the column as text.",
                    value=value,
                    codes=" / ".join(sorted(fits)),
                )
            )
        if self.unknown:
            raise Refused(self.unknown(value))
        return value
