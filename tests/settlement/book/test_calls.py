"""Margin calls, from their deadline to the close-out list."""

import pytest

from contracts.models import Holiday
from settlement.book import calls, close_outs, corrections, debts
from settlement.day import closing, closing_report
from settlement.demo.walk import sample_broker
from settlement.expiry import finality
from settlement.models import Batch, Call, Letter
from tahvil.persian.dates import format_moment, parse_day
from tahvil.printing import documents
from tests.settlement.book.support import BAR_CALL, NEXT_BAR_CALL, date, has
from tests.settlement.support import broker_user
from tests.support import pdf_text, refusal

EACH = 1_280_000  # one short call's required margin


@pytest.fixture
def called(house):
    """W is short ten calls, and has 5,000,000 of the 12,800,000 that they need."""
    house.list(BAR_CALL, 9)
    house.day(1, (BAR_CALL, 400_000, 10, "A", "W"), cash=[("A", 10**9), ("W", 1_004_800)])
    return house


def states():
    return list(Call.objects.order_by("id").values_list("state", flat=True))


def test_an_unmet_call_stays_one_call_and_each_trade_that_adds_to_it_is_a_finding(called):
    call = Call.objects.get()
    assert (call.amount, format_moment(call.due_at)[:16]) == (7_800_000, "1403/07/02 11:00")
    assert all(
        part in pdf_text(documents.read(call.letter.document))
        for part in ("7,800,000", "1403/07/02", "11:00")
    )
    early = called.day(2, (BAR_CALL, 400_000, 1, "A", "W"))
    later = called.day(3, (BAR_CALL, 400_000, 2, "A", "W"), (BAR_CALL, 400_000, 1, "W", "A"))
    called.day(4), called.day(5)
    assert (states(), Letter.objects.count()) == (["overdue"], 1)
    assert [
        list(one.findings.filter(kind="adds_to_call").values_list("trade", "value")) for one in (early, later)
    ] == [[], [("3", 2)]]
    seen = {
        code: closing_report.findings(later, sample_broker(code)).exclude(client="")
        for code in ("001", "003")
    }
    assert {code: [one.client for one in own] for code, own in seen.items()} == {"001": [], "003": ["W"]}


def test_a_call_due_on_a_day_that_becomes_a_holiday_is_due_in_the_next_session(called):
    for number, due in ((4, 2), (2, 3), (3, 5)):
        Holiday.objects.create(day=parse_day(date(number)), name="the market was shut")
        assert format_moment(Call.objects.get().due_at)[:16] == f"{date(due)} 11:00"
    closed = called.day(5, (BAR_CALL, 400_000, 1, "A", "W"))  # at 10:30
    assert not closed.findings.filter(kind="adds_to_call").exists()


def test_a_deposit_meets_a_call_as_soon_as_it_is_known(called):
    called.load(2, cash=[("W", 12_799_999)])
    assert states() == ["open"]
    day = called.load(2, cash=[("W", 12_800_000)], prices=[("CD1GOB0001", 6_000_000, 1)])
    assert states() == ["met"]
    called.close(day)
    assert states() == ["met", "open"]  # today's price makes a new one


def test_a_call_lapses_once_the_balance_is_no_longer_below_the_minimum(called):
    closed = called.day(2, cash=[("W", 9_000_000)])
    assert states() == ["lapsed"]
    closing.reopen(closed.day, called.operator, "a wrong file")
    assert states() == ["open"]


def test_closing_what_the_close_out_list_names_meets_the_call_and_one_fewer_does_not(called):
    called.list(NEXT_BAR_CALL, 9)
    called.day(2, (NEXT_BAR_CALL, 400_000, 10, "A", "W"), cash=[("W", 11_000_000)])
    [listed] = close_outs.of(calls.standing())
    assert (listed.shortfall, listed.left) == (20 * EACH - 14_995_200, 0)
    assert [(lot.symbol, lot.quantity) for lot in listed.lots] == [(BAR_CALL, 10), (NEXT_BAR_CALL, 3)]
    called.load(3, (BAR_CALL, 400_000, 10, "W", "A"), (NEXT_BAR_CALL, 400_000, 2, "W", "A"))
    assert [lot.quantity for lot in close_outs.of(calls.standing())[0].lots] == [1]
    called.load(3, (BAR_CALL, 400_000, 10, "W", "A"), (NEXT_BAR_CALL, 400_000, 3, "W", "A"))
    assert states() == ["met"]


def test_a_broker_records_a_debt_that_was_repaid_to_it(house):
    house.list(BAR_CALL, 9)
    house.day(1, (BAR_CALL, 400_000, 1, "A", "W"), cash=[("W", 10**9)])
    user, broker = broker_user("001"), sample_broker("001")
    assert "owes 400,480" in refusal(debts.record_repayment, broker, user, "A", 400_481)
    assert "not known" in refusal(debts.record_repayment, sample_broker("002"), user, "A", 1)
    debts.record_repayment(broker, user, "A", 400_480)
    assert (has("A").balance, has("A").debt, states()) == (0, 0, ["met"])
    assert house.day(2, cash=[("A", 7)]).accounts.get(client="A").balance == 7


def test_a_call_waits_for_the_expiry_that_pays_the_client_that_day(house):
    delivery = house.list(BAR_CALL, 1)
    house.day(
        1,
        (BAR_CALL, 400_000, 10, "A", "W"),
        cash=[("A", 10**9), ("W", 10**9)],
        holdings=[("W", "CD1GOB0001", 10)],
    )
    house.ask(delivery, ("A", BAR_CALL, 10))
    house.notices(delivery)
    assert house.day(2, cash=[("W", 0)]).accounts.get(client="W").call == 10 * EACH
    house.finish(delivery)
    assert states() == []


def test_a_correction_releases_the_margin_that_it_pays_from(called):
    called.approve(corrections.propose("1", called.operator, "half of it", quantity=5))
    lines = Batch.objects.first().lines.filter(code="W").values_list("kind", "amount")
    assert list(lines) == [("release", 1_997_600), ("payment", -1_997_600)]


def test_a_result_that_is_taken_back_shows_its_debts_and_ends_the_call_that_it_meets(house, client):
    delivery = house.list(BAR_CALL, 1)
    cash = [("A", 44_004_800), ("W", 10**9)]
    house.day(1, (BAR_CALL, 400_000, 10, "A", "W"), cash=cash, holdings=[("W", "CD1GOB0001", 10)])
    house.ask(delivery, ("A", BAR_CALL, 10))
    house.notices(delivery)
    house.day(2)
    house.finish(delivery)
    assert (has("A").debt, states()) == (61_600, ["open"])
    house.send(None, "cash", [("W", 30_000_000)])
    house.send(None, "holdings", [("A", "CD1GOB0001", 9)])
    proposal = finality.propose_reversal(delivery, house.operator, "a wrong price")
    client.force_login(house.approver)
    page = client.get(proposal.get_absolute_url()).content.decode()
    assert ("9,938,400" in page, "no longer hold" in page) == (True, True)
    house.approve(proposal)
    assert (has("W").debt, has("A").debt, states()) == (0, 61_600, ["open"])
    house.ask(delivery, ("A", BAR_CALL, 0))
    house.notices(delivery)
    proposal = house.propose(delivery)
    assert "9,938,400" in client.get(proposal.get_absolute_url()).content.decode()
    house.approve(proposal)
    assert (has("W").debt, states()[0]) == (9_938_400, "met")
    assert (has("A").debt, has("A").withheld) == (0, 40_000_000)  # until it has all ten to give back
