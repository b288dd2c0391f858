from datetime import date, datetime
from decimal import Decimal

import pytest

from tahvil.message import Message
from tahvil.persian.dates import Day
from tahvil.tables import cells
from tests.support import refusal
from tests.tahvil.saving import NOON


@pytest.mark.parametrize(
    "cell",
    [
        *("2800000", "۲/۸۰۰/۰۰۰", "٢٬٨٠٠٬٠٠٠", "2،800،000", "2\xa0800\u202f000", "2'800'000", "2.800.000"),
        *("2,800,000.00", "2.800.000,00", "2800000,0", "۲٬۸۰۰٬۰۰۰/۰۰", "\u200f+2800000\u200e", "02800000"),
        *(
            "۲٬۸۰۰٬۰۰۰ ريال",
            "IRR 2,800,000",
            "2800000﷼",
            "'2800000",
            "2.800000E+06",
            '="2800000"',
            2.8e6,
            2800000.0000000005,
        ),
    ],
)
def test_whole_numbers(cell):
    assert cells.integer(cell) == 2_800_000


@pytest.mark.parametrize("cell", ["-1,500", "(1,500)", "۱۵۰۰-", "−1500", "(1500) ریال", "-IRR 1500", -1500.0])
def test_negative_numbers(cell):
    assert cells.integer(cell) == -1500
    assert "is negative" in refusal(cells.count, cell)


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        *((cell, "is a fraction") for cell in ("1.5", "۰/۰۰۱", "0,001", "2/80", 1.5, 1234567890123.5)),
        *((cell, "has rounded") for cell in ("5.4E+11", "5,4E+11", "5E+11", 1.2345678901234567e17)),
        *((cell, "could mark thousands") for cell in ("1.000", "۱٫۰۰۰", "1500/000", "1,500/000")),
        *((cell, "not a number") for cell in ("5,00", "1,23,456", "1_000", "²", "--5", "5%", "-", "2 سکه")),
        *(
            (cell, "not a number")
            for cell in ("5 میلیون ریال", "$5", "#####", float("nan"), date(2023, 1, 2))
        ),
        ("280000 تومان", "is in tomans"),
        ("9" * 30, "too large"),
    ],
)
def test_a_doubtful_number_is_refused(cell, expected):
    assert expected in refusal(cells.integer, cell)


@pytest.mark.parametrize(
    ("value", "spellings"),
    [
        ("0.001", ["۰/۰۰۱", "۰٫۰۰۱", "0,001", ".001", "0.1%", "٪۰/۱", "۰/۱ درصد", 0.001]),
        ("9720.5", ["9,720.5", "۹۷۲۰/۵", "$9,720.50", "9720,5", "۹٬۷۲۰٫۵ دلار"]),
    ],
)
def test_rates_and_dollar_prices(value, spellings):
    assert {cells.decimal(cell) for cell in spellings} == {Decimal(value)}


@pytest.mark.parametrize(
    "cell",
    [
        *("1402/08/21", "۱۴۰۲-۸-۲۱", "1402 / 08 / 21", "14020821", 14020821.0, "21/08/1402", "2023-11-12"),
        *("یکشنبه ۲۱ آبان ۱۴۰۲", "21 آبان‌ماه 1402", "12-Nov-2023", "November 12, 2023", "1402/08/21 00:00"),
        *(date(2023, 11, 12), datetime(2023, 11, 12, 23), 45242.0, "45242"),
    ],
)
def test_days(cell):
    assert cells.day(cell) == Day(1402, 8, 21)


@pytest.mark.parametrize(
    "cell", ["1402/12/30", "1402/07/31", "02/08/21", "1402821", 40821.0, "2023-02-29", 5.0]
)
def test_impossible_days(cell):
    assert "not a real date" in refusal(cells.day, cell)


@pytest.mark.parametrize(
    "cell",
    [
        *(
            "1402/08/21 12:00:00",
            "۱۴۰۲/۸/۲۱  ۱۲:۰۰",
            "12:00:00 1402/08/21",
            "1402/08/21-12:00",
            "14020821 1200",
        ),
        *("1402/08/21 12:00 ب.ظ", "۲۱ آبان ۱۴۰۲ ساعت ۱۲:۰۰", "21.08.1402 12:00", "12:00 21/08/1402"),
        *("2023-11-12T08:30:00Z", "2023-11-12 12:00:00.0000000 +03:30", "2023-11-12 08:30:00+00"),
        *(datetime(2023, 11, 12, 11, 59, 59, 999_000), 45242.5, "45242.5", 14020821120000.0),
    ],
)
def test_moments(cell):
    assert cells.moment(cell) == NOON


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        *((cell, "has no time of day") for cell in ("1402/08/21", date(2023, 11, 12), 45242.0)),
        *(
            (cell, "not a real date")
            for cell in ("12:00", "1402/08/21 24:10", "1402/08/21 1:2:60", "45242.64")
        ),
        ("11/12/2023 12:00", "could be swapped"),
    ],
)
def test_doubtful_moments(cell, expected):
    assert expected in refusal(cells.moment, cell)


def test_codes_are_opaque_but_excel_s_damage_is_refused():
    assert [cells.code(cell) for cell in (" ۰۰۷ ", 12.0, "12E3", '="007"')] == ["007", "12", "12E3", "007"]
    for cell in ("5.4E+11", 1234567890123456789.0, 1.5, date(2023, 1, 2)):
        assert "Format the column as text" in refusal(cells.code, cell)


def test_a_code_that_lost_its_zeros_matches_when_only_one_fits():
    known = cells.KnownCodes(["001", "02", "002", "01234", "000"], lambda code: Message("unknown"))
    assert [known(cell) for cell in (1.0, "۱", "1.0", "1,234", "02", 0.0)] == [
        *("001", "001", "001", "01234", "02", "000")
    ]
    assert "could be any of 002 / 02" in refusal(known, 2.0)
    assert refusal(known, "01") == "unknown"


def test_national_ids_and_shareholder_codes():
    assert {cells.national_id(cell) for cell in ("۰۰۱۲۳۴۵۶۷۹", "001-234567-9", 12345679.0)} == {"0012345679"}
    assert "not a valid national ID" in refusal(cells.national_id, "0012345678")
    assert {cells.shareholder_code(cell) for cell in ("نمو۰۰۰۰۱", "نمو 00001", "00001نمو")} == {"نمو00001"}
    assert "not a shareholder code" in refusal(cells.shareholder_code, "نمو1")


def test_yes_and_no():
    assert all(map(cells.yes_no, ("Yes", "TRUE", 1.0, "۱", "بلي", "آری", "دارد")))
    assert not any(map(cells.yes_no, ("no", "FALSE", 0.0, "خير", "نه", "ندارد")))
    for cell in ("شاید", 2.0, "-1"):
        assert "is not one of" in refusal(cells.yes_no, cell)
