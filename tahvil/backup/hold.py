"""After a restore nothing runs by itself, until staff have reconciled what the backup did not hold."""

from collections.abc import Callable
from datetime import datetime, time

from django.contrib.auth.models import User
from django.contrib.sessions.models import Session
from django.db import models, transaction
from django.utils import timezone
from django.utils.translation import gettext_noop

from tahvil.access.models import SignInLink
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.backup.models import Restore
from tahvil.database import skip_ids
from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.message import Message, Refused
from tahvil.persian.dates import Day, at
from tahvil.printing import numbering
from tahvil.printing.models import Counter, Document
from tahvil.trail.anchor import RESTORED
from tahvil.trail.chain import record
from tahvil.trail.models import Head

RECONCILE = "reconcile-restore"
# `settlement/apps.py` adds to both lists.
# Each is called as the hold begins, to keep back what may have gone out since the backup.
at_restore: list[Callable[[], None]] = []
# The tables whose ids other systems keep and come back with. A lost id must never name another row.
known_by_id: list[type[models.Model]] = [Document]


def on_hold() -> bool:
    """Whether automatic steps must wait. Whatever a clock or an inbox starts asks this first."""
    return Restore.objects.filter(reconciled_at=None).exists()


def may_have_been_done(due: Day) -> bool:
    """Whether what fell due on this day may have been done already, and lost in a restore.

    It outlasts the hold: the inbox and connected systems bring lost days back by themselves.
    """
    return Restore.objects.filter(restored_at__gte=at(due, time())).exists()


@transaction.atomic
def begin(backup_made_at: datetime) -> Restore:
    """Put a database that has just been restored on hold."""
    now = max(timezone.now(), backup_made_at)
    restore = Restore.objects.create(
        backup_made_at=backup_made_at,
        restored_at=now,
        last_record=(Head.objects.first() or Head()).number,
        last_numbers=[str(counter) for counter in Counter.objects.exclude(last=0).order_by("series")],
    )
    numbering.skip_lost(until=now)
    for model in known_by_id:
        skip_ids(model, past=int(now.timestamp()) * numbering.MOST_A_SECOND)
    queue.hold_unfinished()
    for keep_back in at_restore:
        keep_back()
    # Any of these may have been used or ended since the backup.
    Session.objects.all().delete()
    SignInLink.objects.filter(used_at=None).delete()
    record(None, RESTORED, restore, after={"backup": backup_made_at})
    return restore


def what_to_check(restore: Restore) -> list[Message]:
    """What may be missing, as steps for staff."""
    return [
        Message(
            "Ask brokers, the banks, the depository and the trading system to send again every file and "
            "request since %(when)s.",
            when=restore.backup_made_at,
        ),
        Message(
            "A request that is sent again counts from its new arrival. If its deadline has passed, record it "
            "for the broker, with its first time and a reason."
        ),
        Message(
            "Requests that clients made or withdrew themselves since then are in no broker's file. Have "
            "brokers that allow them ask their clients to check what stands."
        ),
        Message(
            "Ask the banks and the depository which batches of instructions they have had since then. A step "
            "that is done again issues its batch under a new number: do not send what they already have."
        ),
        Message(
            "Do again, by hand and in order, the closings, approvals, announcements and changes to tables "
            "that were lost. Tell those who hold a lost document that a new one takes its place."
        ),
        Message(
            "Switch off again any user, and revoke again any token, that was stopped since then. Passwords "
            "are as they were in the backup."
        ),
    ]


def propose(restore: Restore, user: User, findings: str) -> Proposal:
    if not findings.strip():
        raise Refused(Message("Say what was lost, and what was done about it."))
    title = Message("End the hold after the restore of %(when)s", when=restore.restored_at)
    return decisions.propose(RECONCILE, restore, user, title, findings.strip())


def basis(restore: Restore) -> list[int]:
    if restore.reconciled_at:
        raise Refused(Message("This restore has already been reconciled."))
    return [restore.pk, restore.last_record]


def end(restore: Restore, proposal: Proposal) -> None:
    """Run by the approval. Held jobs run once no other restore waits."""
    Restore.objects.filter(pk=restore.pk).update(reconciled_at=timezone.now())
    if not on_hold():
        queue.release(Job.objects.all())


@transaction.atomic
def run_job(job: Job, user: User) -> None:
    """Let one held job run, because a step that staff must do again waits for it."""
    queue.release(Job.objects.filter(pk=job.pk))
    record(user, gettext_noop("Let a held job run"), job)
