"""Money when a bank fails a line, or a statement says something else than the book."""

import pytest

from settlement.book import agreement, batch_files, breaks, confirmations, instructions, transfers
from settlement.demo.trading import GOLD
from settlement.mending import breaks as explaining
from settlement.models import Balance, Batch, Break, Entry, Finding, Instruction
from tests.settlement.book.support import (
    BAR_CALL,
    CATHODE,
    COPPER,
    NEXT_COPPER,
    RICH,
    answer,
    faults,
    fresh,
    has,
    lines,
    outcomes,
    settle,
)
from tests.settlement.support import broker_user
from tests.support import refusal

LOSS = 1_000_000_000  # of ten copper contracts, as the price falls by 1,000,000
FEES = 3_600_000  # of buying them


@pytest.fixture
def secured(house):
    confirmations.switch(True, house.operator)
    return house


def a_loses(house, cash, more=()):
    """A buys ten copper contracts with `cash` besides their fees, and then the price falls."""
    house.list(NEXT_COPPER, 28)
    rows = [("A", cash + FEES), *((code, RICH) for code in "CDW")]
    house.day(
        1,
        (NEXT_COPPER, 6_000_000, 10, "A", "W"),
        cash=[(*row, 0, row[1], 0) if more else row for row in rows],
    )
    settle(house)
    house.day(2, (NEXT_COPPER, 5_000_000, 1, "C", "D"))


def test_a_broker_whose_advance_failed_is_not_repaid_and_its_page_shows_what_it_owes(secured, client):
    a_loses(secured, 0)
    answer(secured, fails=("advance", "001"))
    client.force_login(secured.operator)
    for page in ("/admin/", f"/admin/settlement/broker/{secured.broker('001').pk}/page/"):
        assert "1,000,000,000" in client.get(page).text
    client.force_login(broker_user("001"))
    assert "asked to advance" in client.get("/desk/").text
    secured.send(None, "cash", [("A", LOSS)])
    assert (has("A").debt, agreement.brokers()["001"].net) == (0, 0)
    answer(secured, fails=("advance", "001"))
    settle(secured)
    assert lines(party="broker", code="001") == [("payment", 2_400_000)]  # its fee of the first day
    assert lines(kind="repayment") == []
    secured.day(3, (NEXT_COPPER, 4_900_000, 1, "C", "D"))
    settle(secured)
    assert (has("A").debt, "asked to advance" in client.get("/desk/").text) == (100_000_000, False)


def test_a_brokers_fees_wait_for_its_advance_and_are_set_off_when_that_fails(secured):
    secured.list(NEXT_COPPER, 28)
    secured.day(1, (NEXT_COPPER, 6_000_000, 10, "A", "W"), cash=[("A", 0), ("W", RICH)])
    assert lines(party="broker", code="001") == [("advance", -FEES)]
    answer(secured, fails=("advance", "001"))
    assert lines(party="broker", code="001") == [("advance", 2_400_000 - FEES)]


@pytest.mark.parametrize("release_fails", [True, False])
def test_a_failed_block_waits_for_the_release_in_flight_and_then_one_line_goes(secured, release_fails):
    secured.list(BAR_CALL, 9)
    secured.day(1, (BAR_CALL, 400_000, 10, "A", "W"), cash=[("A", RICH), ("W", RICH)])
    settle(secured)
    secured.day(2, (BAR_CALL, 400_000, 20, "A", "W"))
    secured.day(3, (BAR_CALL, 400_000, 15, "W", "A"))
    flying = Instruction.objects.filter(
        batch__in=instructions.unconfirmed(), code="W", kind__in=("block", "release"), state="issued"
    )
    block, release = flying.order_by("batch_id")
    confirmations.confirm(block.batch, secured.operator, [block.number])
    assert (list(flying.all()), faults()) == ([release], [])
    confirmations.confirm(release.batch, secured.operator, [release.number] * release_fails)
    wanted = block.amount - release.amount * release_fails
    assert (list(flying.values_list("kind", "amount")), faults()) == ([("block", wanted)], [])


