"""Anything in any order: the book's invariants hold, whatever is refused."""

import os
from collections import Counter
from contextlib import suppress

import pytest
from django.db import transaction
from hypothesis import Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

from contracts.calendar import Calendar
from settlement.audit.book import balance_faults
from settlement.book import (
    accounts,
    balances,
    calls,
    confirmations,
    corrections,
    dates,
    debts,
    instructions,
    reservations,
    statements,
)
from settlement.day import reopening
from settlement.demo.trading import GOLD
from settlement.expiry import schedule, steps
from settlement.models import Batch, Client, Closing, Delivery, Entry
from tahvil.approvals import decisions
from tahvil.message import Refused
from tahvil.persian.dates import parse_day
from tests.settlement.book.support import (
    BAR_CALL,
    BROKERS,
    CATHODE,
    COIN,
    COIN_CALL,
    COPPER,
    NEXT_BAR_CALL,
    House,
    date,
    faults,
    fresh,
)

LAST_DAYS = {BAR_CALL: 2, NEXT_BAR_CALL: 3, COIN_CALL: 2, COPPER: 3}
DEALS = {
    BAR_CALL: (400_000, 30),
    NEXT_BAR_CALL: (500_000, 30),
    COIN_CALL: (4 * 10**7, 1),
    COPPER: (6 * 10**6, 200),
}
clients = st.sampled_from(sorted(BROKERS))
symbols = st.sampled_from(sorted(DEALS))
rials = st.sampled_from([-5_000, 0, 3 * 10**7, 125 * 10**6, 45 * 10**7, 2 * 10**11])
cash = st.dictionaries(clients, rials, max_size=3)
holdings = st.dictionaries(
    st.tuples(clients, st.sampled_from([GOLD, COIN, CATHODE])), st.sampled_from([20, 45, 100, 20_000])
)
trades = st.lists(st.tuples(symbols, clients, clients), max_size=4)


