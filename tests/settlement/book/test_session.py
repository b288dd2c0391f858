"""During the session: live figures, their findings, calling now, and forced trades."""

from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from contracts.models import AdditionalMargin, Product
from settlement.book import calls, close_outs, live
from settlement.day import closing, session
from settlement.demo.trading import GOLD
from settlement.intake import receiving
from settlement.mending import moves, restrictions
from settlement.models import Call, Client, Posting
from settlement.rules.day import prices
from settlement.rules.day.inputs import Trade
from tahvil.outbox.models import Outgoing
from tahvil.persian.dates import parse_day, parse_moment
from tahvil.printing import documents
from tests.settlement.book.support import BAR_CALL, NEXT_COPPER, date, has
from tests.support import drain, pdf_text, refusal

FUTURE = NEXT_COPPER


@pytest.fixture
def market(house):
    """A is long ten futures at 2,000,000, with just their initial margin. W has 80,000,000 and no lots."""
    house.list(BAR_CALL, 9), house.list(FUTURE, 29)
    cash = [("A", 10**9), ("B", 10**10), ("C", 10**10), ("D", 10**10), ("W", 80_000_000)]
    house.day(1, (FUTURE, 2_000_000, 10, "A", "C"), (BAR_CALL, 400_000, 5, "B", "D"), cash=cash)
    house.day(2, cash=[("A", has("A").required)])
    return house


def more(house, number, *trades, at="11:00"):
    """A file that adds to a day's trades. After a trade's seller may come whether it is forced."""
    rows = [(house.trades + n, f"{date(number)} {at}", *trade) for n, trade in enumerate(trades, 1)]
    house.trades += len(rows)
    return house.send(None, "trades", rows, day=house.load(number), for_market=False)


def now(code):
    return live.accounts_of([code])[code]


def found():
    return [(one.kind, one.client, one.trade) for one in live.now().findings]


def call_now(house, when):
    return session.call_now(parse_moment(when), house.operator)


def fall(house, price, at="11:00", day=3):
    more(house, day, (FUTURE, price, 50, "B", "D"), at=at)


def test_live_figures_post_nothing_and_are_what_the_close_then_gives(market):
    market.approve(
        moves.propose(*Client.objects.filter(code__in="AB"), "court", market.operator, "x", FUTURE, 2)
    )
    postings, before = Posting.objects.count(), has("A")
    trades = (
        (FUTURE, 1_950_000, 4, "B", "A"),
        (FUTURE, 1_920_000, 3, "W", "C"),
        (BAR_CALL, 500_000, 9, "A", "W"),
    )
    tables = {"cash": [("W", 90_000_000)], "holdings": [("W", GOLD, 4)], "covers": [("W", BAR_CALL, 6)]}
    day = market.load(3, *trades, prices=[(GOLD, 4_700_000, 1)], **tables)
    everyone, one_by_one = live.now().accounts(), {code: now(code) for code in "ABCDW"}
    assert (Posting.objects.count(), has("A")) == (postings, before)
    assert one_by_one["W"].positions[1].covered == 4
    market.close(day)
    assert live.now() is None
    for code, account in one_by_one.items():
        assert account == everyone[code]
        assert (account.balance, account.positions) == (has(code).balance, has(code).positions)


def test_an_option_keeps_its_last_underlying_price_until_a_new_one_comes(market):
    before = has("D").required
    market.load(3, (FUTURE, 2_000_000, 1, "B", "C"), prices=[])
    assert now("D").required == before
    market.load(3, prices=[(GOLD, 5_000_000, 1)])
    assert now("D").required > before


