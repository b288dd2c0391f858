"""Write messages into the outbox, in the transaction of their cause."""

import secrets
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone, translation
from django.utils.translation import gettext_noop

from tahvil.database import insert_rows
from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.message import Value
from tahvil.outbox import gateways, seals, wording
from tahvil.outbox.kinds import Kind
from tahvil.outbox.models import Channel, Outgoing, Phone, State, Wording

SEND_JOB = gettext_noop("Sending messages")
LIFETIME = timedelta(days=3)  # news that is older would only confuse


@dataclass(frozen=True, kw_only=True)
class Recipient:
    """A client, a broker or a user, with the ways to reach it. Parties are named by their codes."""

    client: str = ""
    broker: str = ""
    user_id: int | None = None
    mobile: str = ""
    email: str = ""
    site: bool = True  # a broker's users share the broker's list, so they have no entry of their own


@dataclass(frozen=True)
class Note:
    """What one recipient is told: the values of its kind's blanks."""

    to: Recipient
    values: Mapping[str, Value]
    link: str = ""  # the path of the page that it is about
    facts: Mapping[str, Any] = field(default_factory=dict)  # JSON values, for the feed and for objections
    about: str = ""  # tells apart two notes of one cause to one recipient
    until: datetime | None = None  # after which sending it is of no use


def users(found: QuerySet[User], broker: str = "") -> list[Recipient]:
    """Those of the users who may sign in, as recipients. `broker` is the code of the one they work for."""
    rows = found.filter(is_active=True).distinct().values_list("pk", "email", "phone__mobile")
    return [
        Recipient(broker=broker, user_id=pk, email=email, mobile=mobile or "", site=not broker)
        for pk, email, mobile in rows
    ]


def staff(*roles: str) -> list[Recipient]:
    """The members of staff who hold any of these roles."""
    return users(User.objects.filter(is_staff=True, groups__name__in=roles))


def set_mobile(user: User, mobile: str) -> None:
    """Keep the number, already parsed, at which a user gets its SMS. An empty one stops them."""
    if mobile:
        Phone.objects.update_or_create(user=user, defaults={"mobile": mobile})
    else:
        Phone.objects.filter(user=user).delete()


def was_posted(kind: Kind, cause: str) -> bool:
    return Outgoing.objects.filter(cause=cause, kind=kind.name).exists()


@transaction.atomic(savepoint=False)
def post(kind: Kind, cause: str, notes: Iterable[Note], language: str = "fa") -> int:
    """Store each note once for each channel that reaches its recipient, and return how many are new.

    `cause` names the event, such as `run:7`: posting it again tells no one twice. The messages leave
    when the transaction commits, and never if it rolls back.
    """
    if not (notes := list(notes)):
        return 0
    words, now = wording.current(kind), timezone.now()
    if language == "en" and kind.english:
        words.subject, words.text = kind.english
    shared = {
        "cause": cause,
        "kind": kind.name,
        "vital": kind.vital,
        "urgent": kind.urgent,
        "created_at": now,
    }
    states = {channel: _first_state(channel) for channel in Channel.values}
    told = set(Outgoing.objects.filter(cause=cause, kind=kind.name).values_list("recipient", flat=True))
    rows = []
    with translation.override(language if kind.english else "fa"):
        for note in notes:
            for row in _rows(kind, words, note, states, now):
                if row["recipient"] not in told:
                    told.add(row["recipient"])
                    rows.append({**_UNTRIED, **shared, **row})
    if rows:
        insert_rows(Outgoing, list(rows[0]), [list(row.values()) for row in rows])
    if any(row["state"] == State.QUEUED for row in rows):
        # Even if one is queued already: it may start before this transaction commits.
        call_sender()
    return len(rows)


def call_sender() -> Job:
    """Queue a job that sends whatever is due."""
    return queue.enqueue(SEND_JOB, Outgoing(pk=0))


_UNTRIED: dict[str, Any] = {"reason": {}, "attempts": 0, "unanswered": 0, "holder": "", "gateway_id": ""}


def _first_state(channel: str) -> str:
    if channel == Channel.SITE:
        return State.SHOWN.value
    return (State.QUEUED if gateways.sends(channel) else State.KEPT).value


def _addresses(kind: Kind, words: Wording, to: Recipient) -> Iterator[tuple[str, str]]:
    if kind.site and to.site:
        yield Channel.SITE.value, ""
    if words.by_sms and to.mobile:
        yield Channel.SMS.value, to.mobile
    if words.by_mail and to.email:
        yield Channel.MAIL.value, to.email


def _rows(
    kind: Kind, words: Wording, note: Note, states: Mapping[str, str], now: datetime
) -> Iterator[dict[str, Any]]:
    to, values, secret = note.to, note.values, ""
    if kind.secret and not settings.TAHVIL_DEMO:
        values, secret = {**values, kind.secret: seals.HIDDEN}, str(values[kind.secret])
    written = wording.shown(kind, values)
    if secret:  # so that the secret can be put back in its own place only
        own = next(blank.label for blank in kind.blanks if blank.name == kind.secret)
        written = {
            label: text if label == own else text.replace(seals.DOT, "") for label, text in written.items()
        }
    subject, text = wording.fill(words.subject, written)[:200], wording.fill(words.text, written)
    for channel, address in _addresses(kind, words, to):
        queued = states[channel] == State.QUEUED
        yield {
            "channel": channel,
            "recipient": f"{channel}|{to.client}|{to.broker}|{to.user_id or ''}|{note.about}",
            "client": to.client,
            "broker": to.broker,
            "user": to.user_id,
            "address": address,
            "subject": subject,
            "text": wording.as_sms(text) if channel == Channel.SMS else text,
            "sealed": seals.seal(secret) if secret and queued else "",
            "link": note.link,
            "facts": dict(note.facts),
            "state": states[channel],
            # Random, so that it is new to the gateway even after a restore, or on a shared account.
            "local_id": secrets.randbits(52) + 1,
            "due_at": now if queued else None,
            "expires_at": note.until or now + LIFETIME,
        }
