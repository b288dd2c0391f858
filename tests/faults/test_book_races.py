"""Two expiries share a client, and their steps come at the same moment. Each race has a control."""

from functools import partial

import pytest

from settlement.demo.trading import GOLD
from settlement.expiry import steps
from settlement.models import Balance, ClearingLock, Judging
from tahvil.approvals import decisions
from tests.faults.traps import needs_servers, race
from tests.settlement.book.support import BAR_CALL, COIN, COIN_CALL, NEXT_BAR_CALL, House, faults, has

pytestmark = needs_servers
FUNDS = 45_000_000 + 2 * 4_004_800  # after the premiums, enough for one month's ten calls


def with_requests(operator, approver, funds, *wanted):
    """A has bought and asked for these symbols and quantities, which all end on the first day."""
    house = House(operator, approver)
    house.months = [house.list(symbol, 1) for symbol, _ in wanted]
    trades = [(symbol, 400_000, quantity, "A", "W") for symbol, quantity in wanted]
    house.day(1, *trades, cash=[("A", funds), ("W", 10**9)], holdings=[("W", GOLD, 20), ("W", COIN, 100)])
    for delivery, request in zip(house.months, wanted, strict=True):
        house.ask(delivery, ("A", *request))
    return house


@pytest.fixture
def book_unlocked(monkeypatch):
    return lambda: monkeypatch.setattr(ClearingLock, "take", lambda: None)


@pytest.fixture
def approvals(site, operator, approver):
    house = with_requests(operator, approver, FUNDS, (BAR_CALL, 10), (NEXT_BAR_CALL, 10))
    for delivery in house.months:
        house.notices(delivery)
    house.day(2)
    return [partial(decisions.approve, house.propose(delivery), house.approver) for delivery in house.months]


def test_two_expiries_approved_at_one_moment_are_both_posted_once(approvals):
    assert race(*approvals, at=("UPDATE", Balance)) == (None, None)
    assert (has("A").balance, has("A").holdings[GOLD].held) == (45_000_000 - 11 * 4_000_000 - 2 * 61_600, 11)
    assert faults() == []


def test_control_without_the_books_lock_the_two_approvals_collide(approvals, book_unlocked):
    book_unlocked()
    assert race(*approvals, at=("UPDATE", Balance)) != (None, None) or "not the sum of their postings" in str(
        faults()
    )


@pytest.fixture
def releases(site, operator, approver):
    """Two products, for the months of one also wait for each other at its spec."""
    house = with_requests(operator, approver, 415_000_000, (BAR_CALL, 10), (COIN_CALL, 1))
    runs = [(delivery, house.allocate(delivery)) for delivery in house.months]
    return [
        partial(steps.issue_notices, delivery, house.operator, run.pk, "stands") for delivery, run in runs
    ]


def test_of_two_expiries_notices_at_one_moment_the_second_is_out_of_date(releases):
    first, second = race(*releases, at=("INSERT", Judging))
    assert (first, "out of date" in str(second), has("A").reserved) == (None, True, 40_000_000)


def test_control_without_the_books_lock_both_reserve_the_same_money(releases, book_unlocked):
    book_unlocked()
    assert race(*releases, at=("INSERT", Judging)) == (None, None)
    assert has("A").reserved == 440_000_000 > has("A").balance
