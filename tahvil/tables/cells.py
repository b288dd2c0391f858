"""One cell to one value. Each parser raises Refused with what is wrong and what to do."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cached_property
from typing import TypeVar

from tahvil.message import Message, Refused
from tahvil.persian import dates, identifiers, numbers
from tahvil.persian import text as spelling
from tahvil.tables.grid import Broken, Cell, Merged

T = TypeVar("T")
ERRORS = frozenset(("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"))
_EXCEL_DIGITS = 10**15  # Excel keeps fifteen
_KEPT_AS_TEXT = re.compile(r"""="([^"]*)"|'([\d=+@-].*)""", re.DOTALL)  # two ways to tell Excel so
_ROUNDED = re.compile(r"\d(?:[.,/٫]\d+[eE][+-]?|[eE]\+)\d+")
_GARBLED = re.compile(r"\?\?|\ufffd|\?[ء-ی]|[ء-ی]\?|(?:[ØÙÚÛ].){2}|[طظ][§¨±³¯„…†‡ˆ]")
_MAYBE_GARBLED = re.compile("[?\ufffdØÙÚÛ§¨±³¯„…†‡ˆ]")  # quicker to look for
_FORMATTED_CODE = re.compile(r"(\d+)\.0+|([1-9]\d{0,2}(?:[,٬]\d{3})+)")
_AS_STORED = re.compile(
    "[ابپتثجچحخدذرزژسشصضفقکگلمنوهی]{3}[0-9]{5}"
)  # a shareholder code with nothing to mend
_YEAR_LAST = re.compile(r"(?<![\d/.:-])(\d\d?)([/.-])(\d\d?)\2(\d{4})(?!\d)")
_ONE_SLASH = re.compile(r"(?<![\d/])[1-9]\d{0,2}/\d{3}(?![\d/])")  # also the Persian decimal point
_SERIAL = re.compile(r"[3-7]\d{4}(?:[.,/٫](\d+))?")
_MIDNIGHT = re.compile(r"[ t]?(?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?(?:am|ق\.? ?ظ)\.?)$")
_WEEKDAY = re.compile(r"[ ،,]*(?:(?:یک|دو|سه|چهار|پنج)? ?شنبه|جمعه)[ ،,]*")
_EXCEL_EPOCH = datetime(1899, 12, 30)


def written(cell: Cell) -> str:
    """The cell as text; a workbook's numbers arrive as floats."""
    if isinstance(cell, str):
        if cell.startswith(("=", "'")) and (kept := _KEPT_AS_TEXT.fullmatch(cell)):
            return kept[1] or kept[2] or ""
        return cell
    if isinstance(cell, float):
        if abs(cell) >= _EXCEL_DIGITS or not math.isfinite(cell):
            return f"{cell:E}"
        if cell.is_integer():
            return str(int(cell))
        # Digits past the fifteenth are a formula's binary noise, which Excel never shows.
        return f"{Decimal(f'{cell:.15g}' if abs(cell) < 10**12 else repr(cell)):f}"
    if isinstance(cell, Merged):
        return written(cell.cell)
    return cell.shown if isinstance(cell, Broken) else str(cell)


def plain(cell: Cell) -> str:
    """The cell as text that is the same whatever its digits, spaces and forms of letters."""
    return spelling.code(written(cell))


def distinct(column: Iterable[Cell]) -> list[str]:
    """A column's values, each once, in the order in which they first come."""
    return list(dict.fromkeys(map(plain, dict.fromkeys(column))))


def tried(parse: Callable[[Cell], T], cell: Cell) -> T | None:
    """Its value, or None if it is refused."""
    try:
        return parse(cell)
    except Refused:
        return None


def is_blank(cell: Cell) -> bool:
    if not isinstance(cell, str) or (cell[:1].isalnum() and cell[0] != "ـ"):
        return False
    return not cell or not spelling.tidy(written(cell))


def _legible(value: str, longest: int) -> str:
    if len(value) > longest:
        raise Refused(Message("This is longer than %(most)s characters.", most=longest))
    check_letters(value)
    return value


def check_letters(value: str) -> None:
    if _MAYBE_GARBLED.search(value) and _GARBLED.search(value):
        raise Refused(
            Message(
                "Letters of “%(value)s” were lost in saving. Save the original as xlsx or CSV UTF-8.",
                value=value,
            )
        )


