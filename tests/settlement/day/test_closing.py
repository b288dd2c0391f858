from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest
from django.db import DatabaseError, connection, transaction

from contracts.models import Holiday, Series
from contracts.services import listing
from settlement.audit import checks, closings
from settlement.book import ledger
from settlement.day import closing, covered, days, market
from settlement.demo import trading
from settlement.demo.walk import sample_broker
from settlement.expiry import reconciliation, steps
from settlement.models import (
    ClientDay,
    Closing,
    DayFile,
    Delivery,
    Entry,
    Letter,
    Posting,
    TradeRow,
    TradingDay,
)
from settlement.services.daily import files as day_files
from tahvil.jobs.models import Job
from tahvil.persian.dates import parse_day
from tahvil.printing import documents
from tests.settlement.day.support import CALL, COPPER, HIGHER_CALL, PUT, RICH
from tests.support import drain, pdf_text, refusal

OPENING = [
    ("001", "A", COPPER, "long", 10, "1400/10/01 11:00"),
    ("002", "C", COPPER, "short", 10, "1400/10/01 11:00"),
]


def balances():
    """What clearing has moved, apart from deposits."""
    sums = Counter()
    for party, code, amount in Entry.objects.exclude(memo__in=ledger.STATED).values_list(
        "party", "code", "amount"
    ):
        sums[code or party] += amount
    return {name: amount for name, amount in sums.items() if amount}


def faults():
    return [str(fault) for check in checks.CHECKS.values() for fault in check()]


def test_two_days_of_copper_reach_the_ledger(story):
    story.copper()
    second = story.day("1400/09/28", ("11:00", COPPER, 2_050_000, 4, "B", "A"), cash=[("B", 10**9)])
    a, b, c = second.accounts.all()
    assert (a.mark, b.mark, c.mark) == (50_000_000, 0, -50_000_000)
    assert (a.opening, a.required) == (10**11 - 1_200_000, 6 * 31_500_000)  # left out of the cash file
    assert balances() == {
        **{"A": 48_308_000, "B": -492_000, "C": -51_200_000},
        **{"001": 1_456_000, "002": 800_000, "exchange": 1_128_000},
    }
    assert (second.quotes.get().band_low, second.quotes.get().band_high) == (1_947_500, 2_152_500)
    assert faults() == []


def test_the_margins_delay_counts_business_days(story):
    story.copper()
    dates = ["1400/09/28", "1400/09/29", "1400/09/30", "1400/10/01", "1400/10/02", "1400/10/04", "1400/10/05"]
    rise = {"1400/10/02": [("11:00", COPPER, 2_100_000, 1, "A", "C")]}  # a Thursday
    margins = [story.day(date, *rise.get(date, [])).quotes.get().initial for date in dates]
    assert margins == [31_500_000] * 6 + [33_000_000]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (("1400/09/27-1", "1400/09/27 10:30", COPPER, 100, 1, "A", "B"), "is not on 1400/09/28"),
        (("1", "1400/09/28 11:00", COPPER, 100, 1, "A", "B"), "is already on row 2"),
        (("2", "1400/09/28 11:00", CALL, 100, 1, "A", "B"), "“GBAZ02C300” is not listed on 1400/09/28"),
        (("2", "1400/09/28 11:00", COPPER, 100, 1, "A", "Z"), "Client “Z” is not known"),
        (("2", "1400/09/29 00:00", COPPER, 100, 1, "A", "B"), "is not on 1400/09/28"),
    ],
)
def test_a_bad_trade_refuses_its_whole_file(story, row, cause):
    story.copper()
    good = ("1", "1400/09/28 11:00", COPPER, 100, 1, "A", "B")
    said = refusal(story.load, "1400/09/28", trades=[good, row])
    assert cause in said
    assert "row 3" in said
    assert TradeRow.objects.count() == 1
    assert "trades.csv was refused" in refusal(closing.start, days.open_days().get(), story.operator)


def test_trades_files_add_up_or_replace_and_give_a_live_price(story):
    series = Series.objects.get(symbol=COPPER)
    day = story.load("1400/09/27", ("10:30", COPPER, 2_000_000, 8, "A", "C"))
    assert market.live(series).price == 2_000_000
    assert "cannot be delisted" in refusal(listing.delist, series, story.operator)
    more = b"trade,traded_at,symbol,price,quantity,buyer,seller\n7,1400/09/27 12:00,COPBA00,2030000,2,A,B"
    first, again = (day_files.receive(day, "trades", more, "more.csv", story.operator) for _ in range(2))
    drain()
    assert DayFile.objects.get(pk=again.pk).state == "refused"
    assert market.live(series)[:2] == (2_020_000, 10)
    day_files.receive(day, "trades", more, "more.csv", story.operator, replaces=True)
    drain()
    assert DayFile.objects.get(pk=first.pk).state == "replaced"
    assert story.close(day).quotes.get().volume == 2
    assert (market.live(series), listing.open_interest(series)) == (None, 2)


