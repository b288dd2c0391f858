import pytest

from settlement.files.market import open_market
from settlement.replay import report
from settlement.replay.player import Player
from tests.settlement.book import made_up
from tests.settlement.book.support import FUTURE, OPTION_ON_FUTURE, RICH, House, faults
from tests.support import drain


@pytest.fixture
def house(operator, approver, english):
    """Whatever a test does with it must pass the audit."""
    made = House(operator, approver)
    yield made
    assert getattr(made, "tampered", False) or faults() == []


@pytest.fixture
def folder(tmp_path, catalogue):
    made = made_up.Folder(tmp_path / "market", 5)
    for client in "ABCD":
        made.add(0, "cash", client, RICH)
    return made


@pytest.fixture
def play(folder, operator, approver):
    """`play(n)` goes on until day n is over, and returns each client's figures."""

    def until(last):
        if not until.player:
            until.player = Player(open_market(folder.write()), operator, approver, drain)
            until.player.begin()
        for source in until.player.market.days[until.done : last + 1]:
            until.player.play_day(source)
        until.done = last + 1
        return report.day_figures()["clients"]

    until.player, until.done = None, 0
    return until


@pytest.fixture
def options(folder):
    """A holds three calls that B wrote, and is short one future. S is 720,000, and then the future rises."""
    folder.month("lotus-future-option", 1, strikes=[700_000])
    folder.month("lotus-future", 4)
    folder.trade(0, FUTURE, 710_000, 1, "C", "A")
    folder.trade(0, OPTION_ON_FUTURE, 15_000_000, 3, "A", "B")
    folder.ask(1, "A", OPTION_ON_FUTURE, 3)
    for day, price in ((1, 720_000), (2, 725_000), (3, 727_000)):
        folder.trade(day, FUTURE, price, 1, "C", "D")
    folder.add(4, "prices", "طلا", 727_000, 1)
    return folder
