"""No instruction reaches a bank twice because a backup was restored."""

from django.db import transaction
from django.utils import timezone

from settlement.book import switches
from settlement.models import Batch
from tahvil.approvals import decisions
from tahvil.backup import hold
from tahvil.backup.make import stored_files
from tests.settlement.book.support import BAR_CALL
from tests.settlement.book.test_clock import FIRST, drop  # noqa: F401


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


def test_a_backup_holds_no_file_that_awaits_collection(settings):
    store = settings.MEDIA_ROOT
    settings.TAHVIL_INBOX, settings.TAHVIL_OUTGOING = store / "inbox", store / "for/collection"
    for name in ("inbox/1403-07-01/ready", "for/collection/banks/1.csv", "documents/inbox/1.pdf"):
        (store / name).parent.mkdir(parents=True)
        (store / name).touch()
    assert list(stored_files()) == ["documents/inbox/1.pdf"]
