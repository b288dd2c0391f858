"""Money when a day is reopened, an expiry is reversed, or a trade or a price is put right."""

import pytest
from django.db.models import Sum

from settlement.book import batch_files, calls, confirmations, corrections, instructions, positions
from settlement.day import reopening
from settlement.demo.trading import GOLD
from settlement.expiry import finality
from settlement.mending import adjustments, prices
from settlement.models import Balance, Batch, Closing, Entry, Instruction, Posting
from settlement.replay import report
from settlement.rules.day.inputs import Trade
from tahvil.approvals import decisions
from tahvil.persian.dates import parse_moment
from tests.settlement.book.support import (
    BAR_CALL,
    CATHODE,
    COPPER,
    FUTURE,
    NEXT_BAR_CALL,
    NEXT_COPPER,
    OPTION_ON_FUTURE,
    RICH,
    answer,
    date,
    delivery_of,
    faults,
    fresh,
    has,
    lines,
    outcomes,
    quote,
    settle,
)
from tests.support import drain, refusal

CASH = [(code, RICH) for code in "ABCDW"]
PRICE = 40_061_600  # what A pays in the gold story, with its fees


def gold_story(house, cash=CASH, second=None):
    """A exercises ten gold-bar calls at 4,000,000 that C wrote, and S is 4,400,000."""
    delivery = house.list(BAR_CALL, 1)
    house.day(1, (BAR_CALL, 400_000, 10, "A", "C"), cash=cash, holdings=[("C", GOLD, 10)])
    house.ask(delivery, ("A", BAR_CALL, 10))
    house.notices(delivery)
    settle(house)
    house.day(2, **(second or {}))
    house.finish(delivery)
    return delivery


def judge_again(house, delivery):
    house.notices(delivery)
    house.finish(delivery)


def reopen(house):
    day = Closing.latest().day
    house.approve(reopening.propose(day, house.operator, "To mend it"))
    return day


def book():
    return [has(code) for code in "ABCDW"], list(Balance.objects.values_list()), instructions.last_batch()


@pytest.mark.parametrize("sent", [False, True])
def test_a_buyer_whose_debit_failed_is_not_refunded_when_the_delivery_is_undone(house, sent):
    confirmations.switch(True, house.operator)
    delivery = gold_story(house)
    answer(house, fails=("payment", "A"))
    if sent:
        batch_files.mark_sent(instructions.unconfirmed().get())
    house.reverse(delivery)
    house.ask(delivery, ("A", BAR_CALL, 0))
    judge_again(house, delivery)
    answer(house, fails=("payment", "A"))
    settle(house)
    assert lines(code="A", kind="payment") == [("payment", -4_004_800)]  # the premium alone
    assert (lines(kind="transfer"), has("C").holdings[GOLD].held, instructions.still_owed()) == ([], 10, [])


def test_a_seller_that_delivered_stays_so_though_the_buyer_has_sold_the_asset(house):
    delivery = gold_story(house)
    house.send(None, "holdings", [("B", GOLD, 10)])
    before = book()
    house.reverse(delivery)
    judge_again(house, delivery)
    assert (outcomes(delivery), book()) == ({"delivered": 10}, before)


def test_a_refund_waits_for_an_asset_that_is_gone_until_two_people_let_the_delivery_stand(house):
    delivery = gold_story(house)
    house.send(None, "holdings", [("B", GOLD, 10)])
    paid = [has(code).balance for code in "AC"]
    house.reverse(delivery)
    house.ask(delivery, ("A", BAR_CALL, 0))
    judge_again(house, delivery)
    assert (has("A").withheld, [one.code for one in adjustments.stuck()]) == (40_000_000, ["A"])
    house.approve(adjustments.propose_ending(adjustments.stuck()[0], house.operator, "It was sold on"))
    assert [has(code).balance for code in "AC"] == [amount + 61_600 for amount in paid]
    assert (instructions.still_owed(), lines(kind="transfer")) == ([], [("transfer", -10)])


def test_a_writer_gets_no_second_chance_and_later_spending_defaults_no_one(house):
    delivery = house.list(BAR_CALL, 1)
    trades = (BAR_CALL, 400_000, 10, "A", "C"), (BAR_CALL, 400_000, 5, "A", "D")
    house.day(1, *trades, cash=CASH, holdings=[("C", GOLD, 10)])
    house.ask(delivery, ("A", BAR_CALL, 15))
    house.notices(delivery)
    house.day(2, holdings=[("C", GOLD, 10), ("D", GOLD, 5)])
    house.finish(delivery)
    house.send(None, "cash", [("A", 0)])
    house.reverse(delivery)
    judge_again(house, delivery)
    assert outcomes(delivery) == {"delivered": 10, "short_default": 5}


