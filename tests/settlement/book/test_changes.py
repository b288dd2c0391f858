"""Reopening, corrections, transfers, and the details that wait for staff."""

import pytest

from contracts.services import last_days
from settlement.book import batch_files, corrections, persons, positions, transfers
from settlement.day import closing, covered, reopening
from settlement.demo.trading import GOLD
from settlement.demo.walk import sample_broker
from settlement.expiry import book_lots, steps
from settlement.intake import receiving
from settlement.models import Balance, Batch, Call, Client, Closing, Posting, WaitingDetail
from tahvil.persian.dates import format_day, format_moment, parse_day
from tests.settlement.book.support import BAR_CALL, BROKERS, COPPER, NEXT_BAR_CALL, date, fresh, has
from tests.settlement.support import broker_user, client_user
from tests.support import drain, refusal

RICH = [(code, 10**12) for code in BROKERS]
PERSON, SHEBA, OTHER_SHEBA = "0012345679", "IR062960000000100324200001", "IR820540102680020817909002"


def lots(symbol):
    return sorted(
        (*lot[:1], *lot[2:4], format_moment(lot.opened_at)[:16]) for lot in positions.open_lots([symbol])
    )


def test_two_days_closed_again_with_the_same_files_come_out_the_same(house):
    house.list(BAR_CALL, 9)
    first = house.day(
        1, (BAR_CALL, 400_000, 10, "A", "W"), cash=[("A", 10**9), ("W", 10**6)], holdings=[("W", GOLD, 100)]
    )
    day = house.load(2, (BAR_CALL, 400_000, 90, "A", "W"), cash=[("A", 2 * 10**9)])
    covered.request(sample_broker("003"), house.operator, "W", BAR_CALL, 100)
    second, before = house.close(day), [has(code) for code in "AW"]
    for one in (second, first):
        closing.reopen(one.day, house.operator, "to see")
    assert [house.close(one.day).result_hash for one in (first, second)] == [
        first.result_hash,
        second.result_hash,
    ]
    assert [has(code) for code in "AW"] == before
    assert has("W").required == 0


@pytest.mark.parametrize(("until", "back_to"), [(2, 2), (2, 1), (3, 3), (3, 2), (3, 1)])
def test_days_closed_again_under_an_expiry_keep_their_blocks(house, until, back_to):
    """W's twenty certificates back ten calls that are exercised, and ten of the next month."""
    delivery = house.list(BAR_CALL, 2)
    house.list(NEXT_BAR_CALL, 9)
    sold = [(symbol, 400_000, 10, "A", "W") for symbol in (BAR_CALL, NEXT_BAR_CALL)]
    blocks = [("W", symbol, 10) for symbol in (BAR_CALL, NEXT_BAR_CALL)]
    closed = [house.day(1, *sold, cash=[("A", 10**9)], holdings=[("W", GOLD, 20)], covers=blocks)]
    house.ask(delivery, ("A", BAR_CALL, 10))
    closed.append(house.day(2))
    house.notices(delivery)
    if until == 3:
        closed.append(house.day(3))
        house.finish(delivery)
    before, again = [has(code) for code in "AW"], closed[back_to - 1 :]
    for one in reversed(again):
        house.approve(reopening.propose(one.day, house.operator, "to see"))
    assert [house.close(one.day).accounts.get(client="W").required for one in again] == [0] * len(again)
    assert ([has(code) for code in "AW"], Call.objects.count()) == (before, 0)


def test_a_last_day_closed_again_cannot_block_what_its_expiry_has_reserved(house):
    delivery = house.list(BAR_CALL, 1)
    house.list(NEXT_BAR_CALL, 9)
    sold = [(symbol, 400_000, 10, "A", "W") for symbol in (BAR_CALL, NEXT_BAR_CALL)]
    closed = house.day(1, *sold, cash=RICH, holdings=[("W", GOLD, 13)], covers=[("W", BAR_CALL, 4)])
    house.ask(delivery, ("A", BAR_CALL, 10))
    house.notices(delivery)
    house.approve(reopening.propose(closed.day, house.operator, "a missing block"))
    house.day(1, covers=[("W", BAR_CALL, 4), ("W", NEXT_BAR_CALL, 10)])
    assert {line.symbol: line.covered for line in has("W").positions} == {BAR_CALL: 4, NEXT_BAR_CALL: 3}


