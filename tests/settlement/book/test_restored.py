"""No instruction reaches a bank twice because a backup was restored."""

from django.db import transaction
from django.utils import timezone

from settlement.book import confirmations, switches
from settlement.demo.trading import GOLD
from settlement.management.commands.status import status
from settlement.models import Batch
from tahvil.approvals import decisions
from tahvil.backup import hold
from tahvil.backup.make import stored_files
from tahvil.persian.dates import parse_day
from tests.settlement.book.support import BAR_CALL, date
from tests.settlement.book.test_clock import FIRST, TRADES, drop  # noqa: F401
from tests.settlement.support import clock


def collect(folder):
    """As a bank does: take the files away."""
    return [path.unlink() or path.name for path in sorted(folder.rglob("*.csv"))]


def test_no_batch_is_written_for_collection_twice(house, drop, settings):  # noqa: F811
    house.list(BAR_CALL, 9)
    switches.turn(switches.INSTRUCTIONS, False, house.operator)
    drop(1, **FIRST)
    switches.turn(switches.INSTRUCTIONS, True, house.operator)
    with transaction.atomic():  # the backup is made here, with the day closed and its batch not yet sent
        drop(1)
        assert len(collect(settings.TAHVIL_OUTGOING)) == Batch.objects.count() > 0
        transaction.set_rollback(True)

    restore = hold.begin(timezone.now())
    decisions.approve(hold.propose(restore, house.operator, "The bank has it"), house.approver)
    assert "Send it by hand, if it is new" in drop(1)[0]
    assert collect(settings.TAHVIL_OUTGOING) == []


def restored(house, when):  # and reconciled, with nothing done again by hand
    with clock(when):
        restore = hold.begin(timezone.now())
        decisions.approve(hold.propose(restore, house.operator, "The inbox has it"), house.approver)


def test_a_lost_day_that_the_clock_closes_again_pays_no_one_twice(house, drop, settings):  # noqa: F811
    house.list(BAR_CALL, 9)
    with transaction.atomic():  # the backup is made here, before the day's files came
        drop(1, **FIRST)
        assert collect(settings.TAHVIL_OUTGOING) == ["1403-60-1-banks.csv"]
        transaction.set_rollback(True)

    restored(house, f"{date(1)} 23:00")
    assert "Send it by hand, if it is new" in drop(1, at="23:30")[0]
    assert collect(settings.TAHVIL_OUTGOING) == []

    drop(2, trades=f"{TRADES}2,{date(2)} 10:30,{BAR_CALL},400000,1,A,W\n")
    assert len(collect(settings.TAHVIL_OUTGOING)) == 1
    assert list(Batch.objects.order_by("id").values_list("after_restore", flat=True)) == [True, False]


def test_nor_does_a_lost_approval_or_confirmation_that_comes_again_days_later(house):
    confirmations.switch(True, house.operator)
    delivery = house.list(BAR_CALL, 1)
    rich = [("A", 10**9), ("W", 10**9)]
    with clock(f"{date(1)} 18:00"):
        house.close(house.load(1, (BAR_CALL, 400_000, 10, "A", "W"), cash=rich, holdings=[("W", GOLD, 10)]))
    first = Batch.objects.get()
    house.ask(delivery, ("A", BAR_CALL, 10))
    house.notices(delivery)
    house.close(house.load(2))
    restored(house, f"{date(2)} 23:00")
    house.close(house.load(3))

    before = list(Batch.objects.values_list("pk", flat=True))
    house.finish(delivery)
    confirmations.confirm(first, house.operator, [1])
    again = Batch.objects.exclude(pk__in=before)
    assert [(one.day > parse_day(date(2)), one.after_restore) for one in again] == [(True, True)] * 2


def test_a_backup_holds_no_file_that_awaits_collection(settings):
    store = settings.MEDIA_ROOT
    settings.TAHVIL_INBOX, settings.TAHVIL_OUTGOING = store / "inbox", store / "for/collection"
    for name in ("inbox/1403-07-01/ready", "for/collection/banks/1.csv", "documents/inbox/1.pdf"):
        (store / name).parent.mkdir(parents=True)
        (store / name).touch()
    assert list(stored_files()) == ["documents/inbox/1.pdf"]


def test_during_the_hold_today_puts_it_first_and_leaves_no_step_to_the_clock(house, drop):  # noqa: F811
    house.list(BAR_CALL, 9)
    drop(1, **FIRST)
    hold.begin(timezone.now())
    drop(2)
    with clock(f"{date(2)} 18:00"):
        assert [one["kind"] for one in status()["waiting"]][:2] == ["restore", "day"]
    with clock(f"{date(3)} 18:00"):
        assert [one["kind"] for one in status()["waiting"]][:2] == ["restore", "day"]