def name(cell: Cell) -> str:
    return _legible(spelling.tidy(written(cell)), 200)


def code(cell: Cell) -> str:
    if isinstance(cell, str) and len(cell) <= 40 and cell.isascii() and cell.isalnum():
        return cell
    value = _legible(spelling.code(written(cell)), 40)
    if _ROUNDED.fullmatch(value):
        raise Refused(
            Message(
                "Excel has rounded the code “%(value)s”. Format the column as text, and enter it again.",
                value=value,
            )
        )
    if not isinstance(cell, str) and not value.isdigit():
        raise Refused(_turned(value))
    return value


def _turned(value: str) -> Message:
    return Message(
        "Excel has turned this code into “%(value)s”. Format the column as text, and enter it again.",
        value=value,
    )


def national_id(cell: Cell) -> str:
    """A person's begins with at most two zeros, which Excel drops; the check digit confirms them."""
    value = re.sub(r"[ -]|\.0+$", "", code(cell))
    value = value.zfill(10) if len(value) >= 8 else value
    if not identifiers.is_national_id(value):
        raise Refused(
            Message("“%(value)s” is not a valid national ID. Check its digits.", value=written(cell))
        )
    return value


def shareholder_code(cell: Cell) -> str:
    if isinstance(cell, str) and _AS_STORED.fullmatch(cell):
        return cell
    value = re.sub("[ _-]", "", code(cell))
    if value[:5].isdigit():  # typed in the order in which right-to-left text shows it
        value = value[5:] + value[:5]
    if not identifiers.is_shareholder_code(value):
        raise Refused(
            Message(
                "“%(value)s” is not a shareholder code: three Persian letters and five digits.",
                value=written(cell),
            )
        )
    return value


def integer(cell: Cell) -> int:
    text = written(cell)
    if isinstance(cell, float) and "." in text and "E" not in text:
        raise Refused(Message("“%(value)s” is a fraction. Write a whole number.", value=text))
    value = numbers.parse_whole(text)
    if "/" in text and _ONE_SLASH.search(spelling.code(text)):
        raise Refused(two_readings(cell))
    return value


def two_readings(cell: Cell) -> Message:
    return Message(
        "In “%(value)s” the separator could mark thousands or a fraction. Write the digits alone.",
        value=written(cell),
    )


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


def day_comes_first(cell: Cell) -> bool | None:
    """For a date with its year last, where only one of its other parts can be the month."""
    if found := _YEAR_LAST.search(spelling.code(written(cell))):
        first, second = int(found[1]) > 12, int(found[3]) > 12
        return first if first != second else None
    return None


def year_first(text: str, day_first: bool | None = None) -> str:
    text = spelling.code(text)
    if not (found := _YEAR_LAST.search(text)):
        return text
    if day_first is None:
        day_first = day_comes_first(text)
    if day_first is None and int(found[1]) != int(found[3]) and max(int(found[1]), int(found[3])) <= 12:
        raise Refused(
            Message(
                "In “%(value)s” the day and the month could be swapped. Write the year first.", value=text
            )
        )
    month, day = (found[3], found[1]) if day_first else (found[1], found[3])
    return text.replace(found[0], f"{found[4]}/{month}/{day}")


def _calendar_text(cell: Cell) -> str:
    """Year first, whether the cell is text, a date, or Excel's count of days with its format lost."""
    text = spelling.code(written(cell))
    if (serial := _SERIAL.fullmatch(text)) and not re.fullmatch(
        r"\d(0[1-9]|1[0-2])[0-3]\d", text
    ):  # 04/08/21
        cell = _EXCEL_EPOCH + timedelta(days=float(re.sub("[,/٫]", ".", text)))
        if not serial[1]:
            cell = cell.date()
        elif len(serial[1]) < 5 and (cell + timedelta(milliseconds=500)).second:
            raise ValueError(text)  # rounded, so its seconds are lost
    if isinstance(cell, datetime):  # Excel keeps times as fractions of a day, so they miss by a hair
        return f"{cell + timedelta(milliseconds=500):%Y-%m-%d %H:%M:%S}"
    return cell.isoformat() if isinstance(cell, date) else year_first(dates.month_as_number(text))


