"""Days and expiries share each client's money, assets and positions."""

import pytest
from django.db import connection

from settlement.book import balances, calls, reservations
from settlement.day import covered
from settlement.demo.trading import GOLD
from settlement.demo.walk import sample_broker
from settlement.expiry import broker_results, finality, reconciliation, steps
from settlement.models import Balance, Client, Entry, Finding, Instruction, Letter, Posting
from settlement.views.client import explained
from tahvil.persian.dates import format_day
from tests.settlement.book.support import (
    BAR_CALL,
    BROKERS,
    CATHODE,
    COIN,
    COIN_CALL,
    COPPER,
    NEXT_BAR_CALL,
    PRICES,
    date,
    faults,
    fresh,
    has,
    outcomes,
)
from tests.support import refusal

RICH = [(code, 10**12) for code in BROKERS]


def two_expiries_on_files(house):
    """A has 402,000,000, and exercises a coin call and 100 gold-bar calls that expire on one day."""
    coin, bar = house.list(COIN_CALL, 2), house.list(BAR_CALL, 2)
    for delivery, symbol, quantity, held in ((coin, COIN_CALL, 1, COIN), (bar, BAR_CALL, 100, GOLD)):
        house.file(delivery, symbol, quantity, "A", "W")
        house.ask(delivery, ("A", symbol, quantity))
        house.send(delivery, "prices", PRICES)
        house.send(delivery, "holdings", [("W", held, 100)])
    return coin, bar


def test_one_balance_does_not_pay_for_two_expiries(house):
    coin, bar = two_expiries_on_files(house)
    for delivery in (coin, bar):
        house.send(delivery, "cash", [("A", 402_000_000)])
    overtaken = house.allocate(bar)
    house.notices(coin)
    assert "out of date" in refusal(steps.issue_notices, bar, house.operator, overtaken.pk)
    house.notices(bar)
    assert (has("A").reserved, has("A").free) == (400_000_000, 2_000_000)
    house.finish(coin, bar)
    assert (outcomes(coin), outcomes(bar)) == ({"delivered": 1}, {"long_default": 100})
    assert (has("A").balance, has("A").debt, has("A").reserved) == (402_000_000 - 400_616_000 - 616_000, 0, 0)


def test_one_bank_file_sent_to_two_expiries_in_turn_does_not_pay_for_both(house):
    coin, bar = two_expiries_on_files(house)
    house.send(coin, "cash", [("A", 402_000_000)])
    house.notices(coin)
    house.finish(coin)
    assert "applied on top" in str(house.send_again(bar, "cash", [("A", 402_000_000)]).notes)
    house.notices(bar)
    house.send_again(bar, "cash-2", [("A", 402_000_000)])
    house.finish(bar)
    assert (outcomes(bar), has("A").balance) == ({"long_default": 100}, 768_000)


def test_the_audit_notices_a_double_spend(house, monkeypatch):
    coin, bar = two_expiries_on_files(house)
    monkeypatch.setattr(reservations.Claims, "leave", lambda claims, free: free)
    for delivery in (coin, bar):
        house.send(delivery, "cash", [("A", 402_000_000)])
        house.notices(delivery)
    proposals = [house.propose(coin), house.propose(bar)]
    assert finality.debts_of(fresh(bar), fresh(bar).preview) == [
        {"client": "A", "broker": "001", "debt": 399_232_000}
    ]
    house.approve(*proposals)
    house.tampered = True
    assert {fault.partition(" ")[2].partition(" ")[2] for fault in faults()} == {
        "reserved what these clients did not have, or what another expiry had reserved: A."
    }


@pytest.mark.parametrize(
    ("sql", "found"),
    [
        (
            "UPDATE settlement_balance SET amount = amount + 1 WHERE client = 'A'",
            "not the sum of their postings: A",
        ),
        ("UPDATE settlement_balance SET debt = 5 WHERE client = 'W'", "debts are not what brokers advanced"),
        (
            "UPDATE settlement_instruction SET state = 'failed' WHERE code = 'A'",
            "do not carry it out exactly once",
        ),
    ],
)
def test_the_audit_notices_an_altered_book(house, sql, found):
    house.list(BAR_CALL, 2)
    house.day(1, (BAR_CALL, 400_000, 1, "A", "W"), cash=RICH)
    with connection.cursor() as cursor:
        cursor.execute(sql)
    house.tampered = True
    assert found in " ".join(faults())


