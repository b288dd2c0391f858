"""Batches, their confirmation, and which of them a statement includes."""

import pytest
from django.db import DatabaseError, transaction

from settlement.book import batch_files, confirmations, instructions, statements
from settlement.day import closing
from settlement.demo.trading import GOLD
from settlement.models import Batch, Instruction
from tests.settlement.book.support import BAR_CALL, faults, fresh, has
from tests.settlement.support import clock
from tests.support import refusal

PAID = 10**9 - 4_004_800  # A's balance after buying ten calls


@pytest.fixture
def traded(house):
    confirmations.switch(True, house.operator)
    house.delivery = house.list(BAR_CALL, 1)
    house.day(
        1, (BAR_CALL, 400_000, 10, "A", "W"), cash=[("A", 10**9), ("W", 10**9)], holdings=[("W", GOLD, 10)]
    )
    return house


@pytest.fixture
def delivered(traded):
    traded.ask(traded.delivery, ("A", BAR_CALL, 10))
    traded.notices(traded.delivery)
    traded.day(2)
    for batch in instructions.unconfirmed():
        confirmations.confirm(batch, traded.operator)
    traded.finish(traded.delivery)
    return traded


def line(batch, code, kind="payment"):
    return fresh(batch).lines.get(code=code, kind=kind)


def test_a_batch_is_numbered_balances_and_cannot_be_altered(traded):
    batch = Batch.objects.get()
    headings, *rows = batch_files.rows(batch)
    debit, credit = (
        sum(row[headings.index(name)] for row in rows) for name in ("برداشت (ریال)", "واریز (ریال)")
    )
    assert (batch.number, debit, credit) == ("1403/60/1", 4_004_800, 4_004_800)
    with pytest.raises(DatabaseError), transaction.atomic():
        Instruction.objects.update(amount=1)
    assert "no line 99" in refusal(confirmations.confirm, batch, traded.operator, [99])
    confirmations.confirm(batch, traded.operator)
    assert "already confirmed" in refusal(confirmations.confirm, batch, traded.operator)


def test_an_unconfirmed_batch_is_applied_on_top_of_a_statement(traded):
    assert traded.day(2, cash=[("A", 10**9)]).accounts.get(client="A").opening == PAID


def test_a_statement_that_cannot_meet_the_unconfirmed_instructions_is_a_doubt(delivered):
    confirmations.confirm(instructions.unconfirmed().get(to="banks"), delivered.operator)
    day = delivered.load(3, holdings=[("A", GOLD, 10)])
    [doubt] = [str(one) for one in closing.doubts(day) if "cannot meet" in str(one)]
    assert (doubt[:15], "include: W." in doubt) == ("By holdings.csv", True)


def test_a_sender_may_say_that_it_is_included(traded):
    traded.send(None, "cash", [("A", PAID)], includes=["1403/60/1"])
    assert has("A").balance == PAID
    assert "no batch 7" in refusal(traded.send, None, "cash", [("A", 1)], includes=["7"])


@pytest.mark.parametrize(("included", "balance"), [(True, PAID), (False, PAID - 4_004_800)])
def test_staff_are_asked_when_a_confirmation_comes_after_a_statement(traded, included, balance):
    traded.send(None, "cash", [("A", PAID)])
    confirmations.confirm(batch := Batch.objects.get(), traded.operator)
    statements.answer(statements.questions().get(), batch, included, traded.operator)
    assert (has("A").balance, list(statements.questions())) == (balance, [])


def test_an_answer_reaches_a_seller_whom_the_statement_leaves_out(delivered):
    confirmations.confirm(instructions.unconfirmed().get(to="banks"), delivered.operator)
    transfer = instructions.unconfirmed().get()
    delivered.send(None, "holdings", [("A", GOLD, 10)])  # after the transfer, and before its confirmation
    confirmations.confirm(transfer, delivered.operator)
    statements.answer(statements.questions().get(), transfer, True, delivered.operator)
    assert (has("A").holdings[GOLD].held, has("W").holdings, faults()) == (10, {}, [])


def test_a_statement_whose_name_says_that_it_is_older_than_the_batch_does_not_include_it(house):
    house.list(BAR_CALL, 9)
    with clock("1403/07/01 09:00"):
        day = house.load(1, (BAR_CALL, 400_000, 10, "A", "W"), cash=[("A", 10**9), ("W", 10**9)])
    with clock("1403/07/01 17:30"):
        house.close(day)
    with clock("1403/07/01 18:00"):
        house.send(None, "cash", [("A", 2 * 10**9)], name="cash-1530.csv")
        assert has("A").balance == 2 * 10**9 - 4_004_800
        assert "in the future" in refusal(house.send, None, "cash", [("A", 1)], name="cash-1830.csv")


def test_a_failed_payment_stays_owed_and_holds_back_the_asset(delivered):
    banks, after = instructions.unconfirmed().get(), has("A").balance
    confirmations.confirm(banks, delivered.operator, [line(banks, "A").number])
    again = banks.repeated_in.get()
    assert (line(again, "A").amount, list(instructions.unconfirmed())) == (-40_061_600, [again])
    assert "held back" in refusal(confirmations.switch, False, delivered.operator)
    delivered.day(3, cash=[("A", PAID)], holdings=[("W", GOLD, 10)])  # neither has moved yet
    assert (has("A").balance, has("A").holdings[GOLD].held, has("W").holdings) == (after, 10, {})
    confirmations.confirm(again, delivered.operator)
    assert line(instructions.unconfirmed().get(), "W", "transfer").amount == -10


@pytest.mark.parametrize("named", ["transfer", "release"])
def test_a_transfer_fails_with_its_release_and_holds_back_the_sellers_price(delivered, named):
    confirmations.confirm(instructions.unconfirmed().get(), delivered.operator)
    depository = instructions.unconfirmed().get()
    confirmations.confirm(depository, delivered.operator, [line(depository, "W", named).number])
    assert [one.state for one in depository.lines.all()] == ["failed", "failed"]
    again = instructions.unconfirmed().get()
    assert [(one.kind, one.amount) for one in again.lines.all()] == [("release", 10), ("transfer", -10)]
    assert has("W").withheld == 40_000_000
    confirmations.confirm(again, delivered.operator)
    assert (line(instructions.unconfirmed().get(), "W").amount, has("W").withheld) == (40_000_000, 0)
