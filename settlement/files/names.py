"""What a file's name says."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import time, timedelta
from pathlib import PurePosixPath

from tahvil.persian.dates import Day, parse_day
from tahvil.persian.text import ascii_digits

_TABLES = {
    ".csv",
    ".tsv",
    ".txt",
    ".xlsx",
    ".xlsm",
    ".xls",
    ".ods",
    ".xml",
    ".html",
    ".htm",
    ".mht",
    ".mhtml",
}
EXTENSIONS = {*_TABLES, ".zip", ""}
_TIMED = re.compile(r"(?:cash|holdings)(?:-2)?-([01][0-9]|2[0-3])([0-5][0-9])")
_DATES = [
    re.compile(rf"[-_. ]*(?<!\d){date}[-_. ]*", re.ASCII)
    for date in (
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?=(?:\d{4}|\d{6})?(?!\d))",  # a time may follow
        r"(?P<year>\d{4})[-_.](?P<month>\d\d?)[-_.](?P<day>\d\d?)(?!\d)",
        r"(?P<day>\d\d?)[-_.](?P<month>\d\d?)[-_.](?P<year>\d{4})(?!\d)",
    )
]
# What file managers and office programs leave behind, a hidden marker such as .keep, and a note for people.
_LITTER = re.compile(
    r"thumbs\.db|desktop\.ini|.*:zone\.identifier|(?:~\$|\._|\.~lock\.).*|\.\w+|readme(?:\.txt|\.md)?"
)
_UNFINISHED = (".part", ".partial", ".filepart", ".tmp", ".crdownload", ".uploading")
_YEAR = timedelta(days=365)


def is_litter(name: str) -> bool:
    """Whether a file of this name plainly holds no figures."""
    return bool(_LITTER.fullmatch(name.lower()))


def is_unfinished(name: str) -> bool:
    """Whether this is how programs name a file while they write it: cash.csv.part, or .cash.csv.Xk3P9a."""
    return name.startswith(".") or name.lower().endswith(_UNFINISHED)


def _dated(name: str) -> tuple[str, list[Day]]:
    """A name without its extensions and dates, and those dates. Cash_14030701_1530.csv.zip is cash-1530."""
    stem, days = ascii_digits(name).lower().removesuffix(".zip"), []
    if PurePosixPath(stem).suffix in _TABLES:
        stem = stem.rpartition(".")[0]

    def take_out(found: re.Match[str]) -> str:
        with suppress(ValueError):
            days.append(parse_day("/".join(found.group("year", "month", "day"))))
            return "-"
        return found[0]

    for date in _DATES:
        stem = date.sub(take_out, stem)
    return stem.strip("-"), days


def days_in(name: str) -> list[Day]:
    """The dates in a name, Jalali or Gregorian."""
    return _dated(name)[1]


def earlier_day_in(titles: Iterable[str], day: Day) -> Day | None:
    """The earlier day that a table's titles give in place of this one. A later date is that of printing."""
    titled = [one for title in titles for one in days_in(title.replace("/", "-"))]
    return None if day in titled else next((one for one in titled if day - _YEAR < one < day), None)


def kind_in(name: str) -> str:
    """The word that a name begins with, or the two of the old system's files, such as old-prices.

    cash.csv, cash-mellat.zip and cash_14030701.xlsx are all cash.
    """
    words = _dated(name)[0].replace("old_", "old-").split("-")
    return "-".join(words[:2]) if words[0] == "old" else words[0]


def seems_later(name: str, other: str) -> bool:
    """Whether a name marks a later version than another's, whatever words they have.

    trades-1700 is later than trades-930. trades is later than trades-old, which is a copy of it.
    """
    stems = [_dated(one)[0] for one in (name, other)]
    words, other_words = (re.findall(r"[^\W\d_]+", stem) for stem in stems)
    numbers, other_numbers = ([*map(int, re.findall(r"[0-9]+", stem))] for stem in stems)
    if words == other_words:
        return bool(other_numbers) and numbers > other_numbers
    return words == other_words[: len(words)] and not numbers


def time_in(name: str) -> time | None:
    """When a statement was taken: cash-1530.csv, at 15:30."""
    found = _TIMED.fullmatch(re.sub(r"\.\w+$", "", _dated(name)[0]))
    return time(int(found[1]), int(found[2])) if found else None
