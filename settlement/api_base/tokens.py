"""Make, find and revoke the tokens of brokers and of connected systems."""

import secrets
from collections.abc import Collection, Mapping
from datetime import timedelta

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import F, Q
from django.utils import timezone
from django.utils.translation import gettext_noop

from settlement.models import Bank, Broker
from settlement.models.tokens import Scope, StaffToken, Token
from tahvil.access import signals
from tahvil.access.roles import can_operate
from tahvil.hashing import sha256
from tahvil.message import Message, Refused
from tahvil.persian.text import tidy
from tahvil.trail.chain import record

_USE_NOTED_EVERY = timedelta(minutes=1)  # a poll should not be a write


class OutOfScope(Refused):
    """The token is good, but not for this."""


def make_for_broker(broker: Broker, user: User, name: str) -> str:
    """Make a broker's token, and return its secret."""
    token = Token(broker=broker, user=user, name=_checked_name(name))
    return _issue(token, "tahvil_", {"broker": broker.code})


def make_for_system(user: User, name: str, scopes: Collection[str], bank: Bank | None = None) -> str:
    """Make a connected system's token, and return its secret."""
    name = _checked_name(name)
    if not (allowed := [scope for scope in Scope.values if scope in scopes]):
        raise Refused(Message("Tick at least one thing that the token may do."))
    token = StaffToken(user=user, name=name, scopes=allowed, bank=bank)
    return _issue(token, "tahvil_staff_", {"scopes": allowed, "bank": bank and bank.code})


def _checked_name(typed: str) -> str:
    if not 0 < len(name := tidy(typed)) <= 100:
        raise Refused(Message("Give the token a name of up to 100 characters."))
    return name


@transaction.atomic
def _issue(token: Token | StaffToken, prefix: str, for_trail: Mapping[str, object]) -> str:
    """Save a new token. Return its secret, which cannot be had again."""
    secret = prefix + secrets.token_urlsafe(32)
    token.ending, token.secret_hash = secret[-4:], sha256(secret.encode())
    token.save()
    record(token.user, gettext_noop("Made an API token"), token, after=for_trail)
    return secret


def find_for_broker(secret: str) -> Token | None:
    """Return the broker's token with this secret, while its maker may sign in for that broker."""
    usable = Token.objects.filter(user__is_active=True, user__is_staff=False, user__desk__broker=F("broker"))
    if token := usable.select_related("broker", "user").filter(_unrevoked(secret)).first():
        note_use(token)
    return token


def find_for_system(secret: str) -> StaffToken | None:
    """Return the connected system's token with this secret, while its maker is an operator."""
    token = StaffToken.objects.select_related("user").filter(_unrevoked(secret)).first()
    if token is None or not can_operate(token.user):
        return None
    note_use(token)
    return token


def _unrevoked(secret: str) -> Q:
    return Q(secret_hash=sha256(secret.encode()), revoked_at=None)


def note_use(token: Token | StaffToken) -> None:
    if token.used_at is None or timezone.now() - token.used_at > _USE_NOTED_EVERY:
        type(token).objects.filter(pk=token.pk).update(used_at=timezone.now())


def require(token: StaffToken, scope: str) -> None:
    if scope not in token.scopes:
        raise OutOfScope(Message("This token lacks the scope “%(scope)s”.", scope=scope))


@transaction.atomic
def revoke(token: Token | StaffToken, by: User | None) -> None:
    if type(token).objects.filter(pk=token.pk, revoked_at=None).update(revoked_at=timezone.now()):
        whose = {"broker": token.broker.code} if isinstance(token, Token) else None
        record(by, gettext_noop("Revoked an API token"), token, after=whose)


def revoke_all(user: User, by: User | None, **signal: object) -> None:
    """Revoke every token that a user made."""
    for model in (Token, StaffToken):
        for token in model.objects.filter(user=user, revoked_at=None):
            revoke(token, by)


def revoke_when_access_ends() -> None:
    """From now on, revoke a user's tokens when it is switched off or has a new password. Safe to repeat."""
    signals.access_ended.connect(revoke_all)
    signals.password_chosen.connect(revoke_all)
