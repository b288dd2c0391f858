"""Begin shadow mode, and end it: the switch to Tahvil, which takes two people."""

from collections.abc import Iterator

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext_noop

from settlement.book import adoption, calls, dates
from settlement.book.balances import RIALS, Key
from settlement.changeover import comparing
from settlement.changeover.evidence import Evidence
from settlement.changeover.old_files import OldDay
from settlement.models import (
    Batch,
    Call,
    ClearingLock,
    Client,
    Closing,
    Delivery,
    Letter,
    MoveIn,
    OwingRow,
    Reopening,
    Reversal,
    Run,
)
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.database import Among
from tahvil.jobs.models import Job
from tahvil.message import Message, Refused, listing, refuse_if
from tahvil.persian.dates import format_day
from tahvil.printing.documents import PRINT_JOB
from tahvil.shadow.models import Shadow
from tahvil.trail.chain import record

SWITCH = "go-live"


def can_begin() -> bool:
    """Only an installation that has done nothing yet: one in live use must never fall silent."""
    return not any(model.objects.exists() for model in (Shadow, Closing, Run, Batch, Letter))


@transaction.atomic
def begin(user: User) -> Shadow:
    ClearingLock.take()
    if not can_begin():
        raise Refused(
            Message("Shadow mode can begin only once, before any day is closed or any expiry is run.")
        )
    shadow = Shadow.objects.create(began_by=user)
    record(user, gettext_noop("Began shadow mode"), shadow)
    return shadow


def obstacles() -> Iterator[Message]:
    """Say what must be finished before the switch."""
    noticed = Delivery.objects.filter(state=Delivery.State.NOTICED, expiry__practice=False)
    if codes := list(noticed.values_list("expiry__code", flat=True)):
        yield Message(
            "The notices of %(expiries)s were specimens. Switch once that expiry is final in both systems.",
            expiries=listing(codes),
        )
    if Reopening.objects.exists() or Reversal.objects.exclude(posted=None).exists():
        yield Message("A day is reopened, or an expiry reversed. Finish that first.")
    if OwingRow.objects.exists():
        yield Message(
            "Some instructions of the shadow days are held back, and would go out. Settle them first."
        )
    if comparing.out_of_date():
        yield Message("A day is still being compared.")


def doubts(evidence: Evidence) -> Iterator[Message]:
    """Say what speaks against the switch. Two people may decide on it all the same."""
    if not evidence.days:
        yield Message("No day has been compared with the old system.")
    if count := len(evidence.unaccepted):
        yield Message("%(count)s causes of differences are not accepted.", count=count)
    if days := evidence.uncompared():
        yield Message(
            "%(count)s closed days were not compared, the latest being %(day)s.",
            count=len(days),
            day=days[-1],
        )
    if evidence.days and (last := evidence.days[-1]).differing:
        yield Message(
            "%(count)s figures still differ on %(day)s. After the switch, Tahvil's are the ones that count.",
            count=last.differing,
            day=last.agreement.day,
        )
    if (day := dates.last_closed()) and not _really_blocked():
        yield Message(
            "The old system's accounts of %(day)s do not say what is blocked. "
            "Tahvil will take its own blocks as made.",
            day=day,
        )
    if count := _untold_calls().count():
        yield Message(
            "%(count)s margin calls were made only here, so their clients were never told. "
            "They are cancelled, and the next close calls whoever is still short.",
            count=count,
        )


def _untold_calls() -> QuerySet[Call]:
    """Select the standing calls that neither came from the old system nor are in its last accounts."""
    day, moved = dates.last_closed(), MoveIn.standing()
    called = [client for client, amount in OldDay(day).of_clients("call").items() if amount] if day else []
    untold = calls.standing().exclude(client__in=Client.objects.filter(Among("code", called)))
    return untold.exclude(day=moved.day) if moved else untold


def _really_blocked() -> dict[Key, int]:
    """Find what the old system had the banks block at the last close. It may not have said."""
    day = dates.last_closed()
    said = OldDay(day).of_clients("blocked_margin") if day else {}
    known = set(Client.objects.values_list("code", flat=True)) if said else set()
    return {(client, RIALS): amount for client, amount in said.items() if client in known}


def propose_switch(user: User, reason: str) -> Proposal:
    if (shadow := Shadow.objects.first()) is None:
        raise Refused(Message("Shadow mode is not on."))
    if not reason.strip():
        raise Refused(Message("Give a reason."))
    evidence, last = Evidence(), dates.last_closed()
    return decisions.propose(
        SWITCH,
        shadow,
        user,
        Message("End shadow mode, and go live"),
        reason[:1000],
        days=len(evidence.days),
        agreeing=sum(not one.differing for one in evidence.days),
        causes=len(evidence.items),
        doubts=[doubt.to_json() for doubt in doubts(evidence)],
        last=last and format_day(last),
    )


def basis(shadow: Shadow) -> list[object]:
    """The approver consents to this evidence, at this close."""
    if shadow.ended_at:
        raise Refused(Message("Shadow mode is not on."))
    refuse_if(obstacles())
    evidence, closing = Evidence(), Closing.latest()
    return [
        closing and closing.pk,
        [one.agreement.basis for one in evidence.days],
        [item.acceptance and item.acceptance.reason for item in evidence.items],
    ]


def switch(shadow: Shadow, proposal: Proposal) -> None:
    """End shadow mode. Work that began in it must have ended, or its letters and messages would be real."""
    ClearingLock.take()
    active = Job.objects.filter(state__in=Job.ACTIVE, subject__startswith="settlement.")
    if active.exclude(kind=PRINT_JOB).exists():  # what waits to be printed is a specimen already
        raise Refused(Message("Background jobs are still at work. Approve this once they are done."))
    if blocked := _really_blocked():
        adoption.take_blocks(blocked, Message("The old system's blocks"), dates.statement_day())
    _untold_calls().update(state=Call.State.CANCELLED, ended_on=dates.last_closed())
    shadow.ended_at = timezone.now()
    shadow.save()
    record(proposal.decided_by, gettext_noop("Ended shadow mode"), shadow)
