"""Numbers such as 1403/30/1819, for letters and batches alike: year, series, and a count that never repeats.

The count has no gaps, but for one after a restore. No one can tell how far a series went after the backup,
or whether that backup has been restored before, so the count resumes at a place taken from the clock.
"""

from datetime import datetime, time, timedelta

from django.conf import settings

from tahvil.persian.dates import Day, at
from tahvil.printing.models import Counter, Gap
from tahvil.shadow.models import Shadow

SPECIMEN = "99"  # put before the series, so that a specimen never uses up a real number
MOST_A_SECOND = 100  # that a series gives, on average since its year began or the last restore
_EARLY = timedelta(weeks=1)  # a year's first numbers may be taken a little before it begins


def makes_specimens() -> bool:
    """Say whether what is issued now binds no one: in a demo, and in shadow mode."""
    return settings.TAHVIL_DEMO or Shadow.is_on()


def series_of(day: Day, series: str) -> str:
    return f"{day.year}/{SPECIMEN if makes_specimens() else ''}{series}"


def take_numbers(day: Day, series: str, count: int) -> list[str]:
    """Give the next numbers of a series. Call it in the transaction that stores what they number."""
    counter, _ = Counter.objects.select_for_update().get_or_create(series=series_of(day, series))
    last = max(counter.last, _beyond_the_lost(day.year))
    counter.last = last + count
    counter.save()
    return [f"{counter.series}/{place}" for place in range(last + 1, counter.last + 1)]


def skip_lost(until: datetime) -> None:
    """Make every series, known or not, step over all the numbers that it could have given by then."""
    Gap.objects.create(at=until)


def _beyond_the_lost(year: int) -> int:
    if (gap := Gap.objects.order_by("at").last()) is None:
        return 0
    elapsed = gap.at - at(Day(year, 1, 1), time()) + _EARLY
    return max(0, int(elapsed.total_seconds()) + 1) * MOST_A_SECOND
