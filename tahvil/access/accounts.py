"""What an administrator does to accounts. `by` is None for a command run on the server."""

from collections.abc import Collection
from typing import Any

from django.contrib.auth.models import Group, User
from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext_noop

from tahvil.access import codes, handovers, links, sessions, throttle, vouching
from tahvil.access.models import Handover, SignInLink
from tahvil.access.roles import APPROVER, AUDITOR, ROLES, can_administer
from tahvil.access.signals import access_ended
from tahvil.approvals import decisions
from tahvil.message import Message, Refused
from tahvil.trail.chain import record, subject_of
from tahvil.trail.models import Record


def roles_of(user: User) -> list[str]:
    held = {group.name for group in user.groups.all()}
    return [role for role in ROLES if role in held]


def _facts(user: User) -> dict[str, Any]:
    roles = ", ".join(roles_of(user))
    return {"name": user.get_full_name(), "email": user.email, "roles": roles, "active": user.is_active}


def is_automatic(user: User) -> bool:
    """Whether it is Tahvil's own name in the trail. No person can be given one with brackets."""
    return user.is_staff and user.username.startswith("(")


def _allow(by: User | None, user: User | None = None) -> None:
    if user and is_automatic(user):
        raise Refused(Message("This is the name under which Tahvil acts by itself. No person can have it."))
    if by is None:
        return
    if not can_administer(by) or (user and user.is_superuser and not by.is_superuser):
        raise Refused(Message("You may not change this account."))
    if user and user.pk == by.pk:
        raise Refused(Message("Your own account can be changed only by another administrator."))


def _store(by: User | None, user: User, name: str, email: str, roles: Collection[str]) -> bool:
    """Save all but an approver's role that must wait for a second person. Gives whether one must."""
    if roles and not user.is_staff:
        raise Refused(Message("A broker's or a client's account cannot hold a staff role."))
    user.first_name, user.last_name, user.email = name, "", email
    try:
        user.full_clean(exclude=["username"] if user.pk else [])
    except ValidationError as error:
        raise Refused(*(Message("%(problem)s", problem=text) for text in error.messages)) from None
    user.save()
    new_approver = APPROVER in roles and APPROVER not in roles_of(user)
    waits = bool(new_approver and by and vouching.has_second_person(user, by))
    user.groups.set(Group.objects.filter(name__in=set(roles) & set(ROLES) - {APPROVER if waits else ""}))
    return waits


@transaction.atomic
def add_staff(
    by: User | None, username: str, roles: Collection[str], name: str = "", email: str = ""
) -> tuple[User, str]:
    """The new user has no password, and chooses one through the link that is returned."""
    _allow(by)
    if not roles:
        raise Refused(Message("Choose at least one role."))
    if User.objects.filter(username__iexact=username).exists():
        raise Refused(Message("There is already a user named %(name)s.", name=username))
    user = User(username=username, is_staff=True)
    user.set_unusable_password()
    granting = _store(by, user, name, email, roles)
    handovers.note(user, by, Handover.Kind.MADE)
    record(by, gettext_noop("Added"), user, after=_facts(user))
    link = links.issue(user, by, sets_password=True)
    if by and granting:
        vouching.propose_grant(by, user)
    elif set(roles) != {AUDITOR}:
        vouching.ask_if_useful(by, user)
    return user, link


@transaction.atomic
def change(by: User | None, user: User, name: str, email: str, roles: Collection[str], active: bool) -> None:
    _allow(by, user)
    user = User.objects.select_for_update(no_key=True).get(pk=user.pk)
    before = _facts(user)
    user.is_active = active
    granting = _store(by, user, name, email, roles)
    if email != before["email"]:
        links.withdraw(user)
    if redirected := email not in ("", before["email"]):  # a link for a new password can be had by mail
        handovers.note(user, by, Handover.Kind.EMAIL)
    if not (active and before["active"]):
        end_access(user, by)
    record(by, gettext_noop("Changed"), user, before, _facts(user))
    if by and granting:
        vouching.propose_grant(by, user)
    elif redirected:
        vouching.ask_if_useful(by, user)


@transaction.atomic
def end_access(user: User, by: User | None) -> None:
    """End a user's sessions, links and tokens for good, and the links that they issued and may have kept.

    Switching on calls it too, for what an earlier release or a race left behind.
    """
    links.withdraw(user)
    SignInLink.objects.filter(issued_by=user, used_at=None).delete()
    sessions.end_all(user)
    decisions.withdraw(user)
    access_ended.send(User, user=user, by=by)


@transaction.atomic
def switch(by: User, user: User) -> None:
    """An operator stops a broker's user from signing in, or lets them again."""
    user = User.objects.select_for_update(no_key=True).get(pk=user.pk)
    if not user.is_active and not can_administer(by) and _stopped_by_an_administrator(user):
        raise Refused(Message("An administrator switched this account off, so only one can switch it on."))
    user.is_active = not user.is_active
    user.save(update_fields=["is_active"])
    end_access(user, by)
    key = "active" if can_administer(by) else "is_active"
    record(by, gettext_noop("Changed"), user, {key: not user.is_active}, {key: user.is_active})


def _stopped_by_an_administrator(user: User) -> bool:
    """The trail tells: an administrator's change has `active`, and an operator's `is_active`."""
    switches = Record.objects.filter(subject=subject_of(user), after__has_any_keys=["active", "is_active"])
    last = switches.order_by("-number").first()
    return bool(last and last.after.get("active") is False)


@transaction.atomic
def password_link(by: User | None, user: User) -> str:
    _allow(by, user)
    user = User.objects.select_for_update(no_key=True).get(pk=user.pk)
    if not user.is_active:
        raise Refused(Message("This account is switched off."))
    if not sessions.has_account(user):
        raise Refused(
            Message("This user has no password. Its link comes from the broker's or client's page.")
        )
    throttle.forgive(user)
    link = links.issue(user, by, sets_password=True)
    vouching.ask_if_useful(by, user)
    return link


@transaction.atomic
def remove_codes(by: User | None, user: User) -> None:
    _allow(by, user)
    User.objects.select_for_update(no_key=True).get(pk=user.pk)
    handovers.supersede(user, by, Handover.Kind.CODES)
    handovers.note(user, by, Handover.Kind.CODES)
    codes.remove(user, by)
    vouching.ask_if_useful(by, user)


def ask_confirmation(by: User, user: User) -> None:
    _allow(by, user)
    vouching.ask_confirmation(by, user)


@transaction.atomic
def unlock(by: User | None, user: User) -> None:
    _allow(by, user)
    throttle.forgive(user)
    record(by, gettext_noop("Unlocked signing in"), user)


@transaction.atomic
def sign_out(by: User | None, user: User) -> None:
    _allow(by, user)
    sessions.end_all(user)
    record(by, gettext_noop("Ended all sessions"), user)
