"""The moment that Today is shown for."""

from datetime import datetime, time
from pathlib import Path

from django.conf import settings
from django.utils import timezone

from settlement.book import dates
from tahvil.persian.dates import Day, at, day_of

_MORNING = time(9)


def now() -> datetime:
    """The clock's time; but in the demo, whose market is played from the past, its next day's morning."""
    played = settings.TAHVIL_DEMO and (Path(settings.TAHVIL_HOME) / "market").is_dir()
    if played and (coming := dates.next_day()) and coming < dates.today():
        return at(coming, _MORNING)
    return timezone.now()


def today() -> Day:
    return day_of(now())
