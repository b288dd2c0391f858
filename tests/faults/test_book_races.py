"""Two expiries share a client, and their steps come at the same moment. Each race has a control."""

from functools import partial

import pytest

from settlement.demo.trading import GOLD
from settlement.expiry import steps
from settlement.models import Balance, ClearingLock, Judging
from tahvil.approvals import decisions
from tests.faults.traps import needs_servers, race
from tests.settlement.book.support import BAR_CALL, NEXT_BAR_CALL, House, faults, has

pytestmark = needs_servers
FUNDS = 45_000_000 + 2 * 4_004_800  # after the premiums, enough for one month's ten calls


@pytest.fixture
def house(site, operator, approver):
    house = House(operator, approver)
    house.months = house.list(BAR_CALL, 1), house.list(NEXT_BAR_CALL, 1)
    trades = [(symbol, 400_000, 10, "A", "W") for symbol in (BAR_CALL, NEXT_BAR_CALL)]
    house.day(1, *trades, cash=[("A", FUNDS), ("W", 10**9)], holdings=[("W", GOLD, 20)])
    for delivery, symbol in zip(house.months, (BAR_CALL, NEXT_BAR_CALL), strict=True):
        house.ask(delivery, ("A", symbol, 10))
    return house


@pytest.fixture
def book_unlocked(monkeypatch):
    return lambda: monkeypatch.setattr(ClearingLock, "take", lambda: None)


@pytest.fixture
def approvals(house):
    for delivery in house.months:
        house.notices(delivery)
    house.day(2)
    return [partial(decisions.approve, house.propose(delivery), house.approver) for delivery in house.months]


def test_two_expiries_approved_at_one_moment_are_both_posted_once(approvals):
    assert race(*approvals, at=("DELETE", Balance)) == (None, None)
    assert (has("A").balance, has("A").holdings[GOLD].held) == (45_000_000 - 11 * 4_000_000 - 2 * 61_600, 11)
    assert faults() == []


def test_control_without_the_books_lock_the_two_approvals_collide(approvals, book_unlocked):
    book_unlocked()
    assert race(*approvals, at=("DELETE", Balance)) != (None, None) or "not the sum of their postings" in str(
        faults()
    )


@pytest.fixture
def releases(house):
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
    assert has("A").reserved == 80_000_000 > has("A").balance