def test_a_statement_mended_for_the_deadline_does_count(house):
    delivery = gold_story(house, [("A", 24_004_800), ("C", RICH)])
    assert outcomes(delivery) == {"delivered": 5, "long_default": 5}
    house.reverse(delivery)
    house.notices(delivery)
    house.send(delivery, "cash-2", [("A", 40_061_600)])
    house.finish(delivery)
    assert (outcomes(delivery), has("A").balance, has("A").debt) == ({"delivered": 10}, 0, 0)
    assert lines(kind="transfer") == [("transfer", -10)]  # the first five had not gone out


def test_a_trade_corrected_after_a_reversal_brings_in_its_client_as_it_stood_then(house):
    delivery = gold_story(house)
    house.send(None, "cash", [("B", 0)])
    house.reverse(delivery)
    house.approve(corrections.propose("1", house.operator, "The wrong buyer", buyer="B"))
    house.ask(delivery, ("B", BAR_CALL, 10))
    judge_again(house, delivery)
    assert (outcomes(delivery), has("A").balance, has("B").debt) == (
        {"delivered": 10},
        RICH,
        4_004_800 + PRICE,
    )


def test_a_new_result_is_dated_with_its_reversal(house):
    delivery = gold_story(house)
    house.reverse(delivery)
    house.price(delivery, 4_500_000)
    judge_again(house, delivery)
    reversal, new = Posting.objects.exclude(entries=None).order_by("-id")[:2][::-1]
    assert (reversal.reverses is not None, reversal.day, reversal.pk + 1) == (True, new.day, new.pk)


def test_a_gain_that_was_withdrawn_is_not_paid_again_when_its_day_is_closed_again(house):
    house.list(NEXT_COPPER, 28)
    house.day(1, (NEXT_COPPER, 6_000_000, 10, "A", "W"), cash=CASH)
    house.day(2, (NEXT_COPPER, 6_100_000, 10, "B", "A"))
    house.send(None, "cash", [("A", 0)])
    before = book()
    day = reopen(house)
    assert book() == before
    house.close(day)
    assert (book(), Batch.objects.filter(stopped=True).count()) == (before, 0)


def test_the_unsent_batch_of_a_reopened_day_is_stopped_and_netted_with_the_new_one(house):
    house.list(NEXT_COPPER, 28)
    house.day(1, (NEXT_COPPER, 6_000_000, 10, "A", "W"), cash=CASH)
    reopen(house)
    assert (
        list(batch_files.unsent()),
        "stopped" in refusal(batch_files.workbook, Batch.objects.get(), house.operator),
    ) == ([], True)
    house.day(1, (NEXT_COPPER, 6_000_000, 5, "A", "W"))
    assert lines(code="A", kind="payment") == [("payment", -1_800_000)]


def sold_with_no_cash(house):
    """C is to be paid for its gold in a batch that has not gone out, and has little else."""
    house.list(NEXT_COPPER, 28)
    delivery = gold_story(house, cash=[*CASH[:2], ("C", 0), *CASH[3:]])
    return delivery, Batch.objects.filter(to="banks").latest("id")


@pytest.mark.parametrize(("trader", "stopped"), [("C", False), ("D", True)])
def test_a_reversal_does_not_stop_the_payment_that_a_later_presumed_block_needs(house, trader, stopped):
    delivery, paying = sold_with_no_cash(house)
    house.day(3, (NEXT_COPPER, 6_000_000, 1, trader, "W"))
    house.reverse(delivery)
    assert fresh(paying).stopped == stopped


def test_a_stopped_payment_goes_after_all_if_a_presumed_block_has_come_to_need_it(house):
    delivery, paying = sold_with_no_cash(house)
    house.reverse(delivery)
    house.day(3, (NEXT_COPPER, 6_000_000, 1, "C", "W"))
    assert fresh(paying).stopped
    house.ask(delivery, ("A", BAR_CALL, 5))
    judge_again(house, delivery)
    assert (fresh(paying).stopped, paying.lines.exclude(state="issued").count()) == (False, 0)


