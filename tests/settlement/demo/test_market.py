"""The demo's market, as a visitor plays it."""

from unittest import mock

import pytest
from django.test import Client as Browser

from settlement.book import balances, calls, dates, switches
from settlement.clock import ticking
from settlement.demo import clock, market
from settlement.demo.contacts import open_to_clients
from settlement.expiry import steps
from settlement.management.commands.status import status
from settlement.models import Delivery, Finding, TradingDay
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.persian.dates import parse_moment
from tests.demo import enter_demo
from tests.settlement.book.support import faults
from tests.support import drain


@pytest.mark.slow
@pytest.mark.sqlite
def test_a_visitor_plays_the_market_to_its_end_with_two_actions_for_its_expiry(
    operator, approver, client, settings, tmp_path, monkeypatch, english, walk
):
    enter_demo(settings, monkeypatch, tmp_path)
    monkeypatch.setattr(market, "_LASTS", 12)
    with mock.patch.object(clock, "_machine_time", return_value=parse_moment("1405/10/01 18:00")):
        market.begin()
        walk().to_the_end()  # which leaves a debt
        coins = balances.holdings()
        for _ in range(2):
            market.build(operator, approver, drain)
        assert [balances.holdings()[key].amount for key in coins if coins[key].amount] == [
            held.amount for held in coins.values() if held.amount
        ]
        final = Delivery.objects.filter(state="final", expiry__year=1405)
        assert [one.final_run.matches.filter(outcome="delivered").exists() for one in final] == [True, True]
        assert (calls.standing().exists(), balances.debts().exists()) == (True, True)
        client.force_login(operator)
        actions = judging = 0
        while "Play the next day" in (page := client.get("/admin/").text):
            assert "Release its notices" not in page
            client.post("/demo/next-day/")
            switches.turn(switches.INTAKE, False, None)  # as for the moment between two of the clock's turns
            ticking.run()
            judging += "An expiry is judged next" in client.get("/admin/").text
            switches.turn(switches.INTAKE, True, None)
            ticking.run()
            assert ticking.stops() == []
            assert {one["kind"] for one in status()["waiting"] if one["overdue"]} <= {"margin_calls"}
            assert not balances.debts().exists()
            for delivery in Delivery.objects.filter(state="closed"):
                assert "Release its notices" in client.get("/admin/").text
                steps.issue_notices(delivery, operator, delivery.preview_id)
                actions += 1
            for proposal in Proposal.objects.filter(state="pending"):
                decisions.approve(proposal, approver)
                actions += 1
        assert (dates.last_closed(), final.all().count(), actions, judging) == (dates.today(), 3, 2, 1)
        open_to_clients()
        offered = Browser().get("/sign-in/client/").context["samples"]
        assert {one.code for one in list(offered)[:3]} == {market.MAKER, market.WRITER, market.HOLDER}
        closed = client.get(TradingDay.objects.latest("day").get_absolute_url()).text
    assert ("Automatic" in closed, "(clock)" in closed) == (True, False)
    unmargined = Finding.objects.filter(kind="no_margin")
    assert set(unmargined.values_list("client", flat=True)) == set(market._THIN)
    assert set(Finding.objects.exclude(kind="no_margin").values_list("kind", flat=True)) <= {
        "adds_to_call",
        "cover_cut",
    }
    assert faults() == []
