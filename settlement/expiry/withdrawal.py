"""Withdraw the reversal of a final expiry: its old result is made final again, with new letters."""

from django.contrib.auth.models import User
from django.db import transaction
from django.utils.translation import gettext_noop

from contracts.models import Expiry
from settlement.book import positions, reservations
from settlement.expiry import allocation, exercise, finality, letters
from settlement.expiry.spec_terms import title_of
from settlement.models import ClearingLock, Delivery, Judging, Run
from settlement.rules.day import lots
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.message import Message, Refused, refuse_if
from tahvil.printing import documents
from tahvil.printing.models import Document
from tahvil.trail.chain import record

WITHDRAW = "expiry-reversal-withdrawal"


@transaction.atomic
def basis(delivery: Delivery) -> int:
    """Return the id of the run that would be final again, or refuse if it cannot be."""
    expiry = Expiry.objects.select_for_update(no_key=True).get(pk=delivery.expiry_id)
    ClearingLock.take()
    if (run := finality.standing_run(delivery)) is None:
        raise Refused(Message("This expiry has no reversed result that still stands."))
    if positions.is_cleared(expiry):
        now = positions.open_lots(
            set(expiry.series.values_list("symbol", flat=True)), expiry.last_trading_day
        )
        if lots.differences(now, run.inputs().lots):
            raise Refused(Message("Its lots have changed since it was reversed, so it must be judged again."))
    refuse_if(exercise.obstacles(expiry, run))
    return run.pk


def propose(delivery: Delivery, user: User, reason: str) -> Proposal:
    if not reason.strip():
        raise Refused(Message("Give a reason."))
    title = Message("Withdraw the reversal of %(expiry)s", expiry=title_of(delivery.expiry))
    return decisions.propose(WITHDRAW, delivery, user, title, reason)


def withdraw(delivery: Delivery, proposal: Proposal) -> None:
    """Make the result that stands final again. No balance changes, and its stopped lines go."""
    old, user = Run.objects.get(pk=basis(delivery)), proposal.decided_by
    assert user
    Expiry.objects.filter(pk=delivery.expiry_id).update(frozen=True)
    documents.cancel(Document.objects.filter(letter__run__delivery=delivery))
    first = Judging.objects.filter(delivery=delivery, run__second_day=False, run__lte=old).last()
    run = delivery.notice_run = allocation.repeat(first.run if first else old, user)
    if old.second_day:
        reservations.reserve(delivery, run, delivery.expiry.last_trading_day, last=False)
        run = allocation.repeat(old, user)
    reservations.reserve(delivery, run, reservations.final_day(delivery.expiry), last=True)
    delivery.preview = run
    letters.queue_letters(delivery.notice_run, user, final=False)
    decisions.withdraw(delivery)
    finality.make_final(delivery, proposal)
    record(user, gettext_noop("Withdrew a reversal"), delivery, after={"reason": proposal.reason})
