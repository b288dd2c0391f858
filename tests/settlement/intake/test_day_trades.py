"""Each trade counts once, on its own day, however the trading system numbers and splits them."""

import pytest

from settlement.book import positions
from tests.settlement.clock.support import FIRST, FOURTH, SECOND, SMALL, base_figures, figures, tick
from tests.settlement.intake.support import why

HEADINGS, *ROWS = (SMALL / FIRST / "trades.csv").read_text("utf-8").splitlines()
EXTRA = "9,1403/07/01 11:07:00,GBME03C400,400000,1,B,C"


def put(folder, name, rows, headings=HEADINGS):
    (folder / name).write_text("\n".join([headings, *rows]) + "\n")


def undated(rows):
    return [row.replace("1403/07/01 ", "") for row in rows]


def counted():
    return sorted(trade.trade for trade in positions.trades_in(positions.loaded().values("id")))


def test_numbers_may_run_within_each_symbol(inbox):
    put(inbox.begin(), "trades.csv", [number + row[1:] for number, row in zip("1112", ROWS, strict=True)])
    assert (tick(), figures()) == ([], base_figures(FIRST))


def test_a_time_column_needs_no_date_column(inbox):
    put(inbox.begin(), "trades.csv", undated(ROWS), HEADINGS.replace("traded_at", "ساعت معامله"))
    assert (tick(), figures()) == ([], base_figures(FIRST))


@pytest.mark.parametrize("gone", ["trades.csv", "trades-2.csv", "trades-3.csv"])
def test_cumulative_files_count_once_whichever_is_removed(inbox, gone):
    folder = inbox.begin()
    (folder / "prices.csv").write_text("asset,close,volume\nCD1GOB0001,x,1\n")
    for name, rows in {"trades.csv": ROWS[:3], "trades-2.csv": ROWS[1:], "trades-3.csv": ROWS}.items():
        put(folder, name, rows)
    tick()
    assert counted() == ["1", "2", "3", "4"]
    (folder / gone).unlink()
    inbox.restore("prices.csv")
    assert (tick(), figures()) == ([], base_figures(FIRST))


@pytest.mark.parametrize(
    ("earlier", "cause"),
    [
        ([ROWS[0].replace(",20,", ",21,")], "Trade 1 is already loaded, from trades-1.csv"),
        ([ROWS[0], EXTRA], "only one has trade 9"),
    ],
)
def test_a_trade_that_a_later_file_changes_or_drops_stops_the_day(inbox, earlier, cause):
    folder = inbox.begin()
    (folder / "trades.csv").rename(folder / "trades-2.csv")
    put(folder, "trades-1.csv", earlier)
    tick()
    assert not inbox.closed
    assert cause in why()


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (ROWS[2:3], "is not on 1403/07/04"),
        (undated(ROWS[2:3]), "Trade 3 is already loaded, from trades.csv of 1403/07/01"),
        (["5,12:00:00,GBAB03C400,500000,1,D,B", *undated(ROWS[2:3])], "If it is a new trade, write its date"),
    ],
)
def test_an_earlier_days_trades_sent_again_stop_the_day(inbox, rows, cause):
    put(inbox.begin(FOURTH), "trades.csv", rows)
    assert cause in " ".join(tick())
    assert not inbox.closed


def test_an_earlier_days_trades_under_a_new_date_wait_for_a_person(inbox):
    put(inbox.begin(SECOND), "trades.csv", [row.replace("07/01", "07/02") for row in ROWS])
    tick()
    assert not inbox.closed
    assert "But for their date, its trades are those of trades.csv of 1403/07/01" in why()


def test_undated_trades_under_another_days_title_stop_the_day(inbox):
    put(inbox.begin(), "trades.csv", undated(ROWS), f"Trades of 1403/06/31\n{HEADINGS}")
    assert "Its title is dated 1403/06/31" in " ".join(tick())


def test_options_at_a_tenth_wait_for_a_person_unless_their_asset_fell(inbox):
    tomans = ["GBME03C400,41000,1,C,A", "GCME03C40000,3900000,1,D,A", "GBAB03C400,52000,1,C,B"]
    put(inbox.begin(SECOND), "trades.csv", [f"{n},12:0{n}:00,{row}" for n, row in enumerate(tomans, 5)])
    tick()
    assert not inbox.closed
    assert "is about 1/10 of the known figure" in why()
