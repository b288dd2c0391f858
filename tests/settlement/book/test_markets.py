"""The example markets, each beside figures from a separate implementation of the book."""

import json

import pytest

from settlement.book import calls
from settlement.demo.walk import EXAMPLES
from settlement.files.market import open_market
from settlement.models import FileQuestion
from settlement.replay import report
from settlement.replay.player import Player
from tahvil.persian.dates import format_day
from tests.settlement.book.support import faults
from tests.settlement.support import comparable
from tests.support import drain

MARKETS = EXAMPLES / "markets"
FIGURES = ("balance", "required", "call", "positions", "holdings")


def public(day):
    clients = {code: {name: own[name] for name in FIGURES} for code, own in day["clients"].items()}
    return day["prices"], {code: own for code, own in clients.items() if any(own.values())}


@pytest.mark.parametrize("name", sorted(path.name for path in MARKETS.iterdir()))
def test_a_market_is_exact_on_every_day(name, operator, approver):
    expected = json.loads((MARKETS / name / "expected.json").read_text("utf-8"))
    played = []
    for source in Player(open_market(MARKETS / name), operator, approver, drain).play():
        played.append(day := format_day(source.day))
        figures = report.day_figures()
        assert public(figures) == public(expected["days"][day]), day
        called = {call.client.code for call in calls.standing()}
        assert called >= {code for code, own in figures["clients"].items() if own["call"]}, day
    assert played == list(expected["days"])
    assert {code: comparable(one) for code, one in report.final_expiries().items()} == {
        code: comparable(one) for code, one in expected["expiries"].items()
    }
    assert faults() == []
    assert [question.doubts for question in FileQuestion.objects.all()] == []
