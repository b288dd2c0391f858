"""A market with every product on the board, replayed through its expiries."""

from collections import Counter
from decimal import Decimal

import pytest

from contracts import symbols
from settlement.files.market import open_market
from settlement.replay import report
from settlement.replay.player import Player
from tahvil.money import share
from tests.settlement.book import made_up
from tests.settlement.book.support import faults
from tests.support import drain


def cash_by_trades(folder, expiries):
    """Each client's gain on paper: every future bought or sold against its S, the premiums, and the fees."""
    ends = {match["symbol"]: one["reference_price"] for one in expiries.values() for match in one["matches"]}
    cash = Counter()
    for *_, symbol, price, quantity, buyer, seller in (
        row for day in range(7) for row in folder.rows[day, "trades"]
    ):
        option = symbol in made_up.OPTIONS
        size = 1 if option else made_up.BOARD[symbols.parse(symbol).prefix][4]
        rates = ("0.0008", "0.0004") if option else ("0.0004", "0.0002")
        fees = sum(share(price * size * quantity, Decimal(rate)) for rate in rates)
        gain = ((0 if option else ends[symbol]) - price) * size * quantity
        cash.update({buyer: gain - fees, seller: -gain - fees})
    for one in expiries.values():
        cash.update({client: own["cash"] for client, own in one["clients"].items()})
        for lot in one.get("opened", ()):
            gain = (ends[lot["symbol"]] - one["reference_price"]) * 1000 * lot["quantity"]
            cash[lot["client"]] += gain if lot["side"] == "long" else -gain
    return cash


@pytest.mark.slow
def test_a_market_like_the_boards_replays_through_every_expiry(tmp_path, operator, approver):
    folder = made_up.board(tmp_path / "board")
    for _ in Player(open_market(folder.write()), operator, approver, drain).play():
        pass
    expiries, clients = report.final_expiries(), report.day_figures()["clients"]
    assert len(expiries) == 19
    assert len({match["outcome"] for one in expiries.values() for match in one["matches"]}) == 4
    assert len(expiries["lotus-future-option-1404-08"]["opened"]) > 3
    gained = cash_by_trades(folder, expiries)
    assert {code: own["balance"] for code, own in clients.items()} == {
        code: opening + gained[code] for code, opening in folder.rows[0, "cash"]
    }
    assert not any(own["positions"] or own["required"] or own["reserved"] for own in clients.values())
    assert faults() == []