def day(cell: Cell) -> dates.Day:
    try:
        text = _WEEKDAY.sub("", _calendar_text(cell))
        return dates.day_of(dates.parse_moment(text)) if ":" in text else dates.parse_day(text)
    except (ValueError, OverflowError):
        raise Refused(
            Message("“%(value)s” is not a real date. Write it as 1402/08/21.", value=written(cell))
        ) from None


def one_day(values: Iterable[str]) -> dates.Day | None:
    """The day that all of a column's values give, if they do. A short number is no date."""
    days = set()
    for value in values:
        days.add(tried(day, value) if len(value) >= 8 else None)
        if None in days or len(days) > 1:
            return None
    return days.pop() if days else None


def bare_day(cell: Cell) -> str | None:
    """The date in a cell that has no time, or midnight for one."""
    text = _MIDNIGHT.sub("", spelling.code(written(cell)).lower().replace("?", "ی"))
    if ":" in text or not re.search(r"\d{4}", text):
        return None
    if _YEAR_LAST.fullmatch(text):
        return text  # its order is told later, by the whole column
    with suppress(Refused):
        return None if re.fullmatch(r"\d{5}[.,/]\d+", text) else dates.format_day(day(text))
    return None


def moment(cell: Cell) -> datetime:
    if isinstance(cell, str):
        try:
            return dates.parse_moment(cell)
        except ValueError:
            pass
    text = ""
    try:
        text = _calendar_text(cell)
        return dates.parse_moment(text)
    except (ValueError, OverflowError):
        message = Message(
            "“%(value)s” is not a real date and time. Write it as 1402/08/21 14:30:00.", value=written(cell)
        )
    with suppress(ValueError):
        dates.parse_day(text)
        message = Message(
            "“%(value)s” has no time of day. Write it as 1402/08/21 14:30:00.", value=written(cell)
        )
    raise Refused(message)


def choice(words: Mapping[str, T], synonyms: Mapping[str, T] | None = None) -> Callable[[Cell], T]:
    """A parser of one of the words. Its refusal lists them, but not their synonyms."""
    folded = {spelling.fold(word): value for word, value in {**(synonyms or {}), **words}.items()}

    def parse(cell: Cell) -> T:
        text = spelling.fold(written(cell).replace("?", "ی"))
        first, *others = [text] if text in folded else re.split("[(/]", text.rstrip(")"))  # "خرید (long)"
        if first in folded and all(folded.get(other) == folded[first] for other in others):
            return folded[first]
        raise Refused(
            Message("“%(value)s” is not one of: %(words)s.", value=written(cell), words=" / ".join(words))
        )

    return parse


_YES = ("yes", "true", "1", "1.0", "y", "بله", "بلی", "آری", "دارد", "هست", "درست", "صحیح", "✓", "✔", "☑")
_NO = ("no", "false", "0", "0.0", "n", "خیر", "نه", "ندارد", "نیست", "نادرست", "غلط", "☐")
_yes_no = choice(dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False))


def yes_no(cell: Cell) -> bool:
    with suppress(Refused):
        if not written(cell).strip().startswith("-"):  # comparing ignores hyphens
            return _yes_no(cell)
    words = "بله / خیر / yes / no"
    raise Refused(Message("“%(value)s” is not one of: %(words)s.", value=written(cell), words=words))


class KnownCodes:
    """Matches a cell to one of some codes, also after Excel has taken its leading zeros."""

    def __init__(self, codes: Iterable[str], unknown: Callable[[str], Message] | None = None) -> None:
        self.codes = set(codes)
        self.unknown = unknown  # None lets a new code through
        self.numerals = {known: known for known in self.codes if known.isdigit()}  # each parses as itself

    @cached_property
    def by_number(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for known in self.numerals:
            found.setdefault(known.lstrip("0") or "0", []).append(known)
        return found

    def __call__(self, cell: Cell) -> str:
        if isinstance(cell, str) and cell in self.codes:
            return cell
        value = code(cell)
        if isinstance(cell, str) and value in self.codes:
            return value
        number = value
        if formatted := _FORMATTED_CODE.fullmatch(value):
            number = formatted[1] or re.sub("[,٬]", "", formatted[2])
        fits = self.by_number.get(number, []) if number.isdigit() else []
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
        if formatted:  # 700001.0 is no new code, and it may have had zeros before it
            raise Refused(_turned(value))
        return value
