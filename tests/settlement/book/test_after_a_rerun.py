"""An expiry's summaries, receipts and fees, when its lines are held back or it is judged again."""

import io

import pytest
from python_calamine import CalamineWorkbook

from settlement.book import batch_files, confirmations, instructions, transfers
from settlement.expiry import book_lots, posted, workbooks
from tests.settlement.book.support import BAR_CALL, RICH, fresh
from tests.settlement.book.test_undoing import gold_story, judge_again
from tests.settlement.support import broker_user


def send_all():
    for batch in batch_files.unsent():
        batch_files.mark_sent(batch)


@pytest.mark.parametrize("story", ["plain", "secured", "rerun"])
def test_a_summary_stands_in_for_the_batches_only_if_it_says_the_same(house, client, story):
    confirmations.switch(story == "secured", house.operator)
    delivery = gold_story(house)
    if story == "rerun":
        send_all()
        house.reverse(delivery)
        house.ask(delivery, ("A", BAR_CALL, 4))
        judge_again(house, delivery)
    for name in ("banks", "depository"):
        _, data = workbooks.workbook(fresh(delivery), name, house.operator)
        headings, *_ = CalamineWorkbook.from_filelike(io.BytesIO(data)).get_sheet_by_index(0).to_python()
        assert (headings[-1] == "هشدار") == (story != "plain")
    still_to_go = batch_files.unsent().filter(posting__key=posted.keys(fresh(delivery).final_run)[-1])
    assert still_to_go.count() == {"plain": 0, "secured": 1, "rerun": 2}[story]
    client.force_login(house.operator)
    page = client.get(delivery.get_absolute_url()).text
    assert ("have no batch yet" in page, "do not send them" in page) == (story == "secured", story != "plain")


def test_a_client_that_has_moved_since_pays_its_fee_to_the_same_broker(house):
    delivery = gold_story(house)
    send_all()
    giver, taker = broker_user("001"), broker_user("002")
    moving = transfers.ask_to_move(giver.desk.broker, giver, "A", "002")
    transfers.agree(moving, taker.desk.broker, taker)
    transfers.approve(moving, house.operator)
    before = instructions.last_batch()
    house.reverse(delivery)
    judge_again(house, delivery)
    assert instructions.last_batch() == before
    assert fresh(delivery).final_run.results.get(client="A").broker == "001"
    assert [lot.client for lot in book_lots.of(fresh(delivery), giver.desk.broker)] == ["A"]


def test_a_new_receipt_shows_the_advance_that_still_stands(house):
    delivery = house.list(BAR_CALL, 1)
    house.day(1, (BAR_CALL, 400_000, 10, "A", "C"), cash=[("A", RICH), ("C", 0)])
    house.send(None, "cash", [("C", 0)])
    house.ask(delivery, ("A", BAR_CALL, 10))
    house.notices(delivery)
    house.day(2)
    house.finish(delivery)
    for asked, debt in ((10, 4_545_600), (5, 2_272_800)):
        send_all()
        house.reverse(delivery)
        house.ask(delivery, ("A", BAR_CALL, asked))
        judge_again(house, delivery)
        assert (posted.debts(fresh(delivery).final_run), house.debts()) == ({"C": debt}, [("C", "002", debt)])
