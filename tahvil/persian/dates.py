"""Jalali days and Tehran instants, and the one strict parser behind forms and files."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta
from functools import cache, lru_cache
from operator import add, itemgetter
from typing import Any
from zoneinfo import ZoneInfo

from jdatetime import date as Day

from tahvil.persian.text import code, fold, persian_digits

TEHRAN = ZoneInfo("Asia/Tehran")
THURSDAY, FRIDAY = 5, 6  # as Day.weekday() counts, from Saturday

MONTHS = "فروردین اردیبهشت خرداد تیر مرداد شهریور مهر آبان آذر دی بهمن اسفند".split()  # noqa: SIM905
WEEKDAYS = ("شنبه", "یکشنبه", "دوشنبه", "سه‌شنبه", "چهارشنبه", "پنجشنبه", "جمعه")

_ENGLISH = "january february march april may june july august september october november december".split()  # noqa: SIM905
_ENGLISH_IN_PERSIAN = "ژانویه فوریه مارس آوریل مه ژوئن ژوئیه اوت سپتامبر اکتبر نوامبر دسامبر".split()  # noqa: SIM905
_IN_LATIN = "farvardin ordibehesht khordad tir mordad shahrivar mehr aban azar dey bahman esfand".split()  # noqa: SIM905

_DAY = re.compile(r"(\d{4}) ?([/.-]) ?(\d{1,2}) ?\2 ?(\d{1,2})|(\d{4})(\d\d)(\d\d)", re.ASCII)
# Each part of the day, and the hours that it can mean. "12 in the morning" and "12 at night" mean none.
_PARTS_OF_DAY = {
    r"a\.?m|ق[./]? ?ظ|(?:قبل|پیش) ?از ?ظهر|ص": range(12),
    r"p\.?m|ب[./]? ?ظ|بعد ?از ?ظهر|م": range(12, 24),
    r"صبح|بامداد": range(1, 12),
    r"ظهر": range(11, 16),
    r"عصر": range(13, 21),
    r"شب": range(17, 24),
}
PART_OF_DAY = re.compile(rf"(?<![^\W\d])({'|'.join(_PARTS_OF_DAY)})\b\.?")
_CLOCK = re.compile(
    r"(\d{1,2}) ?: ?(\d{1,2})(?: ?: ?(\d{1,2})(?:(?:[.,٫]|:(?=\d{3}$))(\d{1,6})\d{0,3})?)?", re.ASCII
)
_CLOCK_IN_WORDS = re.compile(r"(\d\d?) و (\d\d?) دقیقه(?: و (\d\d?) ثانیه)?")
_DOTTED_CLOCK = re.compile(r"(?<= )\d\d?(?:[.٫]\d\d){1,2}(?![\d.:])")
_HOUR_ALONE = re.compile(r"ساعت \d\d?(?= [^\d:]|$)|(?<=\d )\d\d?(?= (?:بعد ?از ?ظهر|صبح|ظهر|عصر|شب)$)")
_FILLER = re.compile(
    r"(?:یک|دو|سه|چهار|پنج)? ?شنبه|جمعه|\b(?:مورخه?|روز|در|ساعت|at)\b:?|\bه\.? ?ش\b\.?|[،؛|()]|,(?!\d{3})"
    r"|(?:به )?وقت (?:تهران|ایران)|\birst\b"
)
_MOMENT = re.compile(r"([\d/.-]*\d)(?: ?[-,_] ?| |t)(\d{1,2} ?:.*?) ?(z|utc|[+-]\d\d(?::?\d\d)?)?", re.ASCII)
_CLOCK_FIRST = re.compile(r"(\d{1,2}:[\d:]+)(?: - | )(\d{4}[\d/.-]+)", re.ASCII)
_COMPACT = re.compile(r"(\d{8})[ t_-]?(\d\d)(\d\d)(\d\d)?", re.ASCII)
_WITH_A_MONTH = [
    re.compile(r"(?<![\d:])(?P<day>\d\d?)(?: ?ا?م\b)?[ /-](?P<month>[^\W\d]+)\D{0,9}(?P<year>\d{4})"),
    re.compile(r"\b(?P<month>[^\W\d]+) (?P<day>\d\d?)[,،]? (?P<year>\d{4})"),
    re.compile(r"(?P<year>\d{4})[ /-](?P<month>[^\W\d]+)[ /-](?P<day>\d\d?)(?![\d:.])"),
]
_SECONDS = {spell(f":{n:02}"): timedelta(seconds=n) for n in range(60) for spell in (str, persian_digits)}


def parse_day(text: str) -> Day:
    """A Jalali or Gregorian day, year first. The year tells which. Raises ValueError."""
    found = _DAY.fullmatch(code(text))
    if not found:
        raise ValueError(text)
    year, month, day = map(int, found.group(1, 3, 4) if found[1] else found.group(5, 6, 7))
    if 1206 <= year <= 1498:  # the years for which the official leap years are published
        return Day(year, month, day)
    if 1950 <= year <= 2118:
        return day_of(date(year, month, day))
    raise ValueError(text)


def month_as_number(text: str) -> str:
    """Rewrites "21 آبان 1402" or "Nov 12, 2023", year first. Other text is left as it is."""
    for found in filter(None, (order.search(text.lower()) for order in _WITH_A_MONTH)):
        word = fold(found["month"].removesuffix("ماه"))
        spellings = (MONTHS, _IN_LATIN) if int(found["year"]) < 1500 else (_ENGLISH, _ENGLISH_IN_PERSIAN)
        for number, (name, other) in enumerate(zip(*spellings, strict=True), 1):
            if word in (fold(name), name[:3], fold(other)):
                before = text[: found.start()] if ":" in text[: found.start()] else ""  # not a weekday
                return f"{before}{found['year']}/{number}/{found['day']}{text[found.end() :]}"
    return text


def parse_clock(text: str) -> time:
    text, part = _without_part_of_day(code(text).lower())
    if not (found := _CLOCK.fullmatch(text)):
        raise ValueError(text)
    hour = int(found[1])
    if part:  # programs also write it after a 24-hour time, where it must agree
        hours = next(hours for words, hours in _PARTS_OF_DAY.items() if re.fullmatch(words, part))
        meant = [h for h in ((hour % 12, hour % 12 + 12) if 1 <= hour <= 12 else (hour,)) if h in hours]
        if not meant:
            raise ValueError(text)
        hour = meant[0]
    return time(hour, int(found[2]), int(found[3] or 0), int((found[4] or "").ljust(6, "0")))


def _without_part_of_day(text: str) -> tuple[str, str]:
    found = PART_OF_DAY.search(text)
    return " ".join(PART_OF_DAY.sub(" ", text, count=1).split()), found[1] if found else ""


def parse_moment(text: str) -> datetime:
    """A day and a time of day, in Tehran unless it names an offset, as a UTC instant."""
    day, _, clock = text.partition(" ")
    try:  # the usual form; a file repeats its days, hours and minutes, so each is parsed once
        if clock[5:] in _SECONDS:
            return _midnight(day) + (_hours_and_minutes(clock[:5]) + _SECONDS[clock[5:]])
        return _midnight(day) + _since_midnight(clock)
    except ValueError:
        text = code(text).lower()
    if len(text) > 80:
        raise ValueError(text)
    text = _CLOCK_IN_WORDS.sub(lambda said: f"{said[1]}:{said[2]}:{said[3] or 0}", text)
    text = _HOUR_ALONE.sub(r"\g<0>:00", _DOTTED_CLOCK.sub(lambda said: re.sub("[.٫]", ":", said[0]), text))
    text, part = _without_part_of_day(_FILLER.sub(" ", text))
    if found := _COMPACT.fullmatch(text):
        return _midnight(found[1]) + _since_midnight(f"{found[2]}:{found[3]}:{found[4] or 0} {part}")
    if found := _CLOCK_FIRST.fullmatch(text):
        return _midnight(found[2]) + _since_midnight(f"{found[1]} {part}")
    if not (found := _MOMENT.fullmatch(text)):
        raise ValueError(text)
    clock = f"{found[2]} {part}"
    if not found[3]:
        return _midnight(found[1]) + _since_midnight(clock)
    offset = "Z" if found[3] in ("z", "utc") else found[3].ljust(5, "0")
    zone = datetime.strptime(offset, "%z").tzinfo
    return datetime.combine(parse_day(found[1]).togregorian(), parse_clock(clock), zone).astimezone(UTC)


def parse_usual_moments(texts: Sequence[Any]) -> list[datetime] | None:
    """Many at once with no Python call for each, if all are written like 1402/08/21 14:30:00."""
    try:
        hours = map(_hour, map(itemgetter(slice(13)), texts))
        rests = map(_minutes_and_seconds, map(itemgetter(slice(13, None)), texts))
        return list(map(add, hours, rests))
    except (ValueError, LookupError, TypeError):
        return None


@lru_cache(maxsize=8192)
def _hour(text: str) -> datetime:
    if text[10] != " ":
        raise ValueError(text)
    return _midnight(text[:10]) + _hours_and_minutes(f"{text[11:]}:00")


@cache  # of 3,600 values in two kinds of digits; anything else raises
def _minutes_and_seconds(text: str) -> timedelta:
    return 60 * _SECONDS[text[:3]] + _SECONDS[text[3:]]


@lru_cache(maxsize=4096)
def _midnight(text: str) -> datetime:
    # Counted back from noon, because summer time (kept until 1401) began and ended at midnight.
    return at(parse_day(text), time(12)) - timedelta(hours=12)


@lru_cache(maxsize=4096)
def _hours_and_minutes(text: str) -> timedelta:
    return _since_midnight(f"{text}:00")


def _since_midnight(text: str) -> timedelta:
    clock = parse_clock(text)
    return timedelta(0, clock.hour * 3600 + clock.minute * 60 + clock.second, clock.microsecond)


def at(day: Day, clock: time) -> datetime:
    """The UTC instant at which Tehran's clocks show this."""
    return datetime.combine(day.togregorian(), clock, TEHRAN).astimezone(UTC)


def day_of(when: date | Day) -> Day:
    if isinstance(when, Day):
        return when
    return Day.fromgregorian(date=when.astimezone(TEHRAN).date() if isinstance(when, datetime) else when)


def month_range(year: int, month: int) -> tuple[Day, Day]:
    """A Jalali month's first and last days. Filter by this: the ORM's __month is Gregorian."""
    return Day(year, month, 1), Day(year + month // 12, month % 12 + 1, 1) - timedelta(days=1)


def format_day(when: date | Day) -> str:
    day = day_of(when)
    return f"{day.year:04}/{day.month:02}/{day.day:02}"


def format_clock(when: datetime | time) -> str:
    """Hours and minutes, with seconds only where there are some."""
    clock = when.astimezone(TEHRAN) if isinstance(when, datetime) else when
    return f"{clock:%H:%M:%S}" if clock.second else f"{clock:%H:%M}"


def format_moment(when: datetime) -> str:
    return f"{format_day(when)} {format_clock(when)}"
