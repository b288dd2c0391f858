"""Exercise requests and readiness certificates, by file, form or API. They only accumulate."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from django.contrib.auth.models import User
from django.db import transaction
from django.utils.translation import gettext_noop

from settlement.expiry import broker_positions, gates, sources
from settlement.files import kinds
from settlement.models import Broker, Delivery, RequestRow, Upload
from settlement.rules.expiry.inputs import Request
from settlement.rules.expiry.requests import late_from, standing
from tahvil import arrival
from tahvil.database import insert_rows
from tahvil.message import Message, Refused, refuse_if
from tahvil.money import LARGEST
from tahvil.trail.chain import record

Row = tuple[str, str, int]  # client, symbol, quantity
_MOST_CAUTIONS = 200


def store(
    delivery: Delivery,
    broker: Broker,
    user: User,
    requests: Sequence[Request],
    reason: str = "",
    upload: Upload | None = None,
) -> None:
    shared = (delivery.pk, broker.pk, user.pk, reason, upload and upload.pk)
    names = (*Request._fields, "delivery", "broker", "user", "reason", "upload")
    insert_rows(RequestRow, names, (request + shared for request in requests))


def untrusted_times(upload: Upload, times: Sequence[datetime | None]) -> Iterator[Message]:
    if any(times) and not upload.reason:
        yield Message(
            "The times in the file are not used: its requests count from %(when)s, when it arrived.",
            when=upload.received_at,
        )


def late_notes(delivery: Delivery, requests: Sequence[Request]) -> Iterator[Message]:
    due = sources.deadlines(delivery).requests
    if not delivery.expiry.practice and (
        late := sum(request.submitted_at >= late_from(due) for request in requests)
    ):
        yield Message(
            "%(count)s of these requests came after the deadline of %(due)s. "
            "They are on record, but do not count.",
            count=late,
            due=due,
        )


def cautions(delivery: Delivery, broker: Broker | None, requests: Sequence[Request]) -> Iterator[Message]:
    """What the form would say of each request of a file that stands, up to a number that can be read."""
    timely, _ = standing(requests, sources.deadlines(delivery).requests)
    rows = [(one.client, one.symbol, one.quantity) for one in timely]
    found = list(broker_positions.cautions(delivery, broker, rows))
    yield from found[:_MOST_CAUTIONS]
    if len(found) > _MOST_CAUTIONS:
        yield Message(
            "Further requests that do not fit a position: %(count)s.", count=len(found) - _MOST_CAUTIONS
        )


def enter(
    delivery: Delivery,
    broker: Broker,
    user: User,
    rows: Sequence[Row],
    reason: str = "",
    submitted_at: datetime | None = None,
    received_at: datetime | None = None,
) -> list[Message]:
    """Record (client, symbol, quantity) rows as of their arrival, and return any warnings.

    Quantity 0 withdraws. Only staff, who must give a reason, can say that a request came earlier.
    `received_at` is for a caller that read the server's clock earlier; it never comes from the sender.
    """
    now = received_at or arrival.now()
    if submitted_at and not (user.is_staff and submitted_at <= now):
        raise Refused(Message("Only staff can give a request's time, and it cannot be in the future."))
    with transaction.atomic():
        delivery = delivery.locked()
        gates.check_sender(kinds.REQUESTS, delivery, broker, user, reason, now)
        refuse_if(_problems(delivery, broker, rows))
        requests = [Request(*row, submitted_at or now) for row in rows]
        store(delivery, broker, user, requests, reason)
        record(
            user, gettext_noop("Entered requests"), delivery, after={"requests": requests, "reason": reason}
        )
    return list(late_notes(delivery, requests))


def _problems(delivery: Delivery, broker: Broker, rows: Sequence[Row]) -> Iterator[Message]:
    clients = set(broker.clients.filter(code__in={row[0] for row in rows}).values_list("code", flat=True))
    symbols = set(delivery.expiry.series.filter(delisted_on=None).values_list("symbol", flat=True))
    for client, symbol, quantity in rows:
        if client not in clients:
            yield Message("Client “%(code)s” is not known. Add it to the clients file first.", code=client)
        if symbol not in symbols:
            yield Message("“%(symbol)s” is not a symbol of this expiry.", symbol=symbol)
        if quantity < 0:
            yield Message("“%(value)s” is negative. Write zero or more.", value=quantity)
        if quantity > LARGEST:
            yield Message("“%(value)s” is too large.", value=quantity)