def test_a_day_closed_again_blocks_no_margin_that_a_final_expiry_has_released(house):
    delivery = house.list(COPPER, 1)
    steps.set_price(delivery, house.operator, 6_000_000, "announced")
    closed = house.day(1, (COPPER, 6_000_000, 10, "A", "W"), cash=RICH)
    assert Balance.objects.filter(blocked__gt=0).count() == 2
    house.notices(delivery)
    house.finish(delivery)
    house.approve(reopening.propose(closed.day, house.operator, "to see"))
    house.close(closed.day)
    assert not Balance.objects.filter(blocked__gt=0).exists()


def test_reopening_needs_a_second_person_once_anything_rests_on_the_day(house):
    delivery = house.list(BAR_CALL, 2)
    first = house.day(1, (BAR_CALL, 400_000, 10, "A", "W"), cash=RICH)
    house.ask(delivery, ("A", BAR_CALL, 10))
    second = house.day(2)
    house.notices(delivery)
    third = house.day(3)
    house.finish(delivery)
    fourth = house.day(4)
    closing.reopen(fourth.day, house.operator, "nothing rests on it")
    for one in (third, second):
        assert "second person" in refusal(closing.reopen, one.day, house.operator, "alone")
        house.approve(reopening.propose(one.day, house.operator, "a missing trade"))
    assert Closing.latest() == first
    day = house.load(2, (BAR_CALL, 400_000, 1, "B", "W"))
    assert "Reverse that expiry first" in refusal(house.close, day)


def test_a_payment_file_that_has_gone_out_is_countered_once_the_day_is_closed_without_it(house):
    house.list(BAR_CALL, 9)
    closed = house.day(1, (BAR_CALL, 400_000, 10, "A", "W"), cash=RICH)
    batch_files.workbook(batch := Batch.objects.get(), house.operator)
    assert batch.number in refusal(closing.reopen, closed.day, house.operator, "alone")
    house.approve(reopening.propose(closed.day, house.operator, "a wrong file"))
    assert Batch.objects.count() == 1
    receiving.discard(closed.day.files.get(kind="trades"), house.operator)
    house.close(closed.day)
    paid, countered = (
        {(line.kind, line.code): line.amount for line in one.lines.all()}
        for one in Batch.objects.order_by("id")
    )
    assert (paid["payment", "A"], countered["payment", "A"]) == (-4_004_800, 4_004_800)
    assert paid["block", "W"] == countered["release", "W"] == 12_800_000


def test_a_cancelled_trade_is_as_if_it_had_never_been_but_for_the_prices(house):
    house.list(COPPER, 9)
    house.day(1, (COPPER, 6_000_000, 10, "A", "W"), cash=RICH)
    house.day(2, (COPPER, 6_100_000, 4, "B", "A"))
    house.day(3, (COPPER, 6_200_000, 1, "C", "W"))
    assert "No closed day" in refusal(corrections.propose, "9", house.operator, "why", quantity=0)
    proposal = corrections.propose("2", house.operator, "never traded", quantity=0)
    assert has("B").balance != 10**12
    house.approve(proposal)
    assert format_day(Posting.objects.first().day) == date(4)
    assert (has("B").balance, has("B").positions) == (10**12, [])
    assert ("A", "long", 10, "1403/07/01 10:30") in lots(COPPER)
    assert "second person" in refusal(closing.reopen, Closing.latest().day, house.operator, "why")
    closed = house.day(4, (COPPER, 6_300_000, 1, "C", "W"))
    assert has("A").balance == 10**12 + 10 * 100 * 300_000 - 3_600_000
    assert (closed.quotes.get().previous, closed.quotes.get().open_interest) == (6_200_000, 12)