def test_after_two_failed_debits_the_broker_advances_until_the_next_statement(secured):
    a_loses(secured, 2 * LOSS)
    for _ in range(2):
        assert has("A").debt == 0
        answer(secured, fails=("payment", "A"))
    assert (has("A").debt, lines(kind="advance")) == (LOSS, [("advance", -LOSS)])
    settle(secured)
    secured.send(None, "cash", [("A", 2 * LOSS)])
    assert (has("A").debt, has("A").balance, lines(kind="repayment")) == (0, LOSS, [("repayment", -LOSS)])


def test_a_loss_that_the_bank_did_not_take_is_a_break_and_no_deposit(house):
    a_loses(house, LOSS, more=True)
    house.day(3, cash=[("A", LOSS, 0, 0, 0)])
    assert (Break.objects.get().amount, has("A").balance) == (LOSS, 0)
    assert not Entry.objects.filter(memo="deposit", posting__day=Break.objects.get().since)
    [loss, _] = explaining.presumed_lines(one := Break.objects.get())
    house.approve(
        explaining.propose(one, explaining.NOT_CARRIED_OUT, house.operator, "It says so", [loss.pk])
    )
    assert (fresh(one).state, has("A").balance) == ("cleared", 0)
    assert lines(code="A", kind="payment") == [("payment", -FEES), ("payment", -LOSS)]


def test_without_movements_such_a_loss_is_a_finding_and_so_is_withdrawn_margin(house):
    a_loses(house, LOSS)
    house.day(3, cash=[("A", LOSS), ("W", 1_000)])
    found = Finding.objects.filter(kind__in=("undoes_line", "below_block")).values_list(
        "kind", "client", "value"
    )
    assert sorted(found) == [("below_block", "W", 1_000), ("undoes_line", "A", LOSS)]
    batch = Instruction.objects.get(amount=-LOSS).batch
    confirmations.confirm(batch, house.operator, [batch.lines.get(amount=-LOSS).number])
    assert has("A").balance == 0


@pytest.mark.parametrize(
    ("said", "balance", "missing"),
    [(explaining.OWN_MOVEMENT, RICH - 7, 0), (explaining.BANKS_ERROR, RICH, 0)],
)
def test_a_shortfall_covers_nothing_until_two_people_say_what_it_was(house, said, balance, missing):
    house.send(None, "cash", [("A", RICH, 0, RICH, 0)])
    house.send(None, "cash", [("A", RICH - 7, 0, 0, 0)])
    assert (has("A").balance, has("A").free) == (RICH, RICH - 7)
    house.approve(explaining.propose(Break.objects.get(), said, house.operator, "Asked the bank"))
    assert (has("A").balance, has("A").missing) == (balance, missing)
    house.send(None, "cash", [("A", balance + 1, 0, 1, 0)])
    assert not breaks.standing()


def test_a_difference_that_is_a_line_in_flight_is_no_break_unless_that_line_fails(secured):
    a_loses(secured, 2 * LOSS, more=True)
    secured.send(None, "cash", [("A", LOSS, 0, 0, 0)])
    assert not breaks.standing()
    answer(secured, fails=("payment", "A"))
    assert breaks.standing().get().amount == -LOSS


@pytest.mark.parametrize("confirming", [False, True])
def test_a_deposit_of_exactly_the_loss_is_a_deposit_each_time(house, confirming):
    confirmations.switch(confirming, house.operator)
    a_loses(house, LOSS)
    settle(house)
    assert house.send(None, "cash", [("A", LOSS)], confirmed=False).state == "accepted"
    assert has("A").balance == LOSS
    house.day(3, (NEXT_COPPER, 4_000_000, 1, "C", "D"))
    settle(house)
    again = house.send(None, "cash", [("A", LOSS)], confirmed=False)
    assert (again.state, has("A").balance) == (("accepted", LOSS) if confirming else ("pending", 0))


def test_a_repayment_that_fails_after_a_move_goes_to_the_broker_that_was_charged(secured):
    a_loses(secured, 0)
    settle(secured)
    secured.send(None, "cash", [("A", 3 * LOSS)])
    giver, taker = broker_user("001"), broker_user("002")
    moving = transfers.ask_to_move(giver.desk.broker, giver, "A", "002")
    transfers.agree(moving, taker.desk.broker, taker)
    transfers.approve(moving, secured.operator)
    answer(secured, fails=("repayment", "A"))
    headings, *rows = batch_files.rows(instructions.unconfirmed().get())
    assert [row[headings.index("کارگزار")] for row in rows if row[headings.index("برداشت (ریال)")]] == ["001"]
    answer(secured, fails=("repayment", "A"))  # so its account counts as empty
    assert (lines(kind="advance"), secured.debts()) == ([("advance", -LOSS)], [("A", "001", LOSS)])


