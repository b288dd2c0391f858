"""A broker that does not pay, from the unpaid advance to the last recovery. The audit ends each test."""

import pytest

from settlement.audit import defaults as audit
from settlement.book import (
    agreement,
    batch_files,
    confirmations,
    dates,
    debts,
    fund,
    instructions,
    restrictions,
)
from settlement.mending import suspensions
from settlement.models import DefaultStep, Entry, Instruction, Letter
from settlement.rules.book.waterfall import Split
from settlement.selfservice import period_statements
from tahvil.message import Refused
from tahvil.persian.dates import parse_day
from tahvil.persian.periods import Period
from tests.settlement.book.support import BAR_CALL, GOLD, NEXT_COPPER, fresh, has
from tests.settlement.defaults.support import M, answer, borne, broker, crash, day, declare, pay, set_up_fund


def _open(code):
    account = agreement.brokers()[code]
    return [*account.in_flight, *account.owed]


def _send():
    for batch in batch_files.unsent():
        batch_files.mark_sent(batch)


@pytest.fixture
def unpaid(house):
    """Broker 003's advance has failed, and is issued again. Returns what it owes."""
    set_up_fund(house)
    crash(house)
    answer(house, "003")
    return has("W").debt


def test_a_default_meets_the_loss_in_order_and_the_advance_is_not_asked_again(house, unpaid):
    left, balances = unpaid - 14 * M, [has(code) for code in "ABCDW"]
    foreseen = suspensions.foreseen([broker("003")])
    declare(house, "003")
    assert unpaid > 40 * M
    assert borne("003") == Split(5 * M, 2 * M, 7 * M, {"001": left - round(left / 3), "002": round(left / 3)})
    assert foreseen == {"003": borne("003")}
    assert (_open("003"), list(batch_files.unsent())) == ([], [])
    assert [has(code) for code in "ABCDW"] == balances
    assert fund.to_make_up() == {**borne("003").others, "003": 2 * M}
    assert list(restrictions.may_not_open()) == ["W"]


def test_each_party_gets_its_letter(house, unpaid):
    declare(house, "003")
    letters = Letter.objects.filter(
        document__template__in=["documents/default.html", "documents/suspension.html"]
    )
    assert sorted(
        (one.document.kind, one.client.code if one.client else one.broker.code) for one in letters
    ) == [
        *(("Default of a broker", code) for code in ("001", "002", "003")),
        ("Suspension of a broker", "003"),
        ("Suspension of a broker", "W"),
    ]
    content = letters.get(broker__code="002").document.content
    assert (content["to_make_up"], content["share"]) == (
        borne("003").others["002"],
        fund.means().shares["002"],
    )


@pytest.mark.parametrize("paid", [False, True])
def test_a_debit_in_flight_counts_as_unpaid_and_is_a_recovery_if_it_is_paid_after_all(house, unpaid, paid):
    before = fund.means()
    _send()
    declare(house, "003")
    assert borne("003").loss == unpaid
    answer(house, *([] if paid else ["003"]))
    assert _open("003") == []
    assert (borne("003").loss, fund.means() == before) == ((0, True) if paid else (unpaid, False))


@pytest.mark.parametrize("secured", [False, True])
def test_the_loss_is_net_of_that_days_fees(house, secured):
    set_up_fund(house)
    confirmations.switch(secured, house.operator)
    house.list(NEXT_COPPER, 28)
    day(house, 1, 6 * M, (NEXT_COPPER, 6_200_000, 1, "W", "D"), cash=[(code, 10_000 * M) for code in "ABCD"])
    fee = Entry.objects.get(party="broker", code="003", memo="broker_fee").amount
    declare(house, "003")
    assert fee > 0
    assert borne("003").loss == has("W").debt - fee
    assert not Instruction.objects.filter(party="broker", code="003", state="issued")


def test_a_later_advance_is_asked_once_and_adds_to_the_loss_only_if_it_fails(house, unpaid):
    declare(house, "003")
    day(house, 3, 5_700_000)
    assert ([one.amount for one in _open("003")], borne("003").loss) == ([-10 * M], unpaid)
    answer(house)
    day(house, 4, 5_600_000)
    answer(house, "003")
    assert (_open("003"), borne("003").loss) == ([], unpaid + 20 * M)


def test_what_the_means_cannot_meet_is_uncovered_and_is_recovered_first(house):
    pay(house, "share", "001", 10 * M)
    crash(house)
    answer(house, "003")
    declare(house, "003")
    uncovered = has("W").debt - 10 * M
    assert borne("003") == Split(others={"001": 10 * M}, uncovered=uncovered)
    pay(house, "share", "001", 10 * M)
    assert (borne("003").uncovered, fund.to_make_up()["001"]) == (uncovered, 0)
    pay(house, "recovery", "003", uncovered + M)
    assert (borne("003"), _open("003")) == (Split(others={"001": 9 * M}), [])


