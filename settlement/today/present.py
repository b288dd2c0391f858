"""The moment that Today is shown for."""

from datetime import datetime, time
from pathlib import Path

from django.conf import settings
from django.utils import timezone

from settlement.book import dates
from settlement.clock import arrivals
from settlement.models import Delivery
from tahvil.persian.dates import Day, at, day_of

_MORNING, _EVENING = time(9), time(19)


def now() -> datetime:
    """The clock's time, except in the demo, whose market is played from the past."""
    played = settings.TAHVIL_DEMO and (Path(settings.TAHVIL_HOME) / "market").is_dir()
    if played and (coming := dates.next_day()) and coming < dates.today():
        return _in_the_demo(coming)
    return timezone.now()


def _in_the_demo(coming: Day) -> datetime:
    """The next day's morning. An evening lasts while its files are taken and its expiries approved."""
    if arrivals.folder_of(coming):
        return at(coming, _EVENING)
    noticed = Delivery.objects.filter(state=Delivery.State.NOTICED, expiry__practice=False)
    if (closed := dates.last_closed()) and noticed.filter(expiry__last_trading_day__lt=closed).exists():
        return at(closed, _EVENING)
    return at(coming, _MORNING)


def today() -> Day:
    return day_of(now())