def test_a_block_and_its_release_that_both_fail_leave_nothing_blocked(secured):
    secured.list(NEXT_COPPER, 28)
    secured.day(1, (NEXT_COPPER, 6_000_000, 10, "A", "W"), cash=[("A", RICH), ("W", RICH)])
    secured.day(2, (NEXT_COPPER, 6_000_000, 10, "W", "A"))
    for batch in list(instructions.unconfirmed()):
        failed = batch.lines.filter(code="A", kind__in=("block", "release")).values_list("number", flat=True)
        confirmations.confirm(batch, secured.operator, list(failed))
    settle(secured)
    done = lines(code="A", kind__in=("block", "release"))
    assert sum(size if kind == "block" else -size for kind, size in done) == 0
    assert (Balance.objects.get(client="A").blocked, instructions.still_owed()) == (0, [])


def test_switching_confirmations_on_changes_no_line_and_an_unsent_batch_still_goes(house):
    a_loses(house, LOSS)
    first, unsent = Batch.objects.order_by("id")
    batch_files.mark_sent(first)
    confirmations.switch(True, house.operator)
    assert [fresh(one).progress[1] for one in (first, unsent)] == ["Sent, and presumed carried out", "Issued"]
    assert (list(batch_files.unsent()), list(instructions.unconfirmed())) == ([unsent], [])


def test_notices_block_what_is_reserved_and_a_file_that_shows_those_blocks_defaults_no_one(house):
    delivery = house.list(BAR_CALL, 1)
    house.day(
        1,
        (BAR_CALL, 400_000, 10, "A", "W"),
        cash=[("A", 44_004_800), ("W", RICH)],
        holdings=[("W", GOLD, 10)],
    )
    house.ask(delivery, ("A", BAR_CALL, 10))
    house.notices(delivery)
    assert (lines(code="A", kind="block"), lines(code="W", asset=GOLD)) == (
        [("block", 40_000_000)],
        [("block", 10)],
    )
    assert not house.day(2, cash=[("A", 40_000_000, 40_000_000)]).findings.exists()
    house.send(delivery, "cash-2", [("A", 40_000_000, 40_000_000)])
    house.send(delivery, "holdings-2", [("W", GOLD, 10, 0, "", 0, 10)])
    house.finish(delivery)
    assert outcomes(delivery) == {"delivered": 10}


def test_copper_goes_only_once_it_is_paid_for_and_its_seller_is_paid_last(secured, client):
    delivery = secured.list(COPPER, 1)
    secured.price(delivery, 6_000_000)
    cash, held = [(code, 10**12) for code in "AW"], [("W", CATHODE, 20_000, 0, "", 9_000_000)]
    secured.day(1, (COPPER, 6_000_000, 200, "A", "W"), cash=cash, holdings=held)
    secured.ask(delivery, ("A", COPPER, 200), ("W", COPPER, 200))
    secured.notices(delivery)
    settle(secured)
    secured.finish(delivery)
    client.force_login(secured.operator)
    assert "warehouse" in client.get("/admin/").text  # the storage fee has none
    stages = []
    while batches := list(instructions.unconfirmed()):
        own = Instruction.objects.filter(batch__in=batches, party="client", kind__in=("payment", "transfer"))
        stages.append(sorted(own.values_list("kind", "code", "amount")))
        answer(secured)
    assert stages == [
        [("payment", "A", -132_168_000_000), ("payment", "W", -177_000_000)],
        [("transfer", "W", -20_000)],
        [("payment", "W", 132_000_000_000)],
    ]


def test_confirmations_stay_on_while_a_line_is_held_back(secured):
    secured.list(NEXT_COPPER, 28)
    secured.day(1, (NEXT_COPPER, 6_000_000, 10, "A", "W"), cash=[("A", 0), ("W", RICH)])
    assert "held back" in refusal(confirmations.switch, False, secured.operator)
