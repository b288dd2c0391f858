import pytest

from settlement.files import names
from tahvil.persian.dates import format_day


@pytest.mark.parametrize(
    ("name", "kind", "day", "time"),
    [
        ("Cash.CSV", "cash", "", ""),
        ("cash.csv.zip", "cash", "", ""),
        ("cash-mellat.mht", "cash", "", ""),
        ("cash-1530.xlsx", "cash", "", "15:30"),
        ("cash_14030701.csv", "cash", "1403/07/01", ""),
        ("cash ۱۴۰۳.۰۷.۰۱.csv", "cash", "1403/07/01", ""),
        ("2024-09-22_trades.csv", "trades", "1403/07/01", ""),
        ("cash-31-06-1403.csv", "cash", "1403/06/31", ""),
        ("cash_14030701_1530.csv", "cash", "1403/07/01", "15:30"),
        ("trades-00000012.csv", "trades", "", ""),
        ("cash_old.csv", "cash_old", "", ""),
    ],
)
def test_a_name_gives_a_kind_and_may_give_a_day_and_a_time(name, kind, day, time):
    clock = names.time_in(name)
    assert names.kind_in(name) == kind
    assert "".join(map(format_day, names.days_in(name))) == day
    assert (f"{clock:%H:%M}" if clock else "") == time