def test_a_clients_repayment_goes_back_up_the_waterfall_and_never_to_the_defaulter(house, unpaid):
    before = fund.means()
    declare(house, "003")
    with pytest.raises(Refused, match="records no repayment"):
        debts.record_repayment(broker("003"), house.operator, "W", M)
    answer(house)
    day(house, 3, 5_750_000, cash=[("W", unpaid - 10 * M)])
    assert borne("003") == Split(5 * M, 2 * M, 3 * M)
    answer(house)
    day(house, 4, 5_900_000)
    assert (borne("003"), fund.means(), has("W").debt) == (Split(), before, 0)
    assert not Instruction.objects.filter(kind="repayment")


def test_two_brokers_default_at_once(house):
    set_up_fund(house)
    crash(house, longs="CW")
    answer(house, "002", "003")
    declare(house, "003", "002")
    first, second = (has(code).debt for code in "CW")
    assert borne("002") == Split(5 * M, 30 * M, first - 35 * M)
    capital = 7 * M - borne("002").own_capital
    assert borne("003") == Split(5 * M, 2 * M, capital, {"001": second - 7 * M - capital})


@pytest.mark.parametrize("means", [0, 100 * M])
def test_a_delivery_goes_on_once_the_buyers_advance_is_met(house, means):
    pay(house, "capital", None, means + 1)
    confirmations.switch(True, house.operator)
    delivery = house.list(BAR_CALL, 1)
    cash, holdings = [("W", 100 * M), ("A", 1000 * M)], [("A", GOLD, 10)]
    house.close(house.load(1, (BAR_CALL, 400_000, 10, "W", "A"), cash=cash, holdings=holdings))
    answer(house)
    house.ask(delivery, ("W", BAR_CALL, 10))
    house.notices(delivery)
    house.close(house.load(2))
    house.finish(delivery)
    while not Instruction.objects.filter(kind="advance"):  # W has emptied its account
        batch = instructions.unconfirmed().filter(lines__code="W", lines__amount__lt=0).get()
        own = batch.lines.filter(code="W", amount__lt=0).values_list("number", flat=True)
        confirmations.confirm(batch, house.operator, list(own))
    answer(house, "003")
    declare(house, "003")
    answer(house)
    transfers = Instruction.objects.filter(kind="transfer", delivery=fresh(delivery).pk)
    assert transfers.exists() == bool(means)
    pay(house, "recovery", "003", borne("003").loss)
    answer(house)
    assert transfers.exists()


def test_a_broker_is_reinstated_only_when_nobody_else_bears_its_loss(house, unpaid):
    declare(house, "003")
    with pytest.raises(Refused, match="must be recovered first"):
        suspensions.propose_reinstatement(broker("003"), house.operator, "Sound again")
    pay(house, "recovery", "003", unpaid - 7 * M)
    assert Letter.objects.filter(document__kind="Recovery of a loss").count() == 3
    house.approve(suspensions.propose_reinstatement(broker("003"), house.operator, "Sound again"))
    assert (restrictions.may_not_open(), fund.defaulters(), fund.to_make_up()["003"]) == ({}, set(), 2 * M)


def test_a_movement_that_cannot_be_right_is_refused(house, unpaid):
    declare(house, "003")
    for kind, code, amount, why in (
        ("collateral", "001", -5 * M - 1, "are there to pay back"),
        ("collateral", "003", -1, "while it is suspended"),
        ("share", "003", 1, "as a recovery"),
        ("recovery", "003", unpaid + 1, "still to be recovered"),
        ("recovery", "001", 1, "still to be recovered"),
        ("capital", "001", 1, "none for own capital"),
        ("share", None, 1, "Name a broker"),
        ("share", "001", 0, "cannot be right"),
    ):
        with pytest.raises(Refused, match=why):
            pay(house, kind, code, amount)


def test_a_brokers_statement_has_its_deposit_and_share_apart_from_its_fees(house, unpaid):
    declare(house, "003")
    period = Period(parse_day("1403/01/01"), dates.today())
    closing = {one.kind: one.closing for one in period_statements.of_broker(broker("003"), period).accounts}
    fees = Entry.objects.get(party="broker", code="003", memo="broker_fee").amount
    assert [closing[kind] for kind in ("own", "deposit", "share", "default")] == [fees, 0, 0, unpaid]


def test_the_audit_finds_a_step_that_is_not_its_posting(house, unpaid):
    declare(house, "003")
    house.tampered = True
    DefaultStep.objects.update(parts={"deposit": unpaid})
    assert ["003" in str(fault) for fault in audit.faults()] == [True]
