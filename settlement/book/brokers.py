"""The people who sign in for a broker. Each chooses a password through a one-time link."""

from django.contrib.auth.models import User
from django.db import transaction
from django.utils.translation import gettext_noop

from settlement.models import Broker, BrokerUser
from tahvil.access import accounts, handovers, links
from tahvil.access.models import SignInLink
from tahvil.message import Message, Refused
from tahvil.trail.chain import record


def _user_of(broker: Broker, username: str) -> User:
    # Never a member of staff: an operator could otherwise take over an approver's account.
    user = User.objects.filter(
        desk__broker=broker, username=username, is_staff=False, is_superuser=False
    ).first()
    if user is None:
        raise Refused(Message("This broker has no such user."))
    return user


@transaction.atomic
def add_user(broker: Broker, user: User, added_by: User) -> str:
    """Save a new user, and return the link with which to choose a password."""
    if namesake := User.objects.filter(username__iexact=user.username).first():
        raise Refused(Message("There is already a user named %(name)s.", name=namesake.username))
    user.set_unusable_password()
    user.save()
    BrokerUser.objects.create(user=user, broker=broker)
    record(added_by, gettext_noop("Added a user"), broker, after={"user": user.username})
    return links.issue(user, added_by, sets_password=True)


def password_link(broker: Broker, username: str, issued_by: User) -> str:
    if not (user := _user_of(broker, username)).is_active:
        raise Refused(Message("This account is switched off."))
    return links.issue(user, issued_by, sets_password=True)


def could_act_for(user: User, broker: Broker) -> bool:
    """Whether a member of staff handed out a link with which one of the broker's users chose a password."""
    used = SignInLink.objects.filter(user__desk__broker=broker, sets_password=True).exclude(used_at=None)
    return used.filter(issued_by__in=handovers.hands(user.pk)).exists()


def switch_user(broker: Broker, username: str, changed_by: User) -> None:
    """Stop a user from signing in, or let them again."""
    accounts.switch(changed_by, _user_of(broker, username))
