"""What an administrator does to accounts. `by` is None for a command run on the server."""

from collections.abc import Collection
from typing import Any

from django.contrib.auth.models import Group, User
from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext_noop

from tahvil.access import codes, links, sessions, throttle
from tahvil.access.roles import ROLES, can_administer
from tahvil.message import Message, Refused
from tahvil.trail.chain import record


def roles_of(user: User) -> list[str]:
    held = {group.name for group in user.groups.all()}
    return [role for role in ROLES if role in held]


def _facts(user: User) -> dict[str, Any]:
    roles = ", ".join(roles_of(user))
    return {"name": user.get_full_name(), "email": user.email, "roles": roles, "active": user.is_active}


def _allow(by: Any, user: User | None = None) -> None:
    if by is None:
        return
    if not can_administer(by) or (user and user.is_superuser and not by.is_superuser):
        raise Refused(Message("You may not change this account."))
    if user and user.pk == by.pk:
        raise Refused(Message("Your own account can be changed only by another administrator."))


def _store(user: User, name: str, email: str, roles: Collection[str]) -> None:
    if roles and not user.is_staff:
        raise Refused(Message("A broker's or a client's account cannot hold a staff role."))
    user.first_name, user.last_name, user.email = name, "", email
    try:
        user.full_clean(exclude=["username"] if user.pk else [])
    except ValidationError as error:
        raise Refused(*(Message("%(problem)s", problem=text) for text in error.messages)) from None
    user.save()
    user.groups.set(Group.objects.filter(name__in=set(roles) & set(ROLES)))


@transaction.atomic
def add_staff(
    by: Any, username: str, roles: Collection[str], name: str = "", email: str = ""
) -> tuple[User, str]:
    """The new user has no password, and chooses one through the link that is returned."""
    _allow(by)
    if not roles:
        raise Refused(Message("Choose at least one role."))
    if User.objects.filter(username__iexact=username).exists():
        raise Refused(Message("There is already a user named %(name)s.", name=username))
    user = User(username=username, is_staff=True)
    user.set_unusable_password()
    _store(user, name, email, roles)
    record(by, gettext_noop("Added"), user, after=_facts(user))
    return user, links.issue(user, by, sets_password=True)


@transaction.atomic
def change(by: Any, user: User, name: str, email: str, roles: Collection[str], active: bool) -> None:
    _allow(by, user)
    user = User.objects.select_for_update(no_key=True).get(pk=user.pk)
    before = _facts(user)
    user.is_active = active
    _store(user, name, email, roles)
    if not active or email != before["email"]:
        links.withdraw(user)
    if not active:
        sessions.end_all(user)
    record(by, gettext_noop("Changed"), user, before, _facts(user))


@transaction.atomic
def password_link(by: Any, user: User) -> str:
    _allow(by, user)
    if not user.is_active:
        raise Refused(Message("This account is switched off."))
    if not sessions.has_account(user):
        raise Refused(
            Message("This user has no password. Its link comes from the broker's or client's page.")
        )
    throttle.forgive(user)
    return links.issue(user, by, sets_password=True)


def remove_codes(by: Any, user: User) -> None:
    _allow(by, user)
    codes.remove(user, by)


@transaction.atomic
def unlock(by: Any, user: User) -> None:
    _allow(by, user)
    throttle.forgive(user)
    record(by, gettext_noop("Unlocked signing in"), user)


@transaction.atomic
def sign_out(by: Any, user: User) -> None:
    _allow(by, user)
    sessions.end_all(user)
    record(by, gettext_noop("Ended all sessions"), user)
