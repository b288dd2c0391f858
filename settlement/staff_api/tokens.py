"""Make, check and revoke the tokens of connected systems."""

from collections.abc import Collection
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext_noop

from settlement.api.errors import OutOfScope
from settlement.api.tokens import checked_name, issue, note_use
from settlement.models import Bank
from settlement.staff_api.models import Scope, StaffToken
from tahvil.access.roles import can_operate
from tahvil.hashing import sha256
from tahvil.message import Message, Refused
from tahvil.trail.chain import record


def make(user: User, name: str, scopes: Collection[str], bank: Bank | None = None) -> str:
    """Make a connected system's token, and return its secret."""
    name = checked_name(name)
    if not (allowed := [scope for scope in Scope.values if scope in scopes]):
        raise Refused(Message("Tick at least one thing that the token may do."))
    token = StaffToken(user=user, name=name, scopes=allowed, bank=bank)
    return issue(token, "tahvil_staff_", {"scopes": allowed, "bank": bank and bank.code})


def find(secret: str) -> StaffToken | None:
    """A token works only while its maker is an operator."""
    live = StaffToken.objects.filter(revoked_at=None, secret_hash=sha256(secret.encode()))
    token = live.select_related("user").first()
    if token is None or not can_operate(token.user):
        return None
    note_use(token)
    return token


def require(token: StaffToken, scope: str) -> None:
    if scope not in token.scopes:
        raise OutOfScope(Message("This token lacks the scope “%(scope)s”.", scope=scope))


@transaction.atomic
def revoke(token: StaffToken, by: User | None) -> None:
    if StaffToken.objects.filter(pk=token.pk, revoked_at=None).update(revoked_at=timezone.now()):
        record(by, gettext_noop("Revoked an API token"), token)


def revoke_all(user: User, by: User | None, **signal: Any) -> None:
    """Revoke every token that a user made."""
    for token in StaffToken.objects.filter(user=user, revoked_at=None):
        revoke(token, by)
