"""One-time links: how a client signs in, and how anyone else chooses a password."""

import secrets
from datetime import timedelta

from django.conf import settings
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_noop

from tahvil.access import handovers
from tahvil.access.models import Handover, SignInLink
from tahvil.access.roles import can_administer
from tahvil.hashing import sha256
from tahvil.message import Message, Refused
from tahvil.trail.chain import record

LIFETIME = timedelta(hours=72)


@transaction.atomic
def issue(
    user: User, issued_by: User | None, sets_password: bool = False, lifetime: timedelta = LIFETIME
) -> str:
    """The address of a new link for `user`. Any earlier one stops working."""
    if user.is_staff and issued_by and not can_administer(issued_by):
        raise Refused(Message("Only an administrator can issue a link for a member of staff."))
    secret = secrets.token_urlsafe(24)
    withdraw(user)
    SignInLink.objects.create(
        user=user,
        secret_hash=sha256(secret.encode()),
        sets_password=sets_password,
        issued_by=issued_by,
        expires_at=timezone.now() + lifetime,
    )
    handovers.note(user, issued_by, Handover.Kind.PASSWORD)
    record(issued_by, gettext_noop("Issued a sign-in link"), user)
    return settings.TAHVIL_URL + reverse("one-time-link", args=[secret])


def withdraw(user: User) -> None:
    SignInLink.objects.filter(user=user, used_at=None).delete()


def usable(secret: str) -> QuerySet[SignInLink]:
    return SignInLink.objects.filter(
        secret_hash=sha256(secret.encode()), used_at=None, expires_at__gt=timezone.now(), user__is_active=True
    )


def use(link: SignInLink) -> bool:
    """True for exactly one caller."""
    used = bool(SignInLink.objects.filter(pk=link.pk, used_at=None).update(used_at=timezone.now()))
    if used and link.sets_password:
        handovers.supersede(link.user, link.issued_by, Handover.Kind.PASSWORD)
    return used
