"""Closing a month, and the fee statements that it issues."""

import pytest
from django.db import DatabaseError, transaction

from settlement.management.commands.status import status
from settlement.models import FeeVatRate, Letter, Month
from settlement.month import closing
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.outbox.models import Outgoing
from tahvil.persian.dates import parse_day
from tahvil.printing import documents
from tests.settlement.book.support import NEXT_BAR_CALL, PRICES, RICH
from tests.settlement.daily.support import Story
from tests.settlement.desk.support import words
from tests.settlement.reports.support import browser
from tests.settlement.support import broker_user, clock
from tests.support import pdf_text, refusal

MEHR, ABAN = parse_day("1403/07/01"), parse_day("1403/08/01")
PAGE = "/admin/months/1403/7/"


def trade_on(house, day, number):
    """A, of broker 001, buys from C, of 002. Each pays its broker 8,000 and the exchange 4,000."""
    trades = [(number, f"{day} 10:30", NEXT_BAR_CALL, 500_000, 20, "A", "C")]
    cash = {"cash": [("A", RICH), ("C", RICH)]} if number == 1 else {}
    return house.close(Story.load(house, day, trades=trades, prices=PRICES, **cash))


@pytest.fixture
def mehr(house):
    house.list(NEXT_BAR_CALL, "1403/09/20")
    trade_on(house, "1403/07/29", 1)
    trade_on(house, "1403/07/30", 2)
    return house


def close(house, day=MEHR):
    house.approve(closing.propose(day, house.operator))
    return {one.broker.code: one.document for one in closing.month_of(day).statements.all()}


def test_two_people_close_a_month_and_each_broker_gets_its_own_signed_statement(mehr, operator, approver):
    trade_on(mehr, "1403/08/01", 3)
    desk = browser(broker_user("001"))
    assert [one["url"] for one in status()["waiting"] if one["kind"] == "month"] == [
        f"http://testserver{PAGE}"
    ]
    assert "waits for a second person" in words(browser(operator).post(PAGE, follow=True))
    proposal = Proposal.objects.get(kind=closing.CLOSE)
    assert "16,000" in words(browser(approver).get(proposal.get_absolute_url()))
    assert not Letter.objects.filter(client=None).exists()
    mehr.approve(proposal)

    own, other = Month.objects.get().statements.order_by("document_id")
    assert [one.document.number.partition("/")[2] for one in (own, other)] == ["90/1", "90/2"]
    data = desk.get(own.get_absolute_url()).content
    assert b"/ByteRange" in data
    assert all(said in pdf_text(data) for said in ("16,000", "8,000", "1403/07/30"))
    assert own.document.content["vat"] == []
    assert desk.get(other.get_absolute_url()).status_code == 404
    assert own.document.number in words(desk.get("/desk/fees/"))
    assert Outgoing.objects.filter(kind="fee_statement").exists()
    assert "month" not in [one["kind"] for one in status()["waiting"]]
    assert "closed up to 1403/07/30 already" in refusal(closing.propose, MEHR, operator)
    with pytest.raises(DatabaseError), transaction.atomic():
        Month.objects.update(closed_at=None)


def test_each_fee_bears_the_vat_of_the_day_on_which_it_was_posted(mehr):
    FeeVatRate.objects.create(in_force_from=parse_day("1403/07/30"), rate="0.1")
    FeeVatRate.objects.create(in_force_from=ABAN, rate="0.12")
    document = close(mehr)["002"]
    assert document.content["total"] == {"broker_fee": 16_800, "exchange_fee": 8_400, "regulator_fee": 0}
    assert "16,800" in pdf_text(documents.read(document))


def test_a_month_waits_for_its_end_its_days_and_the_month_before(mehr, operator):
    with clock("1403/07/30 23:00"):
        assert "has not ended" in refusal(closing.propose, MEHR, operator)
    close(mehr)
    trade_on(mehr, "1403/08/01", 3)
    assert "close 1403/08 first" in refusal(closing.propose, parse_day("1403/09/01"), operator)
    Story.load(mehr, "1403/08/02", prices=PRICES)
    assert "1403/08/02 is not closed" in refusal(closing.propose, ABAN, operator)


def test_an_approval_is_of_the_figures_that_were_proposed(mehr, operator, approver):
    proposal = closing.propose(MEHR, operator)
    FeeVatRate.objects.create(in_force_from=MEHR, rate="0.1")
    assert "must be proposed again" in refusal(decisions.approve, proposal, approver)
