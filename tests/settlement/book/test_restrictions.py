"""Close-only and frozen clients, and lots that go to another person."""

import pytest

from settlement.book import balances, positions, restrictions
from settlement.demo.trading import GOLD
from settlement.files import kinds
from settlement.mending import moves
from settlement.mending import restrictions as restricting
from settlement.models import Client, Instruction
from tahvil.approvals import decisions
from tests.settlement.book.support import BAR_CALL, NEXT_COPPER, has, outcomes
from tests.support import refusal


def client(code):
    return Client.objects.get(code=code)


def restrict(house, code, level):
    house.approve(restricting.propose(client(code), level, house.operator, "order 12"))


def blocked(code):
    return {asset: held.blocked for (_, asset), held in balances.read([code]).items()}


def held(code):
    return {line.symbol: line.position for line in has(code).positions}


@pytest.fixture
def market(house):
    """A is long ten futures against C, and short four calls against B."""
    house.list(BAR_CALL, 9), house.list(NEXT_COPPER, 29)
    trades = (NEXT_COPPER, 2_000_000, 10, "A", "C"), (BAR_CALL, 400_000, 4, "B", "A")
    house.day(1, *trades, cash=[(code, 10**9) for code in "ABC"], holdings=[("A", GOLD, 7)])
    return house


def test_a_restriction_takes_a_reason_and_a_second_person_and_counts_until_it_is_lifted(market):
    assert "Give a reason" in refusal(restricting.propose, client("A"), "frozen", market.operator, " ")
    assert "change nothing" in refusal(restricting.propose, client("A"), "none", market.operator, "why")
    proposal = restricting.propose(client("A"), "close_only", market.operator, "an inquiry")
    assert refusal(decisions.approve, proposal, market.operator)
    assert restrictions.may_not_open() == {}
    before = blocked("A")
    market.approve(proposal)
    assert (restrictions.may_not_open()["A"].level, blocked("A")) == ("close_only", before)
    restrict(market, "A", "none")
    assert restrictions.may_not_open() == {}


def test_all_that_a_frozen_client_holds_is_blocked_and_its_losses_are_still_collected(market):
    restrict(market, "A", "frozen")
    start = has("A").balance
    assert blocked("A") == {"IRR": start, GOLD: 7}
    market.day(2, (NEXT_COPPER, 2_050_000, 1, "B", "C"))
    assert blocked("A")["IRR"] == has("A").balance > start
    market.day(3, (NEXT_COPPER, 2_000_000, 1, "B", "C"))
    assert (blocked("A")["IRR"], has("A").debt) == (start, 0)
    last = Instruction.objects.filter(code="A").order_by("-batch__id", "-id")[:2]
    assert [line.kind for line in last] == ["payment", "release"]
    restrict(market, "A", "none")
    assert blocked("A") == {"IRR": has("A").required, GOLD: 0}


def test_nothing_of_a_frozen_client_is_free(market):
    def free(code):
        return has(code).free, [one.free for one in has(code).holdings.values()]

    before = free("A"), free("B")
    restrict(market, "A", "frozen")
    assert (free("A"), free("B")) == ((0, [0]), before[1])
    restrict(market, "A", "none")
    assert free("A") == before[0] == (has("A").balance - has("A").required, [7])


def test_the_houses_own_freeze_makes_nobody_default_even_when_judged_again_after_it_is_lifted(house):
    delivery = house.list(BAR_CALL, 1)
    cash = [(code, 10**9) for code in "AW"]
    house.day(1, (BAR_CALL, 400_000, 10, "W", "A"), cash=cash, holdings=[("A", GOLD, 12)])
    for code in "AW":
        restrict(house, code, "frozen")
    house.ask(delivery, ("W", BAR_CALL, 10))
    house.send(delivery, kinds.CASH, [(code, has(code).balance, blocked(code)["IRR"]) for code in "AW"])
    house.send(delivery, kinds.HOLDINGS, [("A", GOLD, 12, "", "", "", blocked("A")[GOLD])])
    house.notices(delivery)
    house.day(2)
    house.finish(delivery)
    assert outcomes(delivery) == {"delivered": 10}
    assert [blocked(code) for code in "AW"] == [
        {"IRR": has("A").balance, GOLD: 2},
        {"IRR": has("W").balance, GOLD: 10},
    ]
    for code in "AW":
        restrict(house, code, "none")
    house.reverse(delivery)
    house.notices(delivery)
    house.finish(delivery)
    assert outcomes(delivery) == {"delivered": 10}


def test_an_heir_gets_every_lot_with_its_time_and_no_money(market):
    was = positions.open_lots({BAR_CALL, NEXT_COPPER})
    market.approve(moves.propose(client("A"), client("D"), "heir", market.operator, "probate 7"))
    balance = has("A").balance
    market.day(2)
    assert (held("A"), held("D")) == ({}, {BAR_CALL: -4, NEXT_COPPER: 10})
    assert has("A").balance == balance
    now = positions.open_lots({BAR_CALL, NEXT_COPPER})
    assert sorted(lot[1:] for lot in now) == sorted(lot[1:] for lot in was)


def test_a_move_is_refused_for_lots_that_are_gone_by_its_approval(market):
    def propose(*what):
        return moves.propose(client("A"), client("D"), "court", market.operator, "order 3", *what)

    assert "has 10 contracts" in refusal(propose, NEXT_COPPER, 11)
    assert "Give the symbol" in refusal(propose, "", 1)
    first, second = propose(NEXT_COPPER, 6), propose(NEXT_COPPER, 6)
    market.approve(first)
    assert "has 4 contracts" in refusal(market.approve, second)
    market.load(2, (NEXT_COPPER, 2_000_000, 3, "C", "A"))
    assert "has 1 contract" in refusal(propose, NEXT_COPPER, 2)