def two_bar_months(house, **tables):
    """W wrote 100 calls in each of two months that end on one day."""
    months = house.list(BAR_CALL, 2), house.list(NEXT_BAR_CALL, 2)
    house.day(
        1, (BAR_CALL, 400_000, 100, "A", "W"), (NEXT_BAR_CALL, 400_000, 100, "B", "W"), cash=RICH, **tables
    )
    house.ask(months[0], ("A", BAR_CALL, 100))
    house.ask(months[1], ("B", NEXT_BAR_CALL, 100))
    return months


def test_certificates_are_delivered_once(house):
    first, second = two_bar_months(house, holdings=[("W", GOLD, 100)])
    house.day(2)
    house.notices(first)
    house.notices(second)
    house.day(3)
    house.finish(first)  # before the other's last judging, which changes nothing
    house.finish(second)
    assert (outcomes(first), outcomes(second)) == ({"delivered": 100}, {"short_default": 100})
    assert (has("W").holdings, has("A").holdings[GOLD].held) == ({}, 100)


def test_a_shortfall_falls_on_the_latest_reservation(house):
    first, second = two_bar_months(house, holdings=[("W", GOLD, 200)])
    house.day(2)
    house.notices(second)
    house.notices(first)
    house.day(3, holdings=[("W", GOLD, 130)])
    house.finish(first, second)
    assert (outcomes(second), outcomes(first)) == ({"delivered": 100}, {"delivered": 30, "short_default": 70})


def test_one_shareholders_certificates_are_used_once_under_two_codes(house):
    Client.objects.filter(code__in="CW").update(shareholder_code="نمو77777")
    first, second = house.list(BAR_CALL, 2), house.list(NEXT_BAR_CALL, 4)
    trades = (BAR_CALL, 1, 60, "A", "C"), (BAR_CALL, 1, 60, "A", "W"), (NEXT_BAR_CALL, 1, 50, "B", "W")
    house.day(1, *trades, cash=RICH, holdings=[("C", GOLD, 100), ("W", GOLD, 100)])
    house.ask(first, ("A", BAR_CALL, 120))
    house.ask(second, ("B", NEXT_BAR_CALL, 50))
    house.day(2)
    house.notices(first)
    house.day(3)
    house.finish(first)
    house.day(4)
    house.notices(second)
    assert (outcomes(first), outcomes(second)) == (
        {"delivered": 100, "short_default": 20},
        {"short_default": 50},
    )


def test_a_code_keeps_the_shared_certificates_that_it_blocked(house):
    Client.objects.filter(code__in="CW").update(shareholder_code="نمو77777")
    month = house.list(BAR_CALL, 1)
    trades = (BAR_CALL, 1, 10, "A", "C"), (BAR_CALL, 1, 10, "A", "W")
    holdings = [("C", GOLD, 14), ("W", GOLD, 14)]
    house.day(1, *trades, cash=RICH, holdings=holdings, covers=[("W", BAR_CALL, 10)])
    house.ask(month, ("A", BAR_CALL, 20))
    house.notices(month)
    house.day(2)
    house.finish(month)
    delivered = fresh(month).final_run.matches.filter(outcome="delivered")
    assert dict(delivered.values_list("short", "quantity")) == {"C": 4, "W": 10}


def test_a_position_limit_counts_the_person(house):
    Client.objects.filter(code__in="AC").update(national_id="0012345679")
    house.list(COPPER, 9)
    house.day(1, (COPPER, 6_000_000, 500, "A", "B"), (COPPER, 6_000_000, 500, "C", "D"), cash=RICH)
    over = Finding.objects.filter(kind="over_limit").values_list("client", "value", "limit")
    assert sorted(over) == [("A", 1000, 500), ("C", 1000, 500)]


def copper_to_its_last_day(house, cash, price=6_200_000):
    delivery = house.list(COPPER, 2)
    house.day(1, (COPPER, 6_000_000, 200, "A", "W"), cash=RICH, holdings=[("W", CATHODE, 20_000)])
    house.ask(delivery, ("A", COPPER, 200), ("W", COPPER, 200))
    steps.set_price(delivery, house.operator, price, "agreed")
    house.day(2, cash=cash)
    return delivery


