"""Values as the active language shows them. Dates are Jalali in both languages."""

import re
from collections.abc import Callable
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

from django.utils.translation import get_language, gettext

from tahvil.message import Message, Problem, Value
from tahvil.persian import dates
from tahvil.persian.dates import Day
from tahvil.persian.text import persian_digits
from tahvil.plurals import agree

_SEPARATORS = str.maketrans(",.%", "٬٫٪")
_LATIN = re.compile("[A-Za-z]")
# By the name of a message's value: how a Persian name that it was stored with is said in English.
IN_ENGLISH: dict[str, Callable[[str], str]] = {}


def is_persian() -> bool:
    return (get_language() or "").startswith("fa")


def digits(text: object) -> str:
    return persian_digits(str(text)) if is_persian() else str(text)


def number(value: int | Decimal, signed: bool = False) -> str:
    """Grouped in thousands. A sign is kept on the left of its digits in right-to-left text."""
    text = f"{abs(value).normalize():,f}" if isinstance(value, Decimal) else f"{abs(value):,}"
    plus = "+" if signed and value else ""
    sign = "−" if value < 0 else plus
    if not is_persian():
        return sign + text
    text = persian_digits(text).translate(_SEPARATORS)
    return f"\u2066{sign}{text}\u2069" if sign else text


def percent(rate: Decimal) -> str:
    return number(rate * 100) + ("٪" if is_persian() else "%")


def code(text: str) -> str:
    """A code or symbol: Latin ones keep their Latin digits."""
    return text if _LATIN.search(text) else digits(text)


def day(when: date | Day) -> str:
    return digits(dates.format_day(when))


def clock(when: datetime | time) -> str:
    return digits(dates.format_clock(when))


def moment(when: datetime) -> str:
    return gettext("%(day)s at %(time)s") % {"day": day(when), "time": clock(when)}


def weekday(when: date | Day) -> str:
    place = dates.day_of(when).weekday()
    return dates.WEEKDAYS[place] if is_persian() else Day.j_weekdays_en[place]


def month(year: int, month_number: int) -> str:
    names = dates.MONTHS if is_persian() else Day.j_months_en
    return f"{names[month_number - 1]} {digits(year)}"


def comma() -> str:
    """Between the items of a list. Beside Persian digits, a middle dot reads as a zero."""
    return "، " if is_persian() else ", "


def show(value: Value) -> str:
    if isinstance(value, Message):
        return say(value)
    if isinstance(value, int | Decimal):
        return number(value)
    if isinstance(value, datetime):
        return moment(value)
    if isinstance(value, Day):
        return day(value)
    if not is_persian():
        return value
    return f"\u2068{value}\u2069" if _LATIN.search(value) else digits(value).replace(" · ", comma())


def say(message: Message | Problem | dict[str, Any]) -> str:
    """A message or problem, or the stored JSON of either, in the active language."""
    if isinstance(message, dict):
        message = Problem.from_json(message) if "message" in message else Message.from_json(message)
    if isinstance(message, Problem):
        message = _placed(message)
    sentence = gettext(message.text) if is_persian() else agree(message.text, message.values)
    return sentence % {name: show(translated(value, name)) for name, value in message.values.items()}


def translated(value: Value, name: str) -> Value:
    """A message's value of this name, in English if that is the active language and a way is known."""
    if name in IN_ENGLISH and isinstance(value, str) and not is_persian():
        return IN_ENGLISH[name](value)
    return value


def _placed(problem: Problem) -> Message:
    message = problem.message
    if problem.column:
        message = Message(
            "column “%(column)s”: %(rest)s", column=problem.heading or problem.column, rest=message
        )
    if problem.row:
        message = Message("Row %(row)s, %(rest)s", row=str(problem.row), rest=message)
    return message
