"""Make, check and revoke brokers' tokens."""

import secrets
from collections.abc import Mapping
from datetime import timedelta
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import F
from django.utils import timezone
from django.utils.translation import gettext_noop

from settlement.api.models import Token
from settlement.models import Broker
from tahvil.hashing import sha256
from tahvil.message import Message, Refused
from tahvil.persian.text import tidy
from tahvil.trail.chain import record

_USE_NOTED_EVERY = timedelta(minutes=1)  # a poll should not be a write


def checked_name(typed: str) -> str:
    if not 0 < len(name := tidy(typed)) <= 100:
        raise Refused(Message("Give the token a name of up to 100 characters."))
    return name


@transaction.atomic
def issue(token: Any, prefix: str, for_trail: Mapping[str, object]) -> str:
    """Save a new token, a broker's or a connected system's. Return its secret, which cannot be had again."""
    secret = prefix + secrets.token_urlsafe(32)
    token.ending, token.secret_hash = secret[-4:], sha256(secret.encode())
    token.save()
    record(token.user, gettext_noop("Made an API token"), token, after=for_trail)
    return secret


def make(broker: Broker, user: User, name: str) -> str:
    """Make a broker's token, and return its secret."""
    return issue(Token(broker=broker, user=user, name=checked_name(name)), "tahvil_", {"broker": broker.code})


def find(secret: str) -> Token | None:
    """A token lives only as long as its maker may sign in for that broker."""
    live = Token.objects.filter(
        revoked_at=None, user__is_active=True, user__is_staff=False, user__desk__broker=F("broker")
    )
    token = live.select_related("broker", "user").filter(secret_hash=sha256(secret.encode())).first()
    if token:
        note_use(token)
    return token


def note_use(token: Any) -> None:
    """Set `used_at`, on a broker's token or a connected system's."""
    if token.used_at is None or timezone.now() - token.used_at > _USE_NOTED_EVERY:
        type(token).objects.filter(pk=token.pk).update(used_at=timezone.now())


@transaction.atomic
def revoke(token: Token, user: User | None) -> None:
    if Token.objects.filter(pk=token.pk, revoked_at=None).update(revoked_at=timezone.now()):
        record(user, gettext_noop("Revoked an API token"), token, after={"broker": token.broker.code})


def revoke_all(user: User, by: User | None, **signal: Any) -> None:
    """Revoke every token that a user made."""
    for token in Token.objects.filter(user=user, revoked_at=None).select_related("broker"):
        revoke(token, by)