def test_a_trade_is_amended_after_its_last_day_and_the_expiry_takes_the_right_lots(house):
    delivery = house.list(BAR_CALL, 1)
    house.day(1, (BAR_CALL, 400_000, 10, "A", "W"), cash=RICH)
    house.approve(
        corrections.propose("1", house.operator, "wrong buyer", buyer="B", quantity=6, price=410_000)
    )
    lots = book_lots.refresh(fresh(delivery)).lots()
    assert sorted(lots.values_list("client", "quantity")) == [("B", 6), ("W", 6)]
    assert [has(code).balance - 10**12 for code in "ABW"] == [0, -2_462_952, 2_457_048]
    assert house.day(2).accounts.get(client="W").required == 6 * 1_280_000
    house.notices(delivery)
    assert "Reverse them first" in refusal(corrections.propose, "1", house.operator, "again", quantity=5)


def test_lots_move_between_one_persons_codes_oldest_first_with_their_times(house):
    house.list(COPPER, 9)
    house.day(1, (COPPER, 6_000_000, 10, "A", "W"), cash=RICH)
    house.day(2, (COPPER, 6_000_000, 5, "A", "W"), (COPPER, 6_000_000, 3, "W", "C"))
    giver, taker = broker_user("001"), broker_user("002")
    ask = (giver.desk.broker, giver, "A", "C", COPPER)
    assert "one national ID" in refusal(transfers.ask, *ask, 12)
    Client.objects.filter(code__in="AC").update(national_id=PERSON)
    assert "15 contracts" in refusal(transfers.ask, *ask, 16)
    transfer = transfers.ask(*ask, 12)
    assert "does not wait" in refusal(transfers.approve, transfer, house.operator)
    assert "receiving broker" in refusal(transfers.agree, transfer, giver.desk.broker, giver)
    transfers.agree(transfer, taker.desk.broker, taker)
    assert "Only staff" in refusal(transfers.approve, transfer, taker)
    transfers.approve(transfer, house.operator)
    before = [has(code).balance for code in "AC"]
    closed = house.day(3)
    assert lots(COPPER)[:3] == [
        ("A", "long", 3, "1403/07/02 10:30"),
        ("C", "long", 2, "1403/07/02 10:30"),
        ("C", "long", 7, "1403/07/01 10:30"),
    ]
    assert ([has(code).balance for code in "AC"], closed.quotes.get().volume) == (before, 0)
    assert house.day(4).accounts.get(client="C").positions[0].position == 9


@pytest.mark.parametrize(("quantity", "kept"), [(0, 0), (4, 0), (12, 2)])
def test_a_correction_takes_each_mark_from_the_code_that_had_the_lots(house, quantity, kept):
    house.list(COPPER, 9)
    house.day(1, (COPPER, 6_000_000, 10, "A", "W"), cash=RICH)
    house.day(2, (COPPER, 6_100_000, 1, "C", "D"))
    Client.objects.filter(code__in="AB").update(national_id=PERSON)
    asked = transfers.ask(sample_broker("001"), broker_user("001"), "A", "B", COPPER, 10)
    transfers.approve(asked, house.operator)
    house.day(3, (COPPER, 6_300_000, 1, "C", "D"))
    for amended in (7, quantity):
        house.approve(corrections.propose("1", house.operator, "a wrong quantity", quantity=amended))
    assert [has(code).balance - 10**12 for code in "AB"] == [
        quantity * (10_000_000 - 360_000) + kept * 20_000_000,
        (quantity - kept) * 20_000_000,
    ]


