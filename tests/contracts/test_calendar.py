from datetime import UTC, date, datetime, time

import pytest

from contracts.calendar import Calendar, deadlines, deadlines_of, timetable
from contracts.models import Expiry, Holiday
from tahvil.persian.dates import Day, at, day_of, format_moment, month_range, parse_day
from tests.support import public_data


def test_leap_years_agree_with_the_calendar_authority():
    rows = [line.split() for line in public_data("kabise.txt").read_text().splitlines() if line[0] != "#"]
    assert len(rows) == 293
    for marked, first in rows:
        year = int(marked.rstrip("*"))
        assert day_of(date.fromisoformat(first)) == Day(year, 1, 1)
        assert parse_day(f"{year}/01/01").togregorian().isoformat() == first
        assert month_range(year, 12)[1].day == (30 if "*" in marked else 29), year


def test_business_days_skip_fridays_and_holidays(catalogue):
    calendar = Calendar()
    assert calendar.after(Day(1402, 8, 18)) == Day(1402, 8, 20)
    assert calendar.after(Day(1402, 8, 20), -1) == Day(1402, 8, 18)
    assert calendar.after(Day(1402, 12, 28)) == Day(1403, 1, 5)  # over the new year's holidays


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        (
            "coin-option-1402-08",
            "vault 21 13:00, session 21 15:00, asset 21 15:00, requests 21 15:15, cash 21 15:30, "
            "told 22 08:30, second 22 15:30",
        ),
        (
            "lotus-option-1403-02",
            "session 02 15:00, asset 02 15:00, requests 02 15:15, cash 02 15:30, "
            "told 03 11:30, second 03 17:00",
        ),
        (
            "gold-bar-option-1402-09",
            "session 13 17:00, asset 13 17:00, writer-cash 13 17:00, requests 13 17:15, "
            "holder-cash 13 17:15, second 14 17:00",
        ),
        ("copper-future-1400-11", "session 12 15:00, asset 12 15:00, cash 12 15:00, requests 12 15:15"),
    ],
)
def test_each_products_deadlines(catalogue, code, expected):
    expiry = Expiry.objects.get(code=code)
    entries = timetable(expiry, deadlines_of(expiry))
    assert ", ".join(f"{key} {format_moment(when)[8:]}" for key, _, when in entries) == expected


def test_1400_kept_summer_time(catalogue):
    due = deadlines_of(Expiry.objects.get(code="coin-option-1400-06"))
    assert due.requests == datetime(2021, 9, 21, 10, 45, tzinfo=UTC)
    assert due.second == datetime(2021, 9, 22, 12, 0, tzinfo=UTC)  # the clocks went back that night


def test_the_second_deadline_follows_thursdays_and_holidays(catalogue):
    spec, wednesday = Expiry.objects.get(code="gold-bar-option-1402-09").spec, Day(1402, 9, 15)
    assert format_moment(deadlines(spec, wednesday).second) == "1402/09/16 15:00"
    spec.second_deadline_skips_thursday = True
    assert format_moment(deadlines(spec, wednesday).second) == "1402/09/18 17:00"
    Holiday.objects.create(day=Day(1402, 9, 18), name="snow")
    assert format_moment(deadlines(spec, wednesday).second) == "1402/09/19 17:00"


def test_a_future_names_its_warehouses_ahead_and_may_announce_its_own_deadlines(catalogue):
    expiry = Expiry.objects.get(code="copper-future-1400-11")
    expiry.cash_due = at(Day(1400, 11, 13), time(12))
    due = deadlines_of(expiry)
    assert (due.warehouses_named, due.second) == (Day(1400, 11, 2), None)
    assert due.writer_cash == due.holder_cash == expiry.cash_due