def test_a_final_days_cash_file_mended_by_a_thousand_moves_a_thousand(house):
    gold_story(house, second={"cash": [("A", RICH - 4_004_800)]})
    balance = has("A").balance
    reopen(house)
    house.day(2, cash=[("A", RICH - 4_004_800 + 1_000)])
    assert (has("A").balance, has("A").holdings[GOLD].held) == (balance + 1_000, 10)


def test_a_noticed_expiry_keeps_its_price_so_the_underlyings_close_cannot_be_mended(house):
    delivery = house.list(BAR_CALL, 1)
    house.day(1, (BAR_CALL, 400_000, 10, "A", "C"), cash=CASH)
    house.ask(delivery, ("A", BAR_CALL, 10))
    house.notices(delivery)
    reopen(house)
    assert "Reverse that expiry first" in refusal(house.day, 1, prices=[(GOLD, 4_900_000, 1)])
    house.reverse(delivery)
    house.close(house.load(1, prices=[(GOLD, 4_900_000, 1)]))
    assert house.notices(delivery).reference_price == 4_900_000


def test_an_earlier_day_closed_again_cannot_change_a_judged_expirys_lots(house):
    delivery = house.list(BAR_CALL, 2)
    house.day(1, (BAR_CALL, 400_000, 10, "A", "C"), cash=CASH)
    house.day(2)
    house.notices(delivery)
    reopen(house), reopen(house)
    assert "Reverse that expiry first" in refusal(house.day, 1, (BAR_CALL, 400_000, 9, "A", "C"))


def test_a_futures_last_day_closes_again_though_its_final_price_came_after_the_close(house):
    delivery = house.list(COPPER, 1)
    house.price(delivery, 6_000_000)
    house.day(1, (COPPER, 6_000_000, 10, "A", "W"), cash=CASH)
    house.price(delivery, 6_200_000)
    house.notices(delivery)
    house.finish(delivery)
    before = book()
    house.close(reopen(house))
    assert book() == before


@pytest.mark.parametrize("last", [2, 4])
def test_the_day_on_which_an_option_on_a_future_became_final_closes_again_the_same(
    folder, play, operator, approver, last
):
    folder.month("lotus-future-option", 1, strikes=[700_000])
    folder.month("lotus-future", last)
    folder.trade(0, FUTURE, 710_000, 1, "C", "D")
    folder.trade(0, OPTION_ON_FUTURE, 15_000_000, 3, "A", "B")
    folder.ask(1, "A", OPTION_ON_FUTURE, 3)
    folder.add(last, "prices", "طلا", 710_000, 1)
    play(2)
    before, day = book(), Closing.latest().day
    decisions.approve(reopening.propose(day, operator, "To see"), approver)
    play.player.close(day)
    assert (book(), faults()) == (before, [])
    assert Balance.objects.filter(client="A", blocked__gt=0).exists() == (last == 4)


def test_lots_restored_after_the_last_close_have_their_margin_and_their_final_mark(house):
    delivery = house.list(COPPER, 3)
    house.day(1, (COPPER, 6_000_000, 10, "A", "W"), cash=CASH, holdings=[("W", CATHODE, 1)])
    house.day(2, (COPPER, 6_000_000, 10, "W", "A"))
    house.day(3)
    house.approve(corrections.propose("2", house.operator, "It never was", quantity=0))
    assert Balance.objects.get(client="A", asset="IRR").blocked == has("A").required > 0
    house.price(delivery, 6_200_000)
    judge_again(house, delivery)
    assert Entry.objects.filter(code="A", memo="mark").aggregate(Sum("amount"))["amount__sum"] == 200_000_000


def test_a_buy_back_booked_to_the_wrong_client_frees_the_right_ones_certificates(house):
    delivery, _ = house.list(BAR_CALL, 2), house.list(NEXT_BAR_CALL, 9)
    trades = (BAR_CALL, 400_000, 10, "A", "C"), (NEXT_BAR_CALL, 400_000, 10, "B", "C")
    house.day(1, *trades, cash=CASH, holdings=[("C", GOLD, 10)], covers=[("C", NEXT_BAR_CALL, 10)])
    house.ask(delivery, ("A", BAR_CALL, 10))
    house.day(2, (NEXT_BAR_CALL, 400_000, 10, "D", "B"))
    house.approve(corrections.propose("3", house.operator, "It was C's", buyer="C"))
    assert Balance.objects.get(client="C", asset=GOLD).blocked == 0
    house.notices(delivery)
    assert outcomes(delivery) == {"delivered": 10}


