"""`init` corrects what it once estimated, and nothing that staff have touched."""

from datetime import date
from io import StringIO

import holidays
import pytest
from django.core.management import call_command
from django.utils import timezone

from contracts.calendar import Calendar
from contracts.models import Expiry, Holiday, Seeded
from contracts.models.listing import closed_because
from tahvil.persian.dates import Day, day_of, format_day
from tahvil.trail.chain import record, snapshot

# In 1402, Eid al-Fitr fell on 02/02 and 02/03, and Eid al-Adha on 04/08.
FITR, ADHA, WRONG = Day(1402, 2, 2), Day(1402, 4, 8), Day(1402, 4, 7)
ESTIMATE = "عید سعید قربان (تخمینی)"


def init():
    call_command("init", stdout=(said := StringIO()))
    return said.getvalue()


def table():
    return {format_day(day): name for day, name in Holiday.objects.values_list("day", "name")}


@pytest.fixture
def right(catalogue):
    """The right table. The stored one is as the first release would have made it from an older library."""
    whole = table()
    Seeded.objects.filter(key__startswith="holiday:").delete()
    Holiday.objects.filter(day=FITR).delete()
    Holiday.objects.filter(day=ADHA).update(day=WRONG, name=ESTIMATE)
    Holiday.objects.filter(day=Day(1402, 2, 3)).update(name="تعطیل (تخمینی)")
    return whole


def test_init_corrects_its_estimates_and_says_so(right):
    said = init()
    assert table() == right
    assert "1402/04/07 is no longer a holiday" in said
    assert "1402/04/08 is a holiday" in said
    assert init().startswith("Ready in")


def test_init_leaves_alone_what_staff_have_touched(right, operator):
    kept = Holiday.objects.get(day=WRONG)
    record(operator, "Changed", kept, snapshot(kept), snapshot(kept))
    removed = Holiday.objects.get(day=Day(1402, 3, 14))
    record(operator, "Deleted", removed, snapshot(removed))
    removed.delete()
    Holiday.objects.create(day=Day(1402, 9, 18), name="برف")
    init()
    del right["1402/03/14"]
    assert table() == right | {"1402/04/07": ESTIMATE, "1402/09/18": "برف"}
    Holiday.objects.filter(day=FITR).delete()  # once offered, a day is not offered again
    init()
    assert "1402/02/02" not in table()


def test_init_puts_no_holiday_on_a_last_trading_day(right):
    Expiry.objects.filter(code="coin-option-1402-08").update(last_trading_day=ADHA)
    assert "1402/04/08 may be a holiday" in init()
    assert "1402/04/08" not in table()


def test_init_leaves_alone_the_days_that_have_been_cleared(right, monkeypatch):
    monkeypatch.setattr("contracts.services.last_days.last_closed_sources", [lambda: WRONG])
    init()
    assert [day in table() for day in ("1402/02/02", "1402/04/07", "1402/04/08")] == [False, True, True]


def test_nowruz_is_a_holiday_beyond_the_table(catalogue):
    year = timezone.now().year + 5
    nowruz = Day(day_of(date(year, 6, 1)).year, 1, 2)
    assert not Holiday.objects.filter(day__gte=day_of(date(year, 1, 1))).exists()
    assert not Calendar().is_business_day(nowruz)
    assert closed_because(nowruz)
    after = Calendar().after(nowruz)
    assert after >= Day(nowruz.year, 1, 5)
    assert after.togregorian() not in holidays.country_holidays("IR")


def test_a_holiday_that_staff_removed_is_a_business_day(catalogue):
    Holiday.objects.filter(day=FITR).delete()
    assert (Calendar().is_business_day(FITR), closed_because(FITR)) == (True, None)
