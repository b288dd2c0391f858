"""The demo's own clock, and what a visitor can do by it."""

from collections import defaultdict
from datetime import UTC, datetime, timedelta

import pytest
from django.contrib.auth.models import User
from django.test import Client as Browser
from django.utils import timezone

from settlement.book import confirmations, dates, instructions, positions
from settlement.clock import ticking
from settlement.demo import bank, clock, market
from settlement.demo.contacts import open_to_clients
from settlement.demo.walk import read_rows
from settlement.expiry import steps
from settlement.models import Break, Client, Delivery, Instruction
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.health import pulses
from tahvil.health.models import Pulse
from tahvil.persian.dates import format_clock, parse_moment
from tests.demo import enter_demo
from tests.settlement.book.support import faults
from tests.support import drain

MORNING = parse_moment("1405/09/21 09:00")


@pytest.fixture
def machine(db, settings, monkeypatch, tmp_path):
    """The machine's time, which a test moves by hand."""
    enter_demo(settings, monkeypatch, tmp_path)
    time = [datetime(2027, 1, 2, tzinfo=UTC)]
    monkeypatch.setattr(clock, "_machine_time", lambda: time[0])
    return time


def test_the_clock_waits_while_nobody_is_looking(machine, client):
    clock.move_to(MORNING)
    machine[0] += timedelta(minutes=3)
    assert timezone.now() == MORNING + timedelta(minutes=3)
    machine[0] += timedelta(days=5)
    client.get("/sign-in/", headers={"X-Background": "1"})
    machine[0] += timedelta(minutes=1)
    assert timezone.now() == MORNING + timedelta(minutes=10)
    client.get("/sign-in/")
    machine[0] += timedelta(minutes=2)
    assert timezone.now() == MORNING + timedelta(minutes=12)


def test_the_clock_never_goes_back_once_it_is_set(machine):
    clock.move_to(MORNING)
    clock.move_to(MORNING - timedelta(hours=1))
    assert timezone.now() == MORNING


def test_workers_and_visitors_outlast_a_move_of_the_clock(machine, client, operator):
    clock.move_to(MORNING)
    Pulse.objects.create(process="1@host", duty="work", seen_at=timezone.now())
    client.force_login(operator)
    clock.move_to(MORNING + timedelta(days=30))
    assert (pulses.alive()["work"], client.get("/admin/").status_code) == (1, 200)


def run_the_evening():
    """As the sweeper would, until the bank has nothing more to say."""
    for _ in range(5):
        ticking.run()
        bank.answer()


def signed_in(user):
    browser = Browser()
    browser.force_login(user)
    return browser


@pytest.mark.slow
@pytest.mark.sqlite
def test_a_visitor_asks_in_time_and_sees_it_settled_through_a_failed_debit(
    operator, approver, settings, monkeypatch, tmp_path, english
):
    enter_demo(settings, monkeypatch, tmp_path)
    market.build(operator, approver, drain)
    confirmations.switch(True, None)
    open_to_clients()
    holder = Client.objects.get(code=market.HOLDER)
    holder.user = User.objects.create_user("client")
    holder.save()
    holder.broker.users.create(user=User.objects.create_user("broker", password="x"))
    staff, desk, own = (
        signed_in(User.objects.get(username=name)) for name in ("operator", "broker", "client")
    )

    def play():
        assert "It is the morning of" in staff.get("/admin/").text
        assert format_clock(timezone.now()) < "09:10"
        staff.post("/demo/next-day/")
        run_the_evening()
        assert (ticking.stops(), dates.last_closed()) == ([], dates.today())

    play()
    lotus = Delivery.objects.get(expiry__product__code="lotus-option", state=Delivery.State.OPEN)
    assert "deadline passed" not in desk.get("/desk/").text  # the countdown's class
    assert dates.today() == lotus.expiry.last_trading_day
    held = {line.symbol for line in positions.held([holder.code])[holder.code]}
    call, put = (lotus.expiry.symbol(right, strike) for right, strike in (("C", 620_000), ("P", 660_000)))
    assert {call, put} <= held
    own.post(f"/me/expiries/{lotus.expiry.code}/", {"symbol": call, "quantity": 2})
    desk.post(
        f"/desk/expiries/{lotus.expiry.code}/requests/", {"client": holder.code, "symbol": put, "quantity": 0}
    )
    assert lotus.requests.count() == 2

    play()
    assert "Release its notices" in staff.get("/admin/").text
    assert dates.today() == lotus.expiry.last_trading_day  # the evening lasts
    lotus.refresh_from_db()
    steps.issue_notices(lotus, operator, lotus.preview_id)
    run_the_evening()
    play()
    assert "is to become final" in staff.get("/admin/").text
    decisions.approve(Proposal.objects.get(state=Proposal.State.PENDING), approver)
    lotus.refresh_from_db()
    matches = lotus.final_run.matches.filter(symbol__in=(call, put))
    assert list(matches.values_list("symbol", "quantity", "outcome")) == [(call, 2, "delivered")]
    run_the_evening()
    failed, today = bank.failed_line(), staff.get("/admin/").text
    assert f"did not take {-failed.amount:,} rials" in today
    assert ("Play the next day" in today, confirmations.held_back().exists()) == (False, True)
    staff.post("/demo/bank/")
    run_the_evening()
    assert (confirmations.held_back().exists(), instructions.unconfirmed().exists()) == (False, False)
    play()
    play()
    assert (faults(), Break.objects.count(), Instruction.objects.filter(state="failed").count()) == ([], 0, 1)

    prices = defaultdict(set)
    for file in tmp_path.glob("*/*/trades.csv"):
        for row in read_rows(file.read_bytes()):
            prices[file.parent.name, row["symbol"]].add(row["price"])
    assert min(map(len, prices.values())) > 1
