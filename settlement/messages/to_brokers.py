"""What brokers' users hear of."""

from collections.abc import Mapping
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_noop

from contracts.models import Announcement
from settlement.messages import kinds, recipients
from settlement.models import Broker
from tahvil.hashing import digest
from tahvil.message import Message, Value
from tahvil.outbox import posting
from tahvil.outbox.kinds import Kind
from tahvil.outbox.posting import Note
from tahvil.trail.chain import record


def tell(kind: Kind, cause: str, values: Mapping[str, Mapping[str, Value]], link: str, **facts: Any) -> int:
    """Post to each broker in `values`, by its code: to its list on the site and to each of its users."""
    notes = (
        Note(to, values[code], link, {**facts, **_figures(values[code])})
        for code, desk in recipients.brokers(values.keys()).items()
        for to in desk
    )
    return posting.post(kind, cause, notes) if values else 0


def _figures(values: Mapping[str, Value]) -> dict[str, int]:
    return {name: value for name, value in values.items() if isinstance(value, int)}


def announcement(published: Announcement) -> None:
    everyone = {code: {"title": published.subject} for code in Broker.objects.values_list("code", flat=True)}
    link = reverse("board-announcement", args=[published.pk])
    facts = {"announcement": published.pk, "number": published.number}
    tell(kinds.ANNOUNCEMENT, f"announcement:{published.pk}", everyone, link, **facts)


@transaction.atomic
def remind(broker: Broker, what: Message, user: User | None, link: str = "") -> bool:
    """Send a reminder from staff. False if the same one has gone in this hour."""
    cause = f"{digest(what.to_json())[:16]}:{timezone.now():%Y-%m-%dT%H}"
    if told := tell(kinds.REMINDER, cause, {broker.code: {"what": what}}, link or reverse("desk")):
        record(user, gettext_noop("Sent a reminder"), broker, after={"about": str(what)})
    return bool(told)
