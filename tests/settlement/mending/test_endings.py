"""Ending a transfer that cannot be made, and what a later result does with that ending."""

from datetime import timedelta

import pytest

from settlement.book import confirmations, instructions
from settlement.demo.trading import GOLD
from settlement.expiry import requests, sources
from settlement.mending import adjustments
from settlement.models import Adjustment, Instruction, Posting
from tests.settlement.book.support import (
    BAR_CALL,
    has,
    lines,
    outcomes,
    settle,
)
from tests.settlement.book.test_undoing import CASH, gold_story, judge_again
from tests.settlement.mending.test_what_is_shown import page, told


def ended_and_reversed(house, cash, renewed=10):
    """A's delivery is undone after it has sold the gold, that transfer is ended, and A then asks again.

    Returns the expiry, and the balances that A and C had after its first result.
    """
    delivery = house.list(BAR_CALL, 1)
    house.day(1, (BAR_CALL, 400_000, 10, "A", "C"), cash=CASH, holdings=[("C", GOLD, 10)])

    def ask(quantity, minutes_early):  # of two requests at one time, the smaller would stand
        at = sources.deadlines(delivery).requests - timedelta(minutes=minutes_early)
        requests.enter(delivery, house.broker("001"), house.operator, [("A", BAR_CALL, quantity)], "Late", at)

    ask(10, 3)
    house.notices(delivery)
    settle(house)
    house.day(2)
    house.finish(delivery)
    settle(house)
    first = [has(code).balance for code in "AC"]
    house.send(None, "holdings", [("B", GOLD, 10)])
    house.reverse(delivery)
    ask(0, 2)
    judge_again(house, delivery)
    end_the_stuck_transfer(house, cash)
    house.reverse(delivery)
    ask(renewed, 1)
    return delivery, first


def end_the_stuck_transfer(house, cash):
    settle(house)
    [transfer] = adjustments.stuck()
    house.approve(adjustments.propose_ending(transfer, house.operator, "It was sold on", cash))
    settle(house)


@pytest.mark.parametrize(("secured", "cash"), [(False, None), (True, None), (True, 44_000_000)])
def test_a_request_renewed_after_an_ending_undoes_it_and_ends_as_at_first(house, client, secured, cash):
    confirmations.switch(secured, house.operator)
    delivery, first = ended_and_reversed(house, cash)
    house.send(None, "holdings", [("B", GOLD, 10), ("C", GOLD, 30)])  # enough for a second delivery
    house.notices(delivery)
    proposal = house.propose(delivery)
    assert "ended transfers of this expiry" in page(client, house.approver, proposal.get_absolute_url())
    house.approve(proposal)
    settle(house)
    assert (outcomes(delivery), [has(code).balance for code in "AC"]) == ({"delivered": 10}, first)
    assert (has("A").holdings, has("C").holdings[GOLD].held, told("C", "asset_owed")) == ({}, 30, [])
    assert (instructions.still_owed(), lines(kind="transfer")) == ([], [("transfer", -10)])


@pytest.mark.parametrize("cash", [None, 10_000_000, 44_000_000])
def test_a_smaller_renewed_request_leaves_only_the_rest_to_be_ended(house, cash):
    confirmations.switch(True, house.operator)
    delivery, _ = ended_and_reversed(house, cash, renewed=4)
    judge_again(house, delivery)
    settle(house)
    [transfer] = adjustments.stuck()
    assert (transfer.code, transfer.amount, adjustments.price_of(transfer)) == ("A", -6, 24_000_000)
    assert has("A").withheld == 24_000_000
    ending = Adjustment.objects.get().posting
    assert Posting.objects.get(reverses=ending).day == ending.day


def test_an_ending_stands_when_nothing_is_mended(house):
    delivery, _ = ended_and_reversed(house, 44_000_000, renewed=0)
    before = [has(code).balance for code in "AC"]
    judge_again(house, delivery)
    assert ([has(code).balance for code in "AC"], instructions.still_owed()) == (before, [])


def test_a_seller_that_was_paid_for_a_presumed_transfer_that_failed_gives_the_price_back(house):
    gold_story(house)
    line, before = Instruction.objects.get(kind="transfer"), [has(code).balance for code in "AC"]
    house.send(None, "holdings", [("A", GOLD, 10)])
    confirmations.confirm(line.batch, house.operator, [line.number])
    house.send(None, "holdings", [("B", GOLD, 10)])
    end_the_stuck_transfer(house, None)
    assert [has(code).balance - was for code, was in zip("AC", before, strict=True)] == [
        40_000_000,
        -40_000_000,
    ]


def test_a_seller_that_has_delivered_to_one_buyer_gives_up_only_the_price_of_the_other(house):
    confirmations.switch(True, house.operator)
    delivery = house.list(BAR_CALL, 1)
    trades = [(BAR_CALL, 400_000, 10, buyer, "C") for buyer in "AB"]
    house.day(1, *trades, cash=CASH, holdings=[("C", GOLD, 20)])
    house.ask(delivery, ("A", BAR_CALL, 10), ("B", BAR_CALL, 10))
    house.notices(delivery)
    settle(house)
    house.day(2)
    house.finish(delivery)
    house.send(None, "holdings", [("C", GOLD, 10)])
    before = has("B").balance
    end_the_stuck_transfer(house, None)
    assert (has("B").balance - before, instructions.still_owed()) == (40_000_000, [])
    assert [
        ["40,000,000" in text.replace("٬", ",") for text in told(code, "transfer_ended")] for code in "ABC"
    ] == [[], [True], [True]]
