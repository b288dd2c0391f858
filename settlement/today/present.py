"""The moment that Today is shown for."""

from datetime import datetime, time
from pathlib import Path

from django.conf import settings
from django.utils import timezone

from settlement.book import dates
from settlement.clock import arrivals
from tahvil.persian.dates import Day, at, day_of

_MORNING, _EVENING = time(9), time(19)


def now() -> datetime:
    """The clock's time; but in the demo, whose market is played from the past, its next day's morning.

    While that day's files are being taken, it is that evening.
    """
    played = settings.TAHVIL_DEMO and (Path(settings.TAHVIL_HOME) / "market").is_dir()
    if played and (coming := dates.next_day()) and coming < dates.today():
        return at(coming, _EVENING if arrivals.folder_of(coming) else _MORNING)
    return timezone.now()


def today() -> Day:
    return day_of(now())
