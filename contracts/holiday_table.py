"""Fill the holiday table from the `holidays` library, and correct its estimates as the library learns better.

Lunar dates of coming years are estimates. A day that staff have added, changed or removed is theirs for good.
"""

from collections.abc import Collection, Iterator
from datetime import date
from functools import cache

import holidays
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext_noop

from contracts.models.tables import Holiday, Seeded
from tahvil.message import Message
from tahvil.persian.dates import Day, day_of, format_day
from tahvil.persian.text import tidy
from tahvil.trail.chain import record, snapshot
from tahvil.trail.models import Record

_FIRST_YEAR, _YEARS_AHEAD = 2021, 2  # in Gregorian years, as the library counts
_YEAR, _DAY = "holidays:", "holiday:"  # Seeded's keys: a year that was loaded, and a day that was offered
_ESTIMATED = "تخمینی"


@cache
def _library(year: int) -> dict[str, str]:
    """The year's holidays, by their day as text."""
    found = holidays.country_holidays("IR", years=year, language="fa_IR")
    return {format_day(day): tidy(name).replace(";", "؛") for day, name in found.items()}


def _seeded(prefix: str) -> set[str]:
    keys = Seeded.objects.filter(key__startswith=prefix).values_list("key", flat=True)
    return {key.removeprefix(prefix) for key in keys}


def _day(text: str) -> Day:
    return Day(*map(int, text.split("/")))


def last_day() -> Day | None:
    """Where the loaded years end."""
    years = _seeded(_YEAR)
    return day_of(date(max(map(int, years)), 12, 31)) if years else None


def beyond_the_table(day: Day) -> str:
    """The library's name for a holiday in a year that the table does not reach; nothing for any other day."""
    year = day.togregorian().year
    name = _library(year).get(format_day(day), "")
    return name if name and not Seeded.objects.filter(key=f"{_YEAR}{year}").exists() else ""


@transaction.atomic
def add_years(keep_open: Collection[Day] = ()) -> int:
    """Load each year once, but for the days in `keep_open`, and return how many years were new."""
    loaded = _seeded(_YEAR)
    years = range(_FIRST_YEAR, timezone.now().year + _YEARS_AHEAD + 1)
    new = [year for year in years if str(year) not in loaded]
    offered = {day: name for year in new for day, name in _library(year).items()}
    taken = set(map(format_day, [*Holiday.objects.values_list("day", flat=True), *keep_open]))
    Holiday.objects.bulk_create(
        Holiday(day=_day(day), name=name) for day, name in offered.items() if day not in taken
    )
    keys = [*(f"{_YEAR}{year}" for year in new), *(_DAY + day for day in offered)]
    Seeded.objects.bulk_create(map(Seeded, keys), ignore_conflicts=True)
    return len(new)


def _touched_by_staff() -> set[str]:
    acts = Record.objects.filter(subject__startswith="contracts.holiday:").exclude(actor="")
    sides = (side for pair in acts.values_list("before", "after") for side in pair)
    return {side["day"].replace("-", "/") for side in sides if "day" in side}


@transaction.atomic
def correct(keep_open: Collection[Day] = (), closed_until: Day | None = None) -> list[Message]:
    """Bring the loaded years up to the library, and say what changed.

    No holiday is put on a day in `keep_open`: staff are told of it instead. Days up to `closed_until`
    have been cleared by the table as it is, and stay.
    """
    years = set(map(int, _seeded(_YEAR)))
    right = {day: name for year in sorted(years) for day, name in _library(year).items()}
    theirs, past = _touched_by_staff(), format_day(closed_until) if closed_until else ""
    table = {format_day(row.day): row for row in Holiday.objects.order_by("day")}
    estimates = [
        row
        for day, row in table.items()
        if _ESTIMATED in row.name and day > past and day not in theirs and row.day.togregorian().year in years
    ]
    offered = _seeded(_DAY) | theirs | set(table)
    missing = {day: name for day, name in sorted(right.items()) if day > past and day not in offered}
    known = [Seeded(_DAY + day) for day in right if day in table]
    Seeded.objects.bulk_create(known, ignore_conflicts=True)
    return [*_settle(estimates, right), *_add(missing, set(map(format_day, keep_open)))]


def _settle(estimates: list[Holiday], right: dict[str, str]) -> Iterator[Message]:
    for row in estimates:
        day, before = format_day(row.day), snapshot(row)
        if day not in right:
            record(None, gettext_noop("Deleted"), row, before)
            row.delete()
            Seeded.objects.filter(key=_DAY + day).delete()  # a later estimate may come back to it
            yield Message("%(day)s is no longer a holiday: it was a wrong estimate.", day=row.day)
        elif row.name != right[day]:
            row.name = right[day]
            row.save()
            record(None, gettext_noop("Changed"), row, before, snapshot(row))


def _add(missing: dict[str, str], keep_open: set[str]) -> Iterator[Message]:
    for day, name in missing.items():
        if day in keep_open:
            yield Message(
                "%(day)s may be a holiday (%(name)s), but it is a last trading day. Staff must decide.",
                day=_day(day),
                name=name,
            )
            continue
        row = Holiday.objects.create(day=_day(day), name=name)
        Seeded.objects.create(key=_DAY + day)
        record(None, gettext_noop("Added"), row, after=snapshot(row))
        yield Message("%(day)s is a holiday: %(name)s.", day=row.day, name=name)