def test_opening_without_margin_is_a_finding_at_once_and_stays_one_of_the_day(market):
    more(market, 3, (FUTURE, 2_000_000, 1, "W", "C"))
    assert found() == []
    more(market, 3, (FUTURE, 2_000_000, 54, "W", "C"), (FUTURE, 2_000_000, 1, "C", "W"))
    [finding] = live.now().findings
    assert (finding.client, finding.trade, finding.limit) == ("W", "4", 55 * has("A").initial // 10)
    closed = market.close(market.load(3))
    assert list(closed.findings.filter(kind="no_margin").values_list("trade", flat=True)) == ["4"]


def test_a_later_fall_is_not_held_against_an_earlier_trade_in_the_same_file(market):
    market.load(3, cash=[("W", has("A").initial + 5_000_000)])
    more(market, 3, (FUTURE, 2_000_000, 10, "W", "C"), (FUTURE, 1_900_000, 50, "B", "D"))
    assert now("W").funds < now("W").initial
    assert found() == []


def test_a_finding_goes_with_its_file_or_with_the_days_first_cash_file_but_not_with_a_later_deposit(market):
    sent = more(market, 3, (FUTURE, 2_000_000, 55, "W", "C"))
    assert found() == [("no_margin", "W", "3")]
    receiving.discard(sent, market.operator)
    assert found() == []
    more(market, 3, (FUTURE, 2_000_000, 55, "W", "C"))
    market.load(3, cash=[("W", 10**10)])
    assert found() == []
    more(market, 3, (FUTURE, 2_000_000, 5000, "W", "D"))
    market.load(3, cash=[("W", 10**13)])
    assert ("no_margin", "W", "5") in found()


def test_only_what_a_restricted_client_opens_while_it_is_restricted_is_a_finding(market):
    more(market, 3, (BAR_CALL, 400_000, 1, "B", "C"), at="10:40")
    market.approve(restrictions.propose(Client.objects.get(code="B"), "close_only", market.operator, "why"))
    more(market, 3, (BAR_CALL, 400_000, 2, "C", "B"), (BAR_CALL, 400_000, 7, "C", "B"))
    market.approve(restrictions.propose(Client.objects.get(code="B"), "none", market.operator, "why"))
    more(market, 3, (BAR_CALL, 400_000, 1, "C", "B"), at="12:00")
    market.load(3, cash=[("A", 10**9)])  # so all are judged again
    assert [(one.kind, one.trade, one.value) for one in live.now().findings] == [("barred", "5", 3)]


def test_calling_now_makes_a_call_then_raises_it_and_the_close_finds_it_overdue(market):
    assert "no live figures" in refusal(call_now, market, f"{date(3)} 13:00")
    fall(market, 1_900_000)
    assert "must be later" in refusal(call_now, market, f"{date(3)} 10:00")
    assert "cannot be after" in refusal(call_now, market, "1404/07/03 13:00")
    assert [call_now(market, f"{date(3)} 13:00") for _ in range(2)] == [(1, 0), (0, 0)]
    first = Call.objects.get()
    assert first.amount == now("A").call > 0
    fall(market, 1_850_000, "11:30")
    assert close_outs.still_needed(calls.standing()) == {first.pk: first.amount * 3 // 2}
    assert call_now(market, f"{date(3)} 14:00") == (0, 1)
    drain()
    call = Call.objects.get()
    assert (call.amount, call.due_at, call.state) == (first.amount * 3 // 2, first.due_at, "open")
    text = pdf_text(documents.read(call.letter.document))
    assert f"{call.amount:,}" in text
    assert f"{first.amount:,}" in text
    assert Outgoing.objects.filter(kind="called_now", broker="001", channel="site").count() == 2
    closed = market.close(market.load(3))
    assert Call.objects.get().state == "overdue"
    closing.reopen(closed.day, market.operator, "a wrong file")
    assert Call.objects.get().state == "open"


def test_a_call_of_the_session_is_met_only_at_live_prices(market):
    fall(market, 1_900_000)
    call_now(market, f"{date(3)} 13:00")
    needed = has("A").balance + Call.objects.get().amount
    market.load(3, cash=[("A", needed - 1)])
    assert Call.objects.get().state == "open"
    market.load(3, cash=[("A", needed)])
    assert Call.objects.get().state == "met"


def test_a_day_with_two_calls_of_one_client_can_be_reopened(market):
    fall(market, 1_900_000)
    call_now(market, f"{date(3)} 13:00")
    market.load(3, cash=[("A", has("A").balance + Call.objects.get().amount)])
    fall(market, 1_700_000, "12:00")
    call_now(market, f"{date(5)} 11:00")
    closed = market.close(market.load(3))
    closing.reopen(closed.day, market.operator, "a wrong file")
    assert list(Call.objects.order_by("id").values_list("state", flat=True)) == ["met", "open"]


def test_an_overdue_call_shows_what_was_ordered_closed_what_was_and_what_remains(market):
    fall(market, 1_900_000)
    call_now(market, f"{date(3)} 11:30")
    [[(_, ordered, closed, remaining)]] = [one.progress for one in close_outs.of(calls.standing())]
    assert (closed, remaining) == (0, ordered)
    assert ordered > 2
    more(market, 3, (FUTURE, 1_900_000, 1, "B", "A", "بله"), (FUTURE, 1_900_000, 1, "B", "A", ""), at="12:00")
    assert close_outs.of(calls.standing())[0].progress == [(FUTURE, ordered, 1, ordered - 2)]
    more(market, 3, (FUTURE, 1_900_000, ordered - 2, "B", "A", "yes"), at="12:10")
    call = Call.objects.get()
    assert (call.state, close_outs.progress(call)) == ("met", [(FUTURE, ordered, ordered - 1, 0)])


def test_an_options_additional_margin_is_on_each_uncovered_short_contract(market):
    before, product = has("D"), Product.objects.get(code="gold-bar-option")
    AdditionalMargin.objects.create(
        product=product, in_force_from=parse_day(date(3)), amount=1000, active=True
    )
    market.day(3)
    after = has("D")
    assert (after.initial - before.initial, after.required - before.required) == (5000, 5000)
    assert (after.minimum - before.minimum, has("B").required) == (3500, 0)


@given(st.lists(st.tuples(st.integers(1, 10**7), st.integers(1, 40)), min_size=1, max_size=12))
def test_the_running_price_is_the_settlement_price_after_each_trade(rows):
    trades, share = [Trade("", None, "", *row, "", "") for row in rows], Decimal("0.3")
    running = prices.Running(share)
    for count, trade in enumerate(trades, 1):
        running.add(trade)
        assert running.price() == prices.settlement_price(trades[:count], share)
