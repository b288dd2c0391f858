"""Closing a month, and the fee statements that it issues."""

import pytest
from django.db import DatabaseError, transaction

from settlement.audit import months
from settlement.book import corrections, transfers
from settlement.day import reopening
from settlement.demo.trading import GOLD
from settlement.expiry import steps
from settlement.management.commands.status import status
from settlement.models import AccountCode, FeeVatRate, Letter, Month, Posting, TradingDay, Turnover
from settlement.month import closing
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.hashing import digest
from tahvil.outbox.models import Outgoing
from tahvil.persian.dates import parse_day
from tahvil.printing import documents
from tests.settlement.book.support import BAR_CALL, NEXT_BAR_CALL, PRICES, RICH, has
from tests.settlement.day.support import Story
from tests.settlement.reports.support import browser, report
from tests.settlement.support import broker_user, clock
from tests.settlement.views.desk.support import words
from tests.support import pdf_text, refusal

MEHR, ABAN = parse_day("1403/07/01"), parse_day("1403/08/01")
PAGE = "/admin/months/1403/7/"


def trade_on(house, day, number, quantity=20):
    """A, of broker 001, buys from C, of 002. On 20, each pays its broker 8,000 and the exchange 4,000."""
    trades = [(number, f"{day} 10:30", NEXT_BAR_CALL, 500_000, quantity, "A", "C")]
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


def of_mehr():
    return [report(kind) for kind in ("trial-balance", "fees", "journal")]


def test_a_closed_months_figures_never_change(mehr, operator):
    close(mehr)
    before, last_day = of_mehr(), TradingDay.objects.get(day=parse_day("1403/07/30"))
    mehr.approve(reopening.propose(last_day, operator, "a wrong file"))
    trade_on(mehr, "1403/07/30", 2, quantity=40)
    mehr.approve(corrections.propose("1", operator, "a wrong quantity", quantity=15))
    assert of_mehr() == before
    fees = {row["code"]: row["amount"] for row in report("fees", "1403/08/01", "1403/08/01")}
    assert fees == {"001": 6_000, "002": 6_000, "": 6_000}
    assert {one.content["fees"]["broker_fee"] for one in close(mehr, ABAN).values()} == {6_000}
    assert has("A").balance == RICH - 27_500_000 - 33_000


def test_an_expiry_reversed_after_its_month_is_closed_is_mended_in_the_next(house):
    bar = house.list(BAR_CALL, 2)
    house.close(
        house.load(
            1, (BAR_CALL, 400_000, 10, "A", "C"), cash=[("A", RICH), ("C", RICH)], holdings=[("C", GOLD, 10)]
        )
    )
    house.ask(bar, ("A", BAR_CALL, 10))
    house.close(house.load(2))
    house.notices(bar)
    house.close(house.load(3))
    house.finish(bar)
    [_, delivery] = sorted(close(house)["001"].content["lines"], key=lambda line: line["delivery"])
    before = of_mehr()
    house.reverse(bar)
    steps.set_price(bar, house.operator, 8_800_000, "twice as much")
    house.notices(bar)
    house.finish(bar)
    assert of_mehr() == before
    assert close(house, ABAN)["001"].content["lines"] == [delivery]


def test_audit_finds_a_posting_in_a_closed_month_and_sums_that_are_not_the_entries(mehr):
    close(mehr)
    late = Posting.objects.create(key="late", title={}, day=MEHR, hash=digest([]))
    Turnover.objects.create(posting=late, party="exchange", memo="exchange_fee", debit=0, credit=5)
    mehr.tampered = True
    assert [str(fault) for fault in months.faults()] == [
        "Posting late is dated in a month that was already closed.",
        "The reports' sums of posting late are not those of its entries.",
    ]


def test_the_tables_behind_a_closed_month_change_only_by_two(mehr, operator):
    clerk, titles = browser(operator), {"general_title": "کل", "subsidiary_title": "معین"}

    def add(day, party):
        clerk.post("/admin/settlement/feevatrate/add/", {"in_force_from": day, "rate": "0.1"})
        codes = {"party": party, "general_code": "31", "subsidiary_code": "3101"}
        clerk.post("/admin/settlement/accountcode/add/", codes | titles)
        return (
            FeeVatRate.objects.count(),
            AccountCode.objects.count(),
            Proposal.objects.filter(state="pending").count(),
        )

    assert add("1403/07/01", "client") == (1, 1, 0)
    close(mehr)
    assert add("1403/07/30", "broker") == (1, 1, 2)
    assert add("1403/08/01", "exchange") == (2, 1, 3)


@pytest.mark.parametrize("moves_first", [True, False])
def test_a_corrections_fees_stay_with_the_broker_of_the_trade_when_its_client_moves(mehr, moves_first):
    def move():
        giver, taker = broker_user("001"), broker_user("002")
        moving = transfers.ask_to_move(giver.desk.broker, giver, "A", "002")
        transfers.agree(moving, taker.desk.broker, taker)
        transfers.approve(moving, mehr.operator)

    def correct():
        mehr.approve(corrections.propose("1", mehr.operator, "a wrong quantity", quantity=30))

    for step in (move, correct) if moves_first else (correct, move):
        step()
    close(mehr)
    half = {"broker_fee": 4_000, "exchange_fee": 2_000, "regulator_fee": 0}
    assert {code: one.content["fees"] for code, one in close(mehr, ABAN).items()} == {
        "001": half,
        "002": half,
    }