@pytest.mark.parametrize("late", [False, True])
def test_an_option_on_a_future_approved_late_ends_where_a_prompt_one_does(
    folder, play, operator, approver, late
):
    folder.month("lotus-future-option", 1, strikes=[700_000])
    folder.month("lotus-future", 4)
    folder.trade(0, FUTURE, 710_000, 1, "C", "D")
    folder.trade(0, OPTION_ON_FUTURE, 15_000_000, 3, "A", "B")
    folder.ask(1, "A", OPTION_ON_FUTURE, 3)
    folder.trade(3, FUTURE, 720_000, 2, "C", "A", "11:00")
    folder.trade(3, FUTURE, 720_000, 2, "A", "D", "12:00")
    play(1)
    player, delivery = play.player, delivery_of("lotus-future-option")
    player.close(player.load(player.market.days[2]))
    [proposal] = player._judge(delivery, None)
    if not late:
        decisions.approve(proposal, approver)
    player.close(player.load(player.market.days[3]))
    if late:
        decisions.approve(proposal, approver)
    drain()
    held = [(lot.quantity, lot.opened_at.day) for lot in positions.open_lots([FUTURE]) if lot.client == "A"]
    assert [count for count, _ in held] == [1, 2]  # the sale closed two of the exercised, as the oldest
    assert (
        report.day_figures()["clients"]["A"]["balance"]
        == RICH - 45_054_000 - 2_982_000 + 60_000_000 - 1_728_000
    )
    assert faults() == []


def test_one_last_lot_at_the_other_limit_is_cancelled_and_its_close_is_repriced(house):
    house.list(NEXT_COPPER, 28)
    house.day(1, (NEXT_COPPER, 6_000_000, 10, "A", "W"), cash=[("A", 1_000_000_000), *CASH[1:]])
    day = house.day(2, (NEXT_COPPER, 5_700_000, 1, "B", "C"), (NEXT_COPPER, 6_300_000, 1, "D", "C")).day
    house.approve(corrections.propose("3", house.operator, "An error", quantity=0))
    house.approve(prices.propose(day, NEXT_COPPER, 5_700_000, house.operator, "Limit down"))
    marks = Entry.objects.filter(memo="mark").values_list("code").annotate(Sum("amount")).order_by()
    assert {code: amount for code, amount in marks if amount} == {"A": -300_000_000, "W": 300_000_000}
    assert (quote(NEXT_COPPER).band_high, has("D").positions, has("D").balance) == (5_985_000, [], RICH)
    assert [call.client.code for call in calls.standing()] == []
    assert house.day(3, (NEXT_COPPER, 5_600_000, 1, "B", "C")).accounts.get(client="A").mark == -100_000_000


def test_a_missing_trade_is_added_in_its_place_and_can_be_cancelled_again(house):
    house.list(NEXT_COPPER, 28)
    house.day(1, (NEXT_COPPER, 6_000_000, 10, "A", "W"), cash=CASH)
    house.day(2, (NEXT_COPPER, 6_100_000, 10, "B", "A"))
    before = [has(code) for code in "AC"]
    lost = Trade("9", parse_moment(f"{date(1)} 11:00"), NEXT_COPPER, 6_000_000, 3, "A", "C")
    house.approve(corrections.propose_missing(lost, house.operator, "It was lost"))
    assert [
        (lot.quantity, lot.opened_at) for lot in positions.open_lots([NEXT_COPPER]) if lot.client == "A"
    ] == [(3, lost.traded_at)]
    assert has("A").balance - before[0].balance == 30_000_000 - 1_080_000
    house.close(reopen(house))
    house.approve(corrections.propose("9", house.operator, "It was not", quantity=0))
    assert [has(code) for code in "AC"] == before


def test_a_reversed_expiry_is_a_finding_every_day_and_its_result_stands(house):
    delivery = gold_story(house)
    before = has("A")
    house.reverse(delivery)
    assert [house.day(number).findings.get().kind for number in (3, 4)] == ["reversed"] * 2
    assert (has("A"), finality.standing_run(fresh(delivery)) is not None) == (before, True)
    assert not Instruction.objects.filter(kind="transfer", code="A")