def test_a_whole_client_moves_and_its_past_stays_with_the_old_broker(house, client):
    house.list(BAR_CALL, 9)
    first = house.day(1, (BAR_CALL, 400_000, 10, "B", "A"), cash=[("A", 10**9)])
    giver, taker = broker_user("001"), broker_user("002")
    assert "owes its broker" in refusal(transfers.ask_to_move, giver.desk.broker, giver, "B", "002")
    client.force_login(client_user("A"))
    transfer = transfers.ask_to_move(giver.desk.broker, giver, "A", "002")
    transfers.agree(transfer, taker.desk.broker, taker)
    transfers.approve(transfer, house.operator)
    assert client.get("/me/").status_code == 302
    closing.reopen(first.day, house.operator, "a wrong file")
    again, second = house.close(first.day), house.day(2)
    assert [one.accounts.get(client="A").broker for one in (first, again, second)] == ["001", "001", "002"]


def test_the_approver_of_a_reopening_sees_who_can_no_longer_pay_the_day_back(house, client):
    house.list(BAR_CALL, 9)
    closed = house.day(1, (BAR_CALL, 400_000, 10, "A", "W"), cash=RICH)
    house.send(None, "cash", [("W", 1_000_000)])
    proposal = reopening.propose(closed.day, house.operator, "a wrong file")
    client.force_login(house.approver)
    assert "2,995,200" in client.get(proposal.get_absolute_url()).content.decode()
    house.approve(proposal)
    receiving.discard(closed.day.files.get(kind="trades"), house.operator)
    house.close(closed.day)
    assert has("W").debt == 2_995_200


def test_a_brokers_file_cannot_tie_a_client_to_another_brokers_or_change_a_sheba(house):
    def send(*row):
        data = "\n".join(["client,name,national_id,iban", ",".join(row)]).encode()
        upload = receiving.receive("clients", data, "clients.csv", user, broker=user.desk.broker)
        drain()
        return fresh(upload), Client.objects.values_list("national_id", "iban").get(code="A")

    user = broker_user("001")
    Client.objects.filter(code="C").update(national_id=PERSON)
    assert "not a Sheba" in str(send("A", "sample", "", SHEBA[:-1] + "2")[0].problems)
    assert send("A", "sample", "", "ir06 2960 0000 0010 0324 2000 01")[1] == ("", SHEBA)
    upload, details = send("A", "sample", PERSON, OTHER_SHEBA)
    assert (upload.state, details, persons.persons()) == ("accepted", ("", SHEBA), [])
    assert "waits for staff" in str(upload.notes)
    for detail in WaitingDetail.objects.all():
        persons.decide(detail, house.operator, accept=detail.field == "national_id")
    assert (Client.objects.get(code="A").iban, persons.persons()) == (SHEBA, [("A", "C")])


def test_moving_a_last_trading_day_takes_two_people_and_clears_the_final_price(house):
    delivery = house.list(COPPER, 2)
    house.day(1, (COPPER, 6_000_000, 10, "A", "W"), cash=RICH)
    steps.set_price(delivery, house.operator, 6_200_000, "agreed")
    house.approve(last_days.propose(delivery.expiry, parse_day(date(3)), house.operator, "a closure"))
    assert fresh(delivery).entered_price is None
    assert "comes first" in refusal(house.day, 3)
    house.day(2)
    assert "Enter its final price" in refusal(house.day, 3)
    steps.set_price(delivery, house.operator, 6_200_000, "agreed")
    house.day(3)
    assert refusal(last_days.propose, fresh(delivery).expiry, parse_day(date(5)), house.operator, "too late")


def test_a_new_size_does_not_touch_open_contracts(house):
    delivery = house.list(COPPER, 9)
    house.day(1, (COPPER, 6_000_000, 10, "A", "W"), cash=RICH)
    spec = delivery.expiry.product.spec_on(parse_day(date(1)))
    spec.pk, spec._state.adding, spec.in_force_from, spec.size = None, True, parse_day(date(2)), 1000
    spec.save()
    assert house.day(2, (COPPER, 6_100_000, 1, "B", "W")).accounts.get(client="A").mark == 100_000_000