def machine(house, done):
    class Book(RuleBasedStateMachine):
        def __init__(self):
            super().__init__()
            self.undone = transaction.atomic()
            self.undone.__enter__()

        def teardown(self):
            try:
                assert faults() == []
            finally:
                transaction.set_rollback(True)
                self.undone.__exit__(None, None, None)

        def attempt(self, name, act):
            with suppress(Refused):
                act()
                done[name] += 1

        @initialize(
            confirming=st.booleans(),
            funds=st.fixed_dictionaries(dict.fromkeys(BROKERS, rials)),
            held=holdings,
        )
        def begin(self, confirming, funds, held):
            confirmations.switch(confirming, house.operator)
            self.months = {symbol: house.list(symbol, last) for symbol, last in LAST_DAYS.items()}
            steps.set_price(self.months[COPPER], house.operator, 6_100_000, "agreed")
            self.day(
                [(symbol, "A", "W") for symbol in DEALS],
                funds,
                {("W", GOLD): 45, ("W", COIN): 100} | held,
                [],
                0,
            )
            for symbol, delivery in self.months.items():
                house.ask(delivery, *((code, symbol, 500) for code in BROKERS))
            self.confirm({"W"}, included=False)  # so that a failure does not depend on the draw

        @rule(
            deals=trades,
            funds=cash,
            held=st.none() | holdings,
            blocks=st.lists(st.tuples(clients, st.integers(-9, 30)), max_size=2),
            move=st.integers(-2, 2),
        )
        def day(self, deals, funds, held, blocks, move):
            day = dates.next_day() or parse_day(date(1))
            rows = [
                (symbol, DEALS[symbol][0] * (100 + move) // 100, DEALS[symbol][1], *sides)
                for symbol, *sides in deals
                if day.day <= LAST_DAYS[symbol]
            ]
            tables = {
                "cash": sorted(funds.items()),
                "covers": [(code, NEXT_BAR_CALL, count) for code, count in blocks],
            }
            if held is not None:
                tables["holdings"] = [(*key, count) for key, count in held.items()]
            if day.month == 7:
                self.attempt("day", lambda: house.day(day.day, *rows, **tables))

        @rule(deals=trades, approved=st.booleans())
        def day_with_its_expiries(self, deals, approved):
            self.day(deals, {}, None, [], 0)
            for delivery in schedule.due_by(dates.last_closed() or parse_day(date(1))):
                if delivery.expiry.year == 1403 and delivery.state != Delivery.State.LISTED:
                    self.judge(delivery)
            if approved:
                self.approve()

        def judge(self, delivery):
            if delivery.state != Delivery.State.NOTICED:
                self.attempt("notices", lambda: house.notices(delivery))
            if delivery.state == Delivery.State.NOTICED or not delivery.expiry.product.is_option:
                self.attempt("proposal", lambda: house.propose(delivery))

        @rule()
        def approve(self):
            for delivery in self.months.values():
                for proposal in decisions.pending(delivery):
                    late = (dates.last_closed() or parse_day(date(1))) > reservations.final_day(
                        delivery.expiry, Calendar()
                    )
                    self.attempt(
                        "late approval" if late else "approval", lambda one=proposal: house.approve(one)
                    )

        @rule(funds=cash, held=st.none() | holdings)
        def statement(self, funds, held):
            house.send(None, "cash", sorted(funds.items()))
            if held is not None:
                house.send(None, "holdings", [(*key, count) for key, count in held.items()])
            done["statement"] += 1

        @rule(failing=st.sets(clients, max_size=2), included=st.booleans())
        def confirm(self, failing, included):
            for batch in list(instructions.unconfirmed()):
                failed = list(
                    batch.lines.filter(code__in=failing, state="issued").values_list("number", flat=True)
                )
                confirmations.confirm(batch, house.operator, failed)
                if included:  # the rest have gone out by now
                    instructions.unconfirmed().update(sent_at=batch.issued_at)
                done["failure" if failed else "confirmation"] += 1
            for statement in statements.questions():
                statements.answer(
                    statement, Batch.objects.get(pk=statement.asked[0]), included, house.operator
                )

        @rule(back=st.integers(0, 5), quantity=st.sampled_from([0, 1, 7]), buyer=clients)
        def correct(self, back, quantity, buyer):
            amended = {"quantity": quantity, "buyer": buyer}
            number = str(house.trades - back)
            self.attempt(
                "correction",
                lambda: house.approve(corrections.propose(number, house.operator, "why", **amended)),
            )

        @rule()
        def reverse(self):
            final = [one for one in self.months.values() if fresh(one).state == Delivery.State.FINAL]
            for delivery in final[-1:]:
                self.attempt("reversal", lambda one=delivery: house.reverse(one))
                if delivery == self.months[COPPER]:
                    steps.set_price(delivery, house.operator, 5_950_000, "corrected")

        @rule()
        def reopen(self):
            if latest := Closing.latest():
                self.attempt(
                    "reopening", lambda: house.approve(reopening.propose(latest.day, house.operator, "why"))
                )

        @rule(code=clients)
        def repay(self, code):
            broker = Client.objects.get(code=code).broker
            self.attempt("repayment", lambda: debts.record_repayment(broker, house.operator, code, 1_000))

        @invariant()
        def nothing_is_made_or_lost(self):
            posted = Counter()
            for code, asset, amount in Entry.objects.filter(party="client").values_list(
                "code", "asset", "amount"
            ):
                posted[code, asset] += amount
            book = balances.read()
            assert Counter({key: held.amount for key, held in book.items()}) == posted
            assert all(held.debt >= 0 and not (held.debt and held.outside > 0) for held in book.values())
            assert list(map(str, balance_faults())) == []  # now, as a later statement could hide one
            lots = Counter()
            for account in accounts.of().values():
                lots.update({line.symbol: line.position for line in account.positions})
            assert not any(lots.values())
            final = {
                symbol for symbol, one in getattr(self, "months", {}).items() if fresh(one).state == "final"
            }
            assert not final & lots.keys()
            assert max(Counter(calls.standing().values_list("client", flat=True)).values(), default=0) <= 1

    return Book


@pytest.mark.slow
def test_the_book_holds_its_invariants_whatever_happens(operator, approver):
    done = Counter()
    limits = settings(
        max_examples=int(os.environ.get("TAHVIL_EXAMPLES", 12)),
        stateful_step_count=25,
        phases=[Phase.generate],
    )
    house, tried = House(operator, approver), {"late approval"}
    tried |= {"day", "statement", "notices", "proposal", "approval"}
    tried |= {"failure", "correction", "reversal", "reopening", "repayment"}
    for number in range(6):  # the draw also depends on the constants in whatever code has been imported
        run_state_machine_as_test(seed(number)(machine(house, done)), settings=limits)
        if set(done) >= tried:
            break
    assert set(done) >= tried, done
