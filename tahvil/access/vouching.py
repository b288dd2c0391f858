"""The two acts on accounts that take a second person: confirming one, and making an approver of it."""

from typing import Any

from django.contrib.auth.models import Group, User
from django.db import transaction
from django.db.models import Q
from django.utils.translation import gettext_noop

from tahvil.access import handovers
from tahvil.access.roles import ADMINISTRATOR, APPROVER, can_administer, can_approve
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.message import Message, Refused
from tahvil.trail.chain import record, subject_of
from tahvil.trail.models import Record

CONFIRM, GRANT = "account-confirmation", "approver-role"


def can_vouch(user: User) -> bool:
    return can_approve(user) or can_administer(user)


def judges(user: User, proposer: User) -> list[User]:
    """Those who could approve this proposer's proposal about an account."""
    others = User.objects.filter(is_staff=True, is_active=True).exclude(pk=proposer.pk).order_by("username")
    return [
        other
        for other in filter(can_vouch, others)
        if not (handovers.partial(user, other) or handovers.one_person(proposer.pk, other.pk))
    ]


def has_second_person(user: User, by: User) -> bool:
    """Whether another approver or administrator was ever appointed. Dismissing them changes nothing."""
    others = User.objects.filter(is_staff=True).exclude(pk__in=[user.pk, by.pk])
    if others.filter(Q(groups__name__in=[APPROVER, ADMINISTRATOR]) | Q(is_superuser=True)).exists():
        return True
    held = Q(before__roles__icontains=APPROVER) | Q(before__roles__icontains=ADMINISTRATOR)
    return Record.objects.filter(held, subject__in=list(map(subject_of, others))).exists()


def _waiting(user: User) -> list[int]:
    return list(handovers.unconfirmed(user).values_list("pk", flat=True))


@transaction.atomic
def ask_confirmation(by: User, user: User) -> Proposal:
    title = Message("Confirm that the account %(name)s is in its owner's hands", name=user.username)
    return decisions.propose(CONFIRM, user, by, title, handovers=_waiting(user))


def ask_if_useful(by: User | None, user: User) -> None:
    """Ask for a confirmation if the account needs one and someone can give it."""
    if by and user.is_active and _waiting(user) and judges(user, by):
        ask_confirmation(by, user)


def confirmation_basis(user: User) -> Any:
    if not (waiting := _waiting(user)):
        raise Refused(Message("This account has nothing to be confirmed."))
    return waiting


def confirm(user: User, proposal: Proposal) -> None:
    handovers.confirm(user, proposal.decided_by, proposal.details["handovers"])
    withdraw_if_settled(user)


def withdraw_if_settled(user: User) -> None:
    if not _waiting(user):
        decisions.withdraw(user, CONFIRM)


def propose_grant(by: User, user: User) -> Proposal:
    """Whoever approves it confirms the account too."""
    decisions.withdraw(user, CONFIRM)
    title = Message("Give %(name)s the approver's role", name=user.username)
    return decisions.propose(GRANT, user, by, title, handovers=_waiting(user))


def grant_basis(user: User) -> Any:
    if not user.is_active:
        raise Refused(Message("This account is switched off."))
    return user.username


def grant(user: User, proposal: Proposal) -> None:
    user.groups.add(Group.objects.get(name=APPROVER))
    confirm(user, proposal)
    record(proposal.decided_by, gettext_noop("Gave the approver's role"), user)
