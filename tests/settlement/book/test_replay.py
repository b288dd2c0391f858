"""`manage.py replay`."""

import json
import shutil

import pytest

from settlement.files.market import open_market
from settlement.replay import report
from settlement.replay.player import Player
from tests.settlement.book.test_markets import MARKETS, public
from tests.support import drain, refusal
from tests.tahvil.installation import Installation


@pytest.fixture
def market(tmp_path):
    return shutil.copytree(MARKETS / "small", tmp_path / "market")


@pytest.mark.parametrize(
    ("name", "old", "new", "said"),
    [
        ("1403-07-01/trades.csv", ",20,A", ",x,A", "1403-07-01/trades.csv, row 2, column quantity: "),
        ("1403-07-02/covers.csv", "C,", "Z,", "1403-07-02/covers.csv, row 2, column client: Client “Z”"),
        ("1403-07-02/prices.csv", "CD1GOB0001", "other", "1403-07-02: The underlying's price is needed"),
        ("market.toml", '"coin-option"', '"tin"', "market.toml, expiry 3: No product has the code “tin”"),
        ("market.toml", "strikes", "strike", "market.toml, expiry 1, strike: This is not one of"),
        ("market.toml", "strikes", "month = 8\nstrikes", "market.toml, expiry 1, month: “8” is not a month"),
        ("clients.csv", "001,B", "001,A", "clients.csv, row 3, column client: "),
    ],
)
def test_bad_input_is_named_by_day_file_row_and_column(market, operator, approver, name, old, new, said):
    (market / name).write_text((market / name).read_text().replace(old, new))
    assert said in refusal(lambda: list(Player(open_market(market), operator, approver, drain).play()))


def test_a_block_of_a_put_is_noted(market, operator, approver):
    (market / "1403-07-01/covers.csv").write_text("client,symbol,contracts\nC,GBAB03C400,1\nC,GBAB03P400,1\n")
    notes = []
    next(Player(open_market(market), operator, approver, drain, notes.append).play())
    assert [str(note).partition(" is not a call")[0] for note in notes] == [
        "1403-07-01/covers.csv, row 3, column symbol: “GBAB03P400”"
    ]


def test_positions_are_adopted_and_a_month_that_never_traded_ends_empty(market, operator, approver):
    first = market / "1403-07-01"
    (first / "trades.csv").write_text("trade,traded_at,symbol,price,quantity,buyer,seller\n")
    lots = "001,A,GBME03C400,long,3,1403/06/20 11:00\n002,C,GBME03C400,short,3,1403/06/20 11:00\n"
    (first / "positions.csv").write_text(f"broker,client,symbol,side,quantity,opened_at\n{lots}")
    (first / "figures.toml").write_text("[previous]\nGBME03C400 = 390_000\n")
    assert len(list(Player(open_market(market), operator, approver, drain).play())) == 4
    final = report.final_expiries()
    assert [match["quantity"] for match in final["gold-bar-option-1403-07"]["matches"]] == [3]
    assert final["coin-option-1403-07"]["matches"] == []
    assert "GBME03C400  A     C" in report.tables(
        {"days": {"1403/07/04": report.day_figures()}, "expiries": final}
    )


def test_a_month_with_no_trade_and_no_price_is_noted_once_and_stops_nothing(market, operator, approver):
    month = 'product = "copper-future"\nfirst_trading_day = "1403/07/01"\nlast_trading_day = "1403/07/01"\n'
    (market / "market.toml").write_text(f"[[expiry]]\n{month}")
    for day in market.glob("1403-*"):
        for file in day.iterdir():
            file.unlink()
        (day / "trades.csv").write_text("trade,traded_at,symbol,price,quantity,buyer,seller\n")
    notes = []
    assert len(list(Player(open_market(market), operator, approver, drain, notes.append).play())) == 4
    assert [note.file for note in notes if "never traded" in str(note)] == ["copper-future-1403-07"]


@pytest.mark.slow
def test_the_command_changes_nothing_here_and_keeps_a_home_that_passes_the_audit(tmp_path):
    with (
        Installation(tmp_path / "here", DATABASE_URL="") as here,
        Installation(tmp_path / "kept", DATABASE_URL="") as kept,
    ):
        done = here.attempt("replay", MARKETS / "small", "--json", "--keep", kept.home)
        assert "Cleared 1403/07/04 (4 of 4)" in done.stderr
        days, expected = (
            json.loads(done.stdout)["days"],
            json.loads((MARKETS / "small/expected.json").read_text())["days"],
        )
        assert list(map(public, days.values())) == list(map(public, expected.values()))
        assert (here.home.exists(), list(kept.home.rglob("*.pdf"))) == (False, [])
        assert "wrong" not in kept.run("audit")
        assert "is not empty" in here.refusal("replay", MARKETS / "small", "--keep", kept.home)
