"""Two people say what a break was, when no later statement or confirmation has explained it."""

from collections.abc import Collection
from itertools import groupby
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q
from django.utils.translation import gettext_noop

from settlement.book import batch_files, breaks, calls, confirmations, dates, instructions, ledger
from settlement.book.instructions import Kind
from settlement.models import Break, ClearingLock, Instruction, Statement
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.message import Message, Refused
from tahvil.shadow.models import Shadow
from tahvil.trail.chain import record

EXPLAIN = "break-explanation"
NOT_CARRIED_OUT, OWN_MOVEMENT, BANKS_ERROR = "not_carried_out", "own_movement", "banks_error"
ANSWERS = {
    NOT_CARRIED_OUT: Message("A presumed instruction was not carried out. It is owed again."),
    OWN_MOVEMENT: Message("It is the client's own deposit or withdrawal, and is posted as such."),
    BANKS_ERROR: Message("It is the bank's error. The book stands."),
}
_OFFERED = 10  # lines


def presumed_lines(one: Break) -> list[Instruction]:
    """Return the account's latest lines that its statement was presumed to include.

    After the switch, so are those of the shadow days: the old system may never have made that payment.
    """
    last_batch = Statement.objects.get(pk=one.file_id).last_batch
    own = Q(party=ledger.CLIENT, code=one.client) | Q(kind=Kind.TRANSFER, other=one.client)
    lines = instructions.not_included(None).filter(own, asset=one.asset).exclude(kind=Kind.PHYSICAL)
    unproven = Q(batch__presumed=True, batch__confirmed_at=None)
    if not Shadow.is_on():
        unproven |= Q(batch__by_old_system=True)
    presumed = lines.filter(unproven, batch__stopped=False)
    return list(
        presumed.filter(batch__lte=last_batch).select_related("batch").order_by("-batch_id")[:_OFFERED]
    )


@transaction.atomic
def propose(one: Break, answer: str, user: User, reason: str, lines: Collection[int] = ()) -> Proposal:
    """Propose one of the `ANSWERS`. `lines` are the ids of the instructions that were not carried out."""
    if answer not in ANSWERS:
        raise Refused(Message("Say what the break was."))
    if not reason.strip():
        raise Refused(Message("Give a reason."))
    chosen = sorted(set(lines)) if answer == NOT_CARRIED_OUT else []
    if answer == NOT_CARRIED_OUT and not chosen:
        raise Refused(Message("Choose the instructions that were not carried out."))
    _lines(one, chosen)
    title = Message("Explain the break of client %(client)s", client=one.client)
    return decisions.propose(
        EXPLAIN, one, user, title, reason, answer=answer, lines=chosen, amount=one.amount
    )


def _lines(one: Break, ids: Collection[int]) -> list[Instruction]:
    found = [line for line in presumed_lines(one) if line.pk in ids] if ids else []
    if len(found) != len(ids):
        raise Refused(Message("These instructions are no longer presumed to be carried out."))
    return found


def basis(one: Break) -> Any:
    ClearingLock.take()
    if one.cleared_on:
        raise Refused(Message("This break has been explained."))
    return [one.amount, one.state]


def explain(one: Break, proposal: Proposal) -> None:
    """Do what the approved answer calls for."""
    answer, key = proposal.details["answer"], (one.client, one.asset)
    for batch, own in groupby(_lines(one, proposal.details["lines"]), lambda line: line.batch):
        batch_files.mark_sent(batch)  # a statement was taken to include it, and its failed line must not go
        confirmations.fail(batch, [line.number for line in own])
    title = Message("A break, explained as the client's own movement")
    with ledger.change(title, dates.statement_day()) as book:
        if answer == OWN_MOVEMENT:
            found = ledger.Restatement({key: one.amount}, found_breaks={key: breaks.Found(0, one.file_id)})
            book.post(f"break:{one.pk}", title, (), restated=found)
        elif answer == BANKS_ERROR:
            Break.objects.filter(pk=one.pk).update(state=Break.State.BANKS_ERROR)
            book.also.add(one.client)
    calls.note_met()
    record(
        proposal.decided_by,
        gettext_noop("Explained a break"),
        one,
        after={"answer": answer, "amount": one.amount},
    )
