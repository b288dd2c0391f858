"""`replay` plays a default."""

import shutil

import pytest

from settlement.files.market import figures_in, open_market
from settlement.intake import folders
from settlement.models import Entry, TradingDay
from settlement.replay import drills, report
from settlement.replay.player import Player
from tests.settlement.book.support import faults
from tests.settlement.book.test_markets import MARKETS
from tests.support import drain, refusal

M = 1_000_000


@pytest.fixture
def drill(tmp_path):
    return shutil.copytree(MARKETS.parent / "drills/limit-down", tmp_path / "drill")


@pytest.fixture
def play(drill, operator, approver):
    def days():
        player = Player(open_market(drill), operator, approver, drain)
        return [report.day_figures() | drills.figures(source) for source in player.play()]

    return days


def _change(file, old, new):
    file.write_text(file.read_text("utf-8").replace(old, new), "utf-8")


def test_the_shipped_drill_meets_a_loss_and_recovers_part_of_it(play):
    days = play()
    fees = Entry.objects.filter(party="client", code="E", memo__endswith="_fee").values_list(
        "amount", flat=True
    )
    loss = 10 * 100 * (6_000_000 - 5_145_000) - sum(fees) - 700 * M
    shared = loss - 60 * M
    others = {"001": shared - round(shared / 3), "002": round(shared / 3)}
    assert ["defaults" in day for day in days] == [False, False, False, True, False]
    assert days[3]["defaults"] == {
        "003": {
            "loss": loss,
            "deposit": 30 * M,
            "share": 10 * M,
            "own_capital": 20 * M,
            "others": others,
            "uncovered": 0,
        }
    }
    assert days[4]["means"]["shares"] == {"001": 200 * M, "002": 100 * M, "003": 120 * M - shared - 20 * M}
    assert (
        f"{loss:,}"
        in report.tables({"days": {"1403/07/04": days[3]}, "expiries": {}}).partition("Defaults")[2]
    )
    assert faults() == []


def test_a_broker_that_defaults_beside_another_keeps_its_share_and_a_second_day_adds_to_the_loss(drill, play):
    _change(drill / "1403-07-04/figures.toml", '"003"', '"003", "002"')
    _change(drill / "1403-07-05/trades.csv", "5145000", "5000000")
    (drill / "1403-07-05/cash.csv").unlink()
    (drill / "1403-07-05/figures.toml").write_text('defaults = ["003"]')
    fourth, fifth = (day["defaults"] for day in play()[3:])
    assert fourth["002"]["loss"] == 0
    assert fourth["003"]["others"] == {"001": fourth["003"]["loss"] - 60 * M}
    assert fifth["003"]["loss"] == fourth["003"]["loss"] + 145 * M
    assert (fifth["003"]["others"], fifth["003"]["uncovered"]) == (
        {"001": 200 * M},
        fifth["003"]["loss"] - 260 * M,
    )
    assert faults() == []


def test_the_means_may_be_written_at_the_end_of_the_file(drill):
    before = open_market(drill)
    means, _, months = (drill / "market.toml").read_text("utf-8").partition("[[expiry]]")
    (drill / "market.toml").write_text(f"[[expiry]]{months}{means}", "utf-8")
    assert open_market(drill) == before


@pytest.mark.parametrize(
    ("name", "old", "new", "said"),
    [
        ("market.toml", "brokers.003", "brokers.009", "market.toml: Broker “009” is not known"),
        ("market.toml", "deposit = 30", "deposti = 30", "This is not one of: deposit, share"),
        ("market.toml", "own_capital = ", "own_capital = -", "market.toml, own_capital: "),
        (
            "1403-07-04/figures.toml",
            '["003"]',
            "[3]",
            "figures.toml, defaults: Write the brokers' codes in quotes",
        ),
        ("1403-07-04/figures.toml", "003", "3", "1403-07-04/figures.toml: Broker “3” is not known"),
    ],
)
def test_a_slip_in_a_drill_is_named(drill, play, name, old, new, said):
    _change(drill / name, old, new)
    assert said in refusal(play)


def test_a_file_cannot_declare_a_real_default(operator):
    figures = figures_in(b'defaults = ["003"]', "figures.toml")
    assert "only for a drill" in refusal(folders.enter, figures, "figures.toml", TradingDay(), operator, "")
