"""Each trade counts once, on its own day, however the trading system numbers and splits them."""

import pytest

from settlement.book import corrections, positions
from settlement.day import days, reopening
from settlement.intake import receiving
from settlement.models import TradingDay, Upload
from settlement.rules.day.inputs import Trade
from tahvil.approvals import decisions
from tahvil.persian.dates import parse_day, parse_moment
from tests.settlement.book.support import COPPER, NEXT_COPPER, House, faults
from tests.settlement.clock.support import FIRST, FOURTH, SECOND, SMALL, base_figures, figures, tick
from tests.settlement.intake.support import why
from tests.support import drain, refusal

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


def test_a_correction_and_a_search_find_one_of_the_trades_with_a_number(inbox, client, operator, approver):
    put(inbox.begin(FOURTH), "trades.csv", ["3,11:00:00,GBAB03C400,500000,1,D,B"])
    tick()
    assert "Several trades are numbered “3”" in refusal(
        corrections.propose, "3", operator, "typo", quantity=2
    )
    decisions.approve(corrections.propose("3", operator, "typo", day=parse_day(FOURTH), quantity=2), approver)
    assert [corrections.find("3", parse_day(day))[0].quantity for day in (FIRST, FOURTH)] == [15, 2]
    assert {code: positions.held()[code][0].position for code in "BD"} == {"B": 13, "D": 2}
    client.force_login(operator)
    found = client.get("/admin/search/?q=3").context["found"]
    assert [hit.detail[:10] for kind in found if kind.title == "Trades" for hit in kind.hits] == [
        "1403/07/04",
        "1403/07/01",
    ]


def test_a_reopened_day_passes_the_audit_when_a_cumulative_file_takes_over(inbox, operator, approver):
    folder = inbox.begin()
    (folder / "trades.csv").rename(folder / "trades-2.csv")
    put(folder, "trades-1.csv", ROWS[:2])
    tick()
    decisions.approve(reopening.propose(TradingDay.objects.get(), operator, "one file was enough"), approver)
    (folder / "trades-1.csv").unlink()
    (folder / "ready").write_text("\n")
    tick()
    assert (inbox.closed, figures(), faults()) == (True, base_figures(FIRST), [])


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
    ("fuller", "shorter", "right"),
    [
        ("trades-old.csv", "trades.csv", False),
        ("trades-930.csv", "trades-1700.csv", False),
        ("trades-1700.csv", "trades-930.csv", True),
        ("trades-2.csv", "trades.csv", True),
        ("trades.csv", "trades-1106.csv", True),
        ("trades-pm.csv", "trades-am.csv", True),
    ],
)
def test_the_later_of_two_cumulative_files_is_never_the_shorter(inbox, fuller, shorter, right):
    folder = inbox.begin()
    (folder / "trades.csv").rename(folder / fuller)
    put(folder, shorter, ROWS[:3])
    tick()
    assert (inbox.closed, "lacks trade 4" in why()) == (right, not right)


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


def test_a_trade_that_staff_added_or_amended_stops_the_day_when_it_comes_again(inbox, operator, approver):
    inbox.begin()
    tick()
    missing = Trade("9", parse_moment("1403/07/01 12:00"), "GBAB03C400", 500_000, 2, "A", "D")
    decisions.approve(corrections.propose_missing(missing, operator, "left out"), approver)
    decisions.approve(corrections.propose("3", operator, "mistyped", quantity=12), approver)
    folder = inbox.put(SECOND)
    for row in ("9,12:00:00,GBAB03C400,500000,2,A,D", "3,11:10:00,GBAB03C400,500000,12,B,C"):
        put(folder, "trades.csv", [row])
        assert f"Trade {row[0]} of 1403/07/01 is in the book by a correction" in " ".join(tick())
        assert not inbox.closed
    put(folder, "trades.csv", ["9,12:00:01,GBAB03C400,500000,2,A,D"])
    tick()
    assert figures()["A"]["positions"]["GBAB03C400"] == 4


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


@pytest.mark.parametrize("month", [COPPER, NEXT_COPPER], ids=["stale", "never traded"])
def test_a_future_at_a_tenth_of_its_old_price_waits_for_a_person(operator, approver, catalogue, month):
    house = House(operator, approver)
    house.list(COPPER, 29), house.list(NEXT_COPPER, "1403/08/28")
    house.close(house.load(1, (COPPER, 6_000_000, 1, "A", "B")))
    house.close(house.load(2))
    trades = f"{HEADINGS}\n1,1403/07/03 11:00,{month},600000,1,A,B\n".encode()
    day = days.open_day(parse_day("1403/07/03"), operator)
    upload = receiving.receive("trades", trades, "trades.csv", operator, day=day)
    drain()
    assert Upload.objects.get(pk=upload.pk).state == "pending"
    assert f"The price of {month} is 600,000 in the file" in why()
