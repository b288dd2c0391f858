"""Propose, approve and decline. Each app describes its acts in its acts.py."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from django.contrib.auth.models import User
from django.db import models, transaction
from django.dispatch import Signal
from django.utils import timezone
from django.utils.translation import gettext_noop

from tahvil.access import handovers
from tahvil.access.roles import can_approve
from tahvil.approvals.models import Proposal
from tahvil.hashing import digest
from tahvil.message import Message, Refused
from tahvil.trail.chain import record, subject_of


@dataclass(frozen=True)
class Act:
    model: type[models.Model]
    # All that the approver's consent rests on, as JSON values. Raises Refused if the act is out of turn.
    basis: Callable[[Any], Any]
    perform: Callable[[Any, Proposal], None]
    # What the approver is shown: a template, and its context for (subject, proposal).
    template: str
    context: Callable[[Any, Proposal], dict[str, Any]]
    # Who has the role to decide it, and why one of them may not approve it for this subject.
    decider: Callable[[User], bool] = can_approve
    objection: Callable[[Any, User], Message | None] = lambda subject, user: None
    # The names in `context` of figures that follow the book. If they move, the approver must look again.
    live: tuple[str, ...] = ()

    def seen(self, context: dict[str, Any]) -> str:
        return digest([context.get(name) for name in self.live]) if self.live else ""


ACTS: dict[str, Act] = {}
proposal_moved = Signal()  # with `proposal`, when it is made or decided


def pending(subject: models.Model) -> models.QuerySet[Proposal]:
    return Proposal.objects.filter(subject=subject_of(subject), state=Proposal.State.PENDING)


def withdraw(subject: models.Model, kind: str = "") -> None:
    """Withdraw a subject's pending proposals, or those of one kind."""
    chosen = pending(subject).filter(kind=kind) if kind else pending(subject)
    chosen.update(state=Proposal.State.WITHDRAWN, decided_at=timezone.now())


def _locked(kind: str, pk: Any) -> models.Model:
    subject = ACTS[kind].model._default_manager.select_for_update().filter(pk=pk).first()
    if subject is None:
        raise Refused(Message("What was proposed no longer exists."))
    return subject


@transaction.atomic
def propose(
    kind: str, subject: models.Model, user: User, title: Message, reason: str = "", **details: Any
) -> Proposal:
    """A new proposal takes the place of a pending one of the same kind on the same subject."""
    subject = _locked(kind, subject.pk)
    fingerprint = digest(ACTS[kind].basis(subject))
    withdraw(subject, kind)
    proposal = Proposal.objects.create(
        kind=kind,
        subject=subject_of(subject),
        title=title.to_json(),
        details=details,
        fingerprint=fingerprint,
        reason=reason,
        proposed_by=user,
    )
    record(
        user, gettext_noop("Proposed"), proposal, after={"reason": reason, "basis": fingerprint, **details}
    )
    proposal_moved.send(Proposal, proposal=proposal)
    return proposal


def _open(proposal: Proposal) -> tuple[Proposal, models.Model]:
    subject = _locked(proposal.kind, proposal.subject_id)
    proposal = Proposal.objects.select_for_update().get(pk=proposal.pk)
    if proposal.state != Proposal.State.PENDING:
        raise Refused(Message("This proposal has already been decided."))
    return proposal, subject


def _decide(proposal: Proposal, state: Proposal.State, user: User, answer: str = "") -> None:
    proposal.state, proposal.answer = state, answer
    proposal.decided_by, proposal.decided_at = user, timezone.now()
    proposal.save()
    proposal_moved.send(Proposal, proposal=proposal)


def objection(proposal: Proposal, user: User) -> Message | None:
    """Why this user cannot be the proposal's second person, if they cannot."""
    act = ACTS[proposal.kind]
    if not act.decider(user):
        return Message("Only an approver can approve.")
    if user.pk == proposal.proposed_by_id:
        return Message("You proposed this, so a second person must approve it.")
    if found := handovers.one_person(proposal.proposed_by_id, user.pk, proposal.proposed_at):
        return found
    subject = act.model._default_manager.filter(pk=proposal.subject_id).first()
    return act.objection(subject, user) if subject else None


@transaction.atomic
def approve(proposal: Proposal, user: User, seen: str = "") -> None:
    """`seen` is `Act.seen` of the page that the approver had."""
    proposal, subject = _open(proposal)
    if found := objection(proposal, user):
        raise Refused(found)
    act = ACTS[proposal.kind]
    if digest(act.basis(subject)) != proposal.fingerprint:
        raise Refused(Message("Something changed after this was proposed. It must be proposed again."))
    if seen and seen != act.seen(act.context(subject, proposal)):
        raise Refused(
            Message("The figures changed after you opened this page. Review them, and approve again.")
        )
    _decide(proposal, Proposal.State.APPROVED, user)
    act.perform(subject, proposal)
    record(user, gettext_noop("Approved"), proposal, after={"basis": proposal.fingerprint})


@transaction.atomic
def decline(proposal: Proposal, user: User, answer: str) -> None:
    """An approver declines, or the proposer withdraws."""
    proposal, _ = _open(proposal)
    own = user.pk == proposal.proposed_by_id
    if not own and not ACTS[proposal.kind].decider(user):
        raise Refused(Message("Only an approver or the proposer can decline."))
    if not answer.strip():
        raise Refused(Message("Give a reason."))
    _decide(proposal, Proposal.State.WITHDRAWN if own else Proposal.State.DECLINED, user, answer)
    record(user, gettext_noop("Declined"), proposal, after={"reason": answer})
