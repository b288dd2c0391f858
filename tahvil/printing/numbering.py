"""Letter numbers such as 1403/30/1819: year, series, and a count with no gaps or repeats."""

from django.conf import settings

from tahvil.persian.dates import Day
from tahvil.printing.models import Counter

SPECIMEN = "99"  # put before the series, so that a specimen never uses up a real number


def series_of(day: Day, series: str) -> str:
    return f"{day.year}/{SPECIMEN if settings.TAHVIL_DEMO else ''}{series}"


def take_numbers(day: Day, series: str, count: int) -> list[str]:
    """Call it in the transaction that stores the documents: a rollback gives the numbers back."""
    counter, _ = Counter.objects.select_for_update().get_or_create(series=series_of(day, series))
    first, counter.last = counter.last + 1, counter.last + count
    counter.save()
    return [f"{counter.series}/{place}" for place in range(first, counter.last + 1)]
