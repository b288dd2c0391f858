import re
from datetime import UTC, date, datetime, time, timedelta

import pytest
from django.utils import translation
from hypothesis import given
from hypothesis import strategies as st

from tahvil.message import listing
from tahvil.persian import dates, display, identifiers, numbers, text
from tahvil.persian.dates import Day
from tests.support import public_data


def test_one_spelling():
    assert text.tidy(" \u200fعلي\xa0 كريمـي\u200c ") == "علی کریمی"
    assert text.tidy("ثبت\u200cنام") == "ثبت\u200cنام"
    assert text.code("سكه٠٣١٢پ۰۱") == "سکه0312پ01"
    assert text.fold("نماد داراﺋﻲ") == text.fold("نماد\u200cدارایی")


@given(st.text())
def test_tidy_text_has_no_stray_spaces(value):
    assert text.tidy(value) == " ".join(text.tidy(value).split())


@pytest.mark.parametrize(
    ("body", "check"),
    [
        ("001234567", "9"),  # the sum is 112, which leaves 2
        ("000000006", "1"),  # 12 leaves 1
        ("000000014", "0"),  # 11 leaves 0
        ("1000000000", "5"),  # a legal entity: 2 × 230 + 29 = 489 leaves 5
        ("1000000001", "0"),  # 3 × 230 + 29 + 17 = 736 leaves 10
    ],
)
def test_only_one_check_digit_fits(body, check):
    assert [digit for digit in "0123456789" if identifiers.is_national_id(body + digit)] == [check]


def test_the_shapes_of_identifiers():
    assert not any(map(identifiers.is_national_id, ("", "12345679", "001234567a", "001234567900")))
    assert identifiers.is_shareholder_code("پچگ12345")
    assert not any(map(identifiers.is_shareholder_code, ("abc12345", "نم12345", "نمو1234", "نمو123456")))


@pytest.mark.parametrize(
    ("amount", "words"),
    [
        (0, "صفر"),
        (-15, "منفی پانزده"),
        (289_000_000, "دویست و هشتاد و نه میلیون"),
        (2_000_001_005, "دو میلیارد و یک هزار و پنج"),
        (2 * 10**15 + 7, "دو هزار تریلیون و هفت"),
    ],
)
def test_amounts_in_words(amount, words):
    assert numbers.in_words(amount) == words


@given(st.integers(-(10**17), 10**17), st.sampled_from(["", ",", "٬", "،", "/", " "]))
def test_any_grouped_number_reads_back(amount, mark):
    assert numbers.parse_whole(text.persian_digits(f"{amount:,}".replace(",", mark))) == amount


def test_leap_days_and_month_ends():
    assert dates.parse_day("1403/12/30").togregorian() == date(2025, 3, 20)
    assert dates.parse_day("2025-03-21") == Day(1404, 1, 1)
    assert dates.month_range(1402, 12) == (Day(1402, 12, 1), Day(1402, 12, 29))
    for wrong in ("1404/12/30", "1403-01-123", "1403/1-2", "0782/01/01"):
        with pytest.raises(ValueError, match=r"day|\d"):
            dates.parse_day(wrong)


def test_every_new_year_agrees_with_the_official_table():
    years = re.findall(
        r"^(\d{4})\**\s+(\d{4}-\d\d-\d\d)", public_data("kabise.txt").read_text(), re.MULTILINE
    )
    assert len(years) == 293
    for year, first in years:
        assert dates.parse_day(f"{year}/01/01").togregorian() == date.fromisoformat(first)


@pytest.mark.parametrize(
    ("written", "utc"),
    [
        ("1400/06/24 12:00:00", "2021-09-15 07:30"),  # summer time
        ("1400/06/30 22:59:00", "2021-09-21 18:29"),  # its last evening
        ("1400/06/31 00:00:00", "2021-09-21 20:30"),
        ("1400/01/01 23:59:00", "2021-03-21 20:29"),  # a minute before it began
        ("1400/01/02 01:00:00", "2021-03-21 20:30"),
        ("1402/06/24 12:00:00", "2023-09-15 08:30"),  # abolished
    ],
)
def test_summer_time(written, utc):
    assert dates.parse_moment(written) == datetime.fromisoformat(utc).replace(tzinfo=UTC)


@given(st.integers(0, 4000), st.integers(3600, 86399))
def test_a_written_moment_reads_back(days, seconds):
    when = dates.at(
        Day(1395, 1, 1) + timedelta(days), time(seconds // 3600, seconds // 60 % 60, seconds % 60)
    )
    assert dates.parse_moment(dates.format_moment(when)) == when
    assert dates.parse_usual_moments([dates.format_moment(when)]) == ([when] if seconds % 60 else None)
    assert dates.parse_moment(text.persian_digits(dates.format_moment(when))) == when


def test_the_day_of_an_instant_is_tehran_s():
    assert dates.day_of(datetime(2023, 11, 11, 20, 30, tzinfo=UTC)) == Day(1402, 8, 21)
    assert [dates.parse_clock(clock) for clock in ("12:05 AM", "۳:۱۵ ب.ظ")] == [time(0, 5), time(15, 15)]


def test_no_dot_that_reads_as_a_zero_parts_a_list_of_numbers():
    with translation.override("fa"):
        assert display.say(listing(["3", "4"])) == "۳، ۴"
