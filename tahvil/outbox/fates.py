"""Ask whether sent SMS arrived: ever less often, and for a day, since a phone may only be off."""

from collections.abc import Mapping, Sequence
from datetime import timedelta

from django.utils import timezone

from tahvil.outbox import gateways
from tahvil.outbox.models import Channel, Outgoing, State

FIRST_QUESTION, _LAST_QUESTION = timedelta(minutes=1), timedelta(hours=24)
_ASKED_AT_ONCE = 200


def due() -> list[Outgoing]:
    """The next messages to ask about."""
    sent = Outgoing.objects.due().filter(state__in=[State.SENT, State.UNDELIVERED])
    return list(sent.order_by("due_at").only("state", "gateway_id", "sent_at")[:_ASKED_AT_ONCE])


def ask(rows: Sequence[Outgoing]) -> Mapping[str, bool]:
    """Whether each reached its phone, by the gateway's number. It uses no database."""
    if not gateways.sends(Channel.SMS):
        return {}
    try:
        return gateways.of(Channel.SMS).fates([row.gateway_id for row in rows])
    except Exception:  # they are asked about again, and sending goes on
        return {}


def store(rows: Sequence[Outgoing], arrived: Mapping[str, bool]) -> None:
    """Keep the answers, and when to ask again."""
    now = timezone.now()
    for row in rows:
        age = now - (row.sent_at or now)
        if row.gateway_id in arrived:
            row.state = State.DELIVERED if arrived[row.gateway_id] else State.UNDELIVERED
        over = row.state == State.DELIVERED or age > _LAST_QUESTION
        row.due_at = None if over else now + max(2 * age, FIRST_QUESTION)
    Outgoing.objects.bulk_update(rows, ["state", "due_at"])