def test_a_delivery_run_again_at_another_price_posts_the_difference_of_the_last_mark(house):
    delivery = copper_to_its_last_day(house, [])
    house.notices(delivery)
    house.finish(delivery)
    house.day(3), house.day(4)
    house.reverse(delivery)
    assert (has("A").positions, has("A").holdings[CATHODE].held) == ([], 20_000)
    assert house.day(5).findings.get().kind == "reversed"
    steps.set_price(delivery, house.operator, 6_020_000, "corrected")
    house.notices(delivery)
    house.finish(delivery)
    traded, value = 6_000_000 * 20_000, 6_020_000 * 20_000
    assert has("A").balance == 10**12 - traded - value // 10 - traded * 6 // 10_000 - value * 14 // 10_000
    assert has("A").positions == []

    # The receipt, the client's page and the broker's lists all give the net that the bank moves.
    delivery, broker = fresh(delivery), Client.objects.get(code="A").broker
    run, mark = delivery.final_run, 20_000 * 20_000 - 200_000 * 20_000
    net = run.results.get(client="A").cash + mark
    posted = Entry.objects.filter(
        posting__key=finality.posting_key(run), party="client", code="A", asset=Entry.RIALS
    )
    assert sum(posted.values_list("amount", flat=True)) == net
    said = Letter.objects.get(run=run, final=True, client__code="A").document.content["account"]
    assert (said["mark"], said["cash"]) == (mark, net)
    assert explained(run.results.get(client="A"))["account"]["cash"] == net
    own = broker_results.results(delivery, broker)
    assert own.get(client="A").net == net
    listed = Letter.objects.get(run=run, final=True, client=None, broker=broker).document.content
    assert listed["lines"][0]["cash"] == net
    assert (
        broker_results.sums(delivery, broker)["cash"] == listed["sums"]["cash"] == sum(row.net for row in own)
    )


def test_one_bank_file_serves_the_last_days_close_and_the_delivery(house):
    # Enough for the delivery and its margin, but for the day's mark of -6,000,000,000.
    cash = [("A", 5_700_000 * 22_000 + 20_000_000_000), ("W", 10**12)]
    delivery = copper_to_its_last_day(house, cash, 5_700_000)
    house.send(delivery, "cash", cash)
    assert has("A").balance == cash[0][1] - 6_000_000_000
    house.notices(delivery)
    assert outcomes(delivery) == {"long_default": 200}


def test_a_later_statement_includes_the_days_instructions(house):
    delivery = copper_to_its_last_day(house, RICH, 5_700_000)
    house.send(delivery, "cash", [("A", 10**12 - 6_000_000_000 + 7)])
    assert has("A").balance == 10**12 - 6_000_000_000 + 7


def test_a_silent_brokers_clients_take_part_and_the_approver_is_told(house, client):
    delivery = house.list(BAR_CALL, 2)
    house.day(1, (BAR_CALL, 400_000, 200, "C", "D"), (BAR_CALL, 400_000, 5, "A", "B"), cash=RICH)
    house.ask(delivery, ("C", BAR_CALL, 200))
    assert "after the close of 1403/07/02" in refusal(house.notices, delivery)
    house.day(2)
    steps.reopen_intake(delivery, house.operator, "a late file")
    house.file(delivery, BAR_CALL, 4, "A", "B")
    assert "differ from the book: 001" in refusal(house.notices, delivery)
    client.force_login(house.approver)
    assert "Notices wait until" in client.get(delivery.get_absolute_url()).content.decode()
    assert "Give a reason" in refusal(reconciliation.confirm, delivery, sample_broker("001"), house.operator)
    reconciliation.confirm(delivery, sample_broker("001"), house.operator, "the trades are right")
    assert "No cash statement" in refusal(
        steps.issue_notices, delivery, house.operator, fresh(delivery).preview_id
    )
    house.notices(delivery)
    noticed = client.get(delivery.get_absolute_url())
    assert "Notices wait until" not in noticed.content.decode()
    listed = {row["broker"].code for row in noticed.context["view"].brokers["filed"]}
    assert listed == set(fresh(delivery).notice_run.totals["brokers"]) > {"001"}
    house.day(3)
    page = client.get(house.propose(delivery).get_absolute_url()).content.decode()
    assert "002" in page.partition("have not confirmed their lots")[2][:200]
    assert outcomes(delivery) == {"short_default": 200}


def test_a_cash_file_with_no_blocked_margin_cannot_spend_another_months_margin(house):
    coin, _ = house.list(COIN_CALL, 2), house.list(NEXT_BAR_CALL, 9)
    house.day(1, (NEXT_BAR_CALL, 400_000, 10, "B", "A"), cash=RICH)
    house.file(coin, COIN_CALL, 1, "A", "W")
    house.ask(coin, ("A", COIN_CALL, 1))
    for kind, rows in {
        "prices": PRICES,
        "holdings": [("W", COIN, 100)],
        "cash": [("A", 402_000_000)],
    }.items():
        house.send(coin, kind, rows)
    assert house.notices(coin).results.get(client="A").account.means.blocked_margin == 12_800_000
    assert (outcomes(coin), has("B").balance) == ({"long_default": 1}, 10**12 - 4_004_800)  # B is not named


