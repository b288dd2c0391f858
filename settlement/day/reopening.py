"""Reopen the latest closed day. Once anything has left the house on its strength, that takes two people.

Its figures stand until it is closed again. Then their opposite is posted with the new ones.
"""

from collections.abc import Iterator
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q
from django.utils.translation import gettext_noop

from settlement.book import calls, debts, ledger, stopping
from settlement.day import session, storing
from settlement.models import (
    Batch,
    ClearingLock,
    Closing,
    Delivery,
    Posting,
    Reopening,
    Revision,
    TradingDay,
    Upload,
)
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.message import Message, Refused, listing
from tahvil.trail.chain import record

REOPEN = "day-reopening"
WITHDRAW = "day-reopening-withdrawal"
State = TradingDay.State
_MOVED_IN = Message("This day was moved in from the old system. Move in again, or correct it on a later day.")


def posting_of(closing: Closing) -> Posting:
    return Posting.objects.get(key=storing.posting_key(closing))


def standing_for(day: TradingDay) -> Closing | None:
    """Return the closing whose figures stand while this day is open again, if it is."""
    return Closing.objects.filter(day=day, reopening__isnull=False).first()


def resting_on(closing: Closing) -> Iterator[Message]:
    """Say why reopening this closing needs a second person, if it does."""
    later = Q(expiry__last_trading_day__gte=closing.day.day) | Q(notice_run__created_at__gte=closing.at)
    later |= Q(final_run__created_at__gte=closing.at)
    judged = Delivery.objects.exclude(notice_run=None).filter(later)
    if titles := [str(one) for one in judged.select_related("expiry__product")]:
        yield Message(
            "The notices or the final result of %(expiries)s rest on this day.", expiries=listing(titles)
        )
    gone = Batch.objects.filter(posting__key=storing.posting_key(closing)).exclude(
        sent_at=None, confirmed_at=None
    )
    if numbers := list(gone.values_list("number", flat=True)):
        yield Message("Its instructions have gone out: %(numbers)s.", numbers=listing(numbers))
    if closing.corrections.exists():
        yield Message("A correction has been posted on top of this day. It will still stand.")


def outlook(closing: Closing) -> dict[str, Any]:
    """For the approver: what rests on the day, and who has since parted with what it paid them."""
    return {
        "causes": list(resting_on(closing)),
        "debts": debts.of_lines(ledger.opposite(posting_of(closing))),
    }


def obstacle(day: TradingDay) -> Message | None:
    closing = Closing.latest()
    if closing is None or closing.day != day:
        return Message("Only the latest closed day can be reopened.")
    if hasattr(closing, "move_in"):
        return _MOVED_IN
    if revised := Revision.objects.filter(closing__reopening__isnull=False).first():
        return Message(
            "A correction rests on %(day)s, so no day before it can be reopened. Correct the trade instead.",
            day=revised.closing.day.day,
        )
    return None


def _latest(day: TradingDay) -> Closing:
    ClearingLock.take()
    if found := obstacle(day):
        raise Refused(found)
    return Closing.objects.get(standing=day)


def basis(day: TradingDay) -> Any:
    return _latest(day).pk


@transaction.atomic
def reopen(day: TradingDay, user: User, reason: str) -> None:
    closing = _latest(day)
    if not reason.strip():
        raise Refused(Message("Give a reason."))
    if causes := list(resting_on(closing)):
        raise Refused(*causes, Message("A second person must approve reopening it. Propose that."))
    _reopen(closing, user, reason)


def propose(day: TradingDay, user: User, reason: str) -> Proposal:
    if not reason.strip():
        raise Refused(Message("Give a reason."))
    return decisions.propose(REOPEN, day, user, Message("Reopen %(day)s", day=day.day), reason)


def approved(day: TradingDay, proposal: Proposal) -> None:
    closing = _latest(day)
    proposal.details = {**proposal.details, "reopened": closing.pk}  # for its page, later
    proposal.save(update_fields=["details"])
    _reopen(closing, proposal.decided_by, proposal.reason)


def set_aside(closing: Closing) -> None:
    """Open a closing's day, and stop its instructions that have not gone out. Nothing is posted."""
    if hasattr(closing, "move_in"):
        raise Refused(_MOVED_IN)
    TradingDay.objects.filter(pk=closing.day_id).update(state=State.OPEN, closing=None, ready_at=None)
    Reopening.objects.create(closing=closing)
    stopping.stop(posting_of(closing))


def _reopen(closing: Closing, user: User | None, reason: str) -> None:
    set_aside(closing)
    calls.undo(closing.day.day)
    record(user, gettext_noop("Reopened the day"), closing.day, {"closing": closing.pk}, {"reason": reason})


def withdrawal_basis(day: TradingDay) -> int:
    """Return the id of the closing that would stand again, or refuse if it cannot."""
    ClearingLock.take()
    if (closing := standing_for(day)) is None:
        raise Refused(Message("%(day)s is not reopened.", day=day.day))
    if closing.previous != Closing.latest():
        raise Refused(
            Message("The day before is no longer as this one was closed on it. Close both again, in order.")
        )
    return closing.pk


def propose_withdrawal(day: TradingDay, user: User, reason: str) -> Proposal:
    """Propose that a reopened day stays as it was closed."""
    if not reason.strip():
        raise Refused(Message("Give a reason."))
    title = Message("Withdraw the reopening of %(day)s", day=day.day)
    return decisions.propose(WITHDRAW, day, user, title, reason)


def withdraw(day: TradingDay, proposal: Proposal) -> None:
    """Let the old closing stand, with its files and its instructions. Its margin calls are made anew."""
    closing = Closing.objects.get(pk=withdrawal_basis(day))
    closed_on = [pk for own in closing.files.values() for pk in own]
    counting = (Upload.State.QUEUED, Upload.State.PENDING, Upload.State.ACCEPTED)
    came_since = day.files.filter(kind__in=closing.files, state__in=counting).exclude(pk__in=closed_on)
    came_since.update(state=Upload.State.DISCARDED)
    day.files.filter(pk__in=closed_on).update(state=Upload.State.ACCEPTED)
    Reopening.objects.filter(closing=closing).delete()
    TradingDay.objects.filter(pk=day.pk).update(state=State.CLOSED, closing=closing)
    stopping.resume(posting_of(closing))
    calls.review(closing, proposal.decided_by)
    session.follow()
    after = {"closing": closing.pk, "reason": proposal.reason}
    record(proposal.decided_by, gettext_noop("Withdrew a reopening"), day, after=after)
