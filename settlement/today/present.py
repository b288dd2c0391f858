"""The moment that Today is shown for."""

from datetime import datetime

from django.utils import timezone

from tahvil.persian.dates import Day, day_of


def now() -> datetime:
    return timezone.now()


def today() -> Day:
    return day_of(now())