def test_the_day_after_an_expiry_closes_on_what_it_left(house):
    delivery, _ = house.list(BAR_CALL, 2), house.list(NEXT_BAR_CALL, 9)
    trades = (
        (BAR_CALL, 400_000, 10, "A", "W"),
        (NEXT_BAR_CALL, 400_000, 10, "B", "W"),
        (NEXT_BAR_CALL, 400_000, 1, "B", "A"),
    )
    house.day(1, *trades, cash=[("A", 44_890_000), ("B", 10**9), ("W", 10**9)], holdings=[("W", GOLD, 10)])
    house.ask(delivery, ("A", BAR_CALL, 10))
    house.day(2)
    house.notices(delivery)
    block = (sample_broker("003"), house.operator, "W", NEXT_BAR_CALL, 10)
    assert "covers 0 more" in refusal(covered.request, *block)  # they await delivery
    assert not house.day(3, covers=[("W", NEXT_BAR_CALL, 10)]).accounts.get(client="W").pledges
    house.finish(delivery)
    assert "covers 0 more" in refusal(covered.request, *block)  # they are delivered
    house.send(None, "cash", [("A", 800_000)])
    a = house.day(4).accounts.get(client="A")
    assert (a.balance, a.call, calls.standing().get().client.code) == (800_000, 480_000, "A")


def test_a_debt_stays_until_the_clients_next_money_repays_it(house):
    house.list(COPPER, 9)
    house.day(1, (COPPER, 6_000_000, 25, "A", "W"), cash=[("A", 9_000_000), ("W", 10**12)])
    house.day(2, (COPPER, 5_736_000, 25, "W", "A"))
    owed = 660_000_000 + 8_604_000
    assert (has("A").balance, has("A").debt, has("A").call) == (-owed, owed, owed)
    assert Instruction.objects.filter(kind="advance").values_list("code", "other", "amount").get() == (
        "001",
        "A",
        -owed,
    )
    house.day(3, cash=[("A", 0)])
    assert (
        house.day(4, (COPPER, 5_736_000, 1, "A", "W"), cash=[("A", 10**9)]).accounts.get(client="A").opening
        == 10**9 - owed
    )
    assert Instruction.objects.filter(kind="repayment").values_list("code", "other", "amount").get() == (
        "A",
        "001",
        -owed,
    )
    assert not balances.debts()


def test_an_overdraft_is_the_banks_and_no_broker_advances_it(house):
    house.list(BAR_CALL, 9)
    house.day(1, (BAR_CALL, 400_000, 1, "A", "W"), cash=[("A", -1_000), ("B", -5), ("W", 10**9)])
    assert [(has(code).balance, has(code).debt) for code in "AB"] == [(-401_480, 400_480), (-5, 0)]


def test_an_expiry_that_is_never_run_keeps_its_lots_and_is_a_finding_every_day(house):
    house.list(BAR_CALL, 2)
    house.day(1, (BAR_CALL, 400_000, 10, "A", "W"), cash=RICH)
    closings = [house.day(2), *(house.day(number, prices=[(GOLD, 9_000_000, 1)]) for number in (3, 4, 5))]
    assert [one.accounts.get(client="W").required for one in closings] == [12_800_000] * 4
    assert [one.findings.filter(kind="late_expiry", value=10).count() for one in closings] == [0, 0, 1, 1]
    assert Balance.objects.get(client="W").blocked == 12_800_000


def test_a_late_approval_posts_the_fixed_result_in_the_first_open_day(house):
    delivery, _ = house.list(BAR_CALL, 2), house.list(NEXT_BAR_CALL, 9)
    trades = (BAR_CALL, 400_000, 10, "A", "W"), (NEXT_BAR_CALL, 400_000, 1, "B", "A")
    house.day(1, *trades, cash=[("A", 50_000_000), ("B", 10**9), ("W", 10**9)], holdings=[("W", GOLD, 10)])
    house.ask(delivery, ("A", BAR_CALL, 10))
    house.day(2)
    house.notices(delivery)
    house.day(3)
    proposal = house.propose(delivery)
    a = house.day(4, cash=[("A", 40_500_000)]).accounts.get(client="A")
    assert a.call == 1_280_000 - (40_500_000 - 40_061_600) == calls.standing().get().amount
    house.send(None, "holdings", [("W", GOLD, 9)])
    assert "no longer hold what they are to deliver: W" in refusal(house.approve, proposal)
    house.send(None, "holdings", [("W", GOLD, 10)])
    house.approve(proposal)
    posting = Posting.objects.get(key=finality.posting_key(fresh(delivery).final_run))
    assert (format_day(posting.day), has("A").balance) == (date(5), 438_400)
    assert Letter.objects.filter(call__isnull=False).count() == 1
