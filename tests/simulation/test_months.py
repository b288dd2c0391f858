"""The seven invariants hold in seeded months, and a planted fault breaks them.

TAHVIL_MONTHS=1000 plays that many.
"""

import os
from dataclasses import replace

import pytest

from settlement.book import judged
from settlement.clock import arrivals
from settlement.rules.book import deliveries, payments
from tests.settlement.book.support import House
from tests.simulation.month import Month

SEEDS = range(int(os.environ.get("TAHVIL_FIRST_MONTH", 0)), int(os.environ.get("TAHVIL_MONTHS", 4)))


@pytest.fixture
def play(operator, approver, english, settings, tmp_path, monkeypatch):
    settings.TAHVIL_INBOX, settings.TAHVIL_OUTGOING = tmp_path / "inbox", tmp_path / "outgoing"
    monkeypatch.setattr(arrivals, "_QUIET_SECONDS", 0)
    return lambda seed: Month(
        seed, House(operator, approver), settings.TAHVIL_INBOX, settings.TAHVIL_OUTGOING
    ).play()


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_the_invariants_hold_whatever_the_bank_the_clients_and_staff_do(play, seed):
    print(dict(play(seed)))  # what happened in it, for `pytest -rP`


@pytest.mark.slow
def test_certificates_that_are_bought_and_sold_on_are_blocked_after_their_transfer_fails(play):
    assert play(888)["a delivery"] == 2


def _pay_whoever_owes(monkeypatch):
    plan = payments.plan
    monkeypatch.setattr(
        payments, "plan", lambda owing, known: plan(owing, replace(known, in_flight=(), secured=False))
    )


def _deliver_with_the_payment(monkeypatch):
    monkeypatch.setattr(deliveries, "paid_for", lambda transfers, *_: deliveries.Parted(list(transfers), []))


def _judge_on_todays_book(monkeypatch):
    monkeypatch.setattr(judged, "again", lambda delivery, second: None)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plant", "seed", "broken"),
    [
        (_pay_whoever_owes, 3, "brokers were paid while"),
        (_deliver_with_the_payment, 3, "2: "),
        (_judge_on_todays_book, 1, "6: "),
    ],
)
def test_a_planted_fault_breaks_its_invariant(play, monkeypatch, plant, seed, broken):
    plant(monkeypatch)
    with pytest.raises(AssertionError, match=broken):
        play(seed)