def test_days_keep_their_order(story):
    first = story.copper().day
    for date, cause in {
        "1400/09/29": "1400/09/28 comes first",
        "1400/09/25": "1400/09/27 is already closed",
        "1400/10/03": "is a Friday",
        "1498/01/20": "in the future",
    }.items():
        assert cause in refusal(story.load, date)
    assert TradingDay.objects.count() == 1
    second = story.load("1400/09/28")
    assert "close 1400/09/28 first" in refusal(story.load, "1400/09/29")
    closing.reopen(first, story.operator, "a late file")
    assert "close 1400/09/27 first" in refusal(story.close, second)
    story.close(first)
    days.discard(second, story.operator)
    Holiday.objects.create(day=second.day, name="snow")
    story.day("1400/09/29")
    assert "Only the latest" in refusal(closing.reopen, first, story.operator, "why")
    assert "is not open" in refusal(story.load, "1400/09/29", cash=RICH)


def test_closing_twice_changes_nothing_and_nor_does_closing_again(story):
    first = story.called()
    posted, job = balances(), Job.objects.get(kind=closing.CLOSE_JOB)
    closing.run(job, **job.arguments)
    assert story.close(first.day) == first
    assert (Posting.objects.count(), Letter.objects.count()) == (1, 1)

    assert "Give a reason" in refusal(closing.reopen, first.day, story.operator, " ")
    closing.reopen(first.day, story.operator, "a wrong file")
    assert balances() == posted
    assert Letter.objects.get().document.cancelled_at
    assert "changed while it was closing" in refusal(closing.run, job, **job.arguments)
    assert not market.history(CALL)

    second = story.close(first.day)
    assert (second.result_hash, balances()) == (first.result_hash, posted)
    assert Closing.objects.count() == Letter.objects.count() == 2
    assert faults() == []


def test_a_file_that_arrives_during_a_close_stops_it(story, monkeypatch):
    day = story.load("1400/09/27", ("10:30", COPPER, 2_000_000, 8, "A", "C"))
    engine = closing.close

    def interrupted(*args):
        story.load("1400/09/27", cash=RICH)
        return engine(*args)

    monkeypatch.setattr(closing, "close", interrupted)
    closing.start(day, story.operator, confirmed=True)
    drain()
    assert "changed while" in str(Job.objects.get(kind=closing.CLOSE_JOB, state="refused").problems)
    assert not Closing.objects.exists()


def test_the_margin_call_says_what_to_pay(story):
    account = story.called().accounts.get(client="A")
    assert (account.balance, account.minimum, account.call) == (2_498_200, 5_250_000, 5_001_800)
    text = pdf_text(documents.read(Letter.objects.get(client__code="A").document))
    assert all(part in text for part in ("5,001,800", "7,500,000", "1402/07/18", CALL))


def test_results_cannot_be_edited_and_the_audit_sees_it_if_they_are(story):
    story.called()
    with pytest.raises(DatabaseError), transaction.atomic():
        ClientDay.objects.update(call=0)
    with connection.cursor() as cursor:
        on = " ON settlement_clientday" if connection.vendor == "postgresql" else ""
        cursor.execute(f"DROP TRIGGER settlement_clientday_no_update{on}")
    ClientDay.objects.update(required=1)
    assert "does not give its stored result" in str(*closings.faults())


def test_open_options_need_the_underlyings_price(story):
    day = story.load("1402/07/18", ("11:00", PUT, 100, 1, "A", "C"))
    assert "no price for CD1GOB0001" in refusal(story.close, day)
    days.enter(day, story.operator, "underlying", PUT, 2_950_000, "no trades in the certificate")
    assert story.close(day).quotes.get().required == 540_100


def test_adoption_needs_balanced_files_and_the_previous_price(story):
    day = story.load("1400/10/05", positions=OPENING[:1])
    assert "a gap of 10" in refusal(story.close, day)
    story.load("1400/10/05", ("11:00", COPPER, 2_010_000, 1, "C", "A"), positions=OPENING)
    assert "Enter the previous day's price" in refusal(story.close, day)
    days.enter(day, story.operator, "previous", COPPER, 2_000_000, "the old system's")
    days.enter(day, story.operator, "margin", COPPER, 30_000_000, "the old system's")
    a = story.close(day).accounts.get(client="A")
    assert (a.mark, a.required) == (10_000_000, 9 * 30_000_000)
    assert "cannot be adopted" in refusal(story.load, "1400/10/06", positions=OPENING)


def test_the_last_day_marks_to_the_final_price_and_the_lots_await_their_expiry(story):
    day = story.load("1400/11/12", positions=OPENING)
    days.enter(day, story.operator, "previous", COPPER, 2_000_000, "the old system's")
    assert "Enter its final price" in refusal(story.close, day)
    delivery = steps.ensure_deliveries().get(expiry__code="copper-future-1400-11")
    steps.open_intake(delivery, story.operator)
    steps.set_price(delivery, story.operator, 2_100_000, "agreed")
    assert story.close(day).accounts.get(client="A").mark == 100_000_000
    steps.set_price(delivery, story.operator, 2_100_001, "corrected")
    assert reconciliation.report(delivery).marked_at == 2_100_000
    later = story.day("1400/12/01")  # nothing trades, so days may be left out
    assert [one.positions[0].position for one in later.accounts.all()] == [10, -10]


def test_proposed_strikes_are_listed_once(story):
    closed = story.gold("1402/07/18", price=3_200_000)
    market.accept_strikes(closed, "gold-bar-option-1402-09", story.operator)
    assert Series.objects.get(symbol="GBAZ02P330").listed_on == parse_day("1402/07/19")
    assert "no longer" in refusal(market.accept_strikes, closed, "gold-bar-option-1402-09", story.operator)


def test_blocked_calls_need_no_margin_and_certificates_back_one_call(story):
    def ask(symbol, contracts, client="A", **options):
        covered.request(sample_broker("001"), story.operator, client, symbol, contracts, **options)

    assert "has not begun" in refusal(ask, CALL, 1)
    story.called()
    assert "is short 10 contracts" in refusal(ask, CALL, 11)
    assert "is not a call" in refusal(ask, PUT, 1)
    assert "is not known" in refusal(ask, CALL, 1, "C")
    ask(CALL, 10)
    story.load("1402/07/19", ("11:00", HIGHER_CALL, 90_000, 5, "C", "A"))
    assert "covers 2 more contracts, not 3" in refusal(ask, HIGHER_CALL, 3)
    assert "Only 10 contracts" in refusal(ask, CALL, 11, release=True)
    ask(CALL, 3, release=True)
    ask(HIGHER_CALL, 5)
    for _ in range(2):  # requests count again after a reopening
        closed = story.gold("1402/07/19")
        account = closed.accounts.get(client="A")
        assert ([line.covered for line in account.positions], account.required) == ([7, 5], 3 * 750_000)
        closing.reopen(closed.day, story.operator, "again")
    assert faults() == []


@pytest.mark.slow
@pytest.mark.sqlite
def test_the_demo_carries_copper_into_delivery_and_gold_into_a_margin_call(operator, approver):
    for _ in range(2):
        trading.run(operator, approver, drain)
    delivery = Delivery.objects.get(expiry__code="copper-future-1400-11")
    report = reconciliation.report(delivery)
    assert (delivery.state, report.complete, report.count, report.unfiled) == ("final", True, 0, [])
    assert market.history(COPPER)[0].price == delivery.final_run.reference_price
    assert Closing.objects.count() == 10
    assert list(ClientDay.objects.filter(call__gt=0).values_list("client", "broker")) == [
        (trading.CALLED, "001"),
        (trading.CALLED_TOO, "002"),
    ]
    assert faults() == []


@pytest.mark.django_db(transaction=True)
def test_two_workers_with_one_job_close_the_day_once(story, monkeypatch):
    day = story.load("1400/09/27", ("10:30", COPPER, 2_000_000, 8, "A", "C"), cash=RICH)
    monkeypatch.setattr("tahvil.jobs.queue._send", lambda *args: None)
    closing.start(day, story.operator)
    job, engine, both = Job.objects.get(kind=closing.CLOSE_JOB), closing.close, Barrier(2, timeout=60)

    def in_step(*args):
        both.wait()
        return engine(*args)

    def work(_):
        try:
            closing.run(job, **job.arguments)
        finally:
            connection.close()

    monkeypatch.setattr(closing, "close", in_step)
    with ThreadPoolExecutor(2) as workers:
        list(workers.map(work, range(2)))
    assert Closing.objects.count() == Posting.objects.count() == 1
