"""A broker's calls that change something. They count in the order in which they were made."""

from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from typing import Any

from django.db import transaction
from django.db.models import Max, Q

from settlement.api.models import Call, Token
from settlement.api_base import repeats
from settlement.api_base.repeats import MOST_AHEAD, MOST_BEHIND, Overtaken  # noqa: F401  (released here)
from settlement.expiry import broker_positions, requests, sources
from settlement.files import kinds
from settlement.intake import originals, receiving
from settlement.models import Broker, Delivery, Upload
from settlement.rules.expiry.requests import late_from
from tahvil import arrival
from tahvil.hashing import digest
from tahvil.message import Message, listing

_TICK = timedelta(microseconds=1)
_COUNTING = (Upload.State.QUEUED, Upload.State.PENDING, Upload.State.ACCEPTED, Upload.State.REPLACED)


def _once(
    broker: Broker,
    delivery: Delivery | None,
    made_at: datetime,
    content: Callable[[], Any],
    act: Callable[[Call], None],
) -> tuple[Call, bool]:
    """Gives the call, and whether it had been carried out before."""
    now = arrival.now()
    fingerprint = digest([delivery and delivery.pk, made_at.timestamp(), content()])

    def carry_out() -> Call:
        call = Call(broker=broker, fingerprint=fingerprint, made_at=made_at, arrived_at=now)
        _take_place(call, delivery)
        act(call)
        call.save()
        return call

    same = Call.objects.filter(broker=broker, fingerprint=fingerprint)
    with transaction.atomic():
        if delivery:
            delivery.locked()  # also holds off the desk's forms and files
        return repeats.once(broker, same, made_at, now, carry_out)


def _take_place(call: Call, delivery: Delivery | None) -> None:
    """Count a call after those made before it, even if it passed them on the way; but never make it late."""
    calls = Call.objects.filter(broker=call.broker)
    passed = calls.filter(made_at__lt=call.made_at, arrived_at__gte=call.arrived_at)
    if delivery and call.arrived_at < (late := late_from(sources.deadlines(delivery).requests)):
        passed = passed.filter(arrived_at__lt=late)
    if last := passed.aggregate(last=Max("arrived_at"))["last"]:
        call.arrived_at = last
    taken = set(calls.filter(arrived_at__gte=call.arrived_at).values_list("arrived_at", flat=True))
    while call.arrived_at in taken:
        call.arrived_at += _TICK


def _newer(call: Call, moment: str) -> Q:
    """Rows that are not older than the call: other calls by the broker's clock, all else by ours."""
    calls = Call.objects.filter(broker=call.broker)
    later = calls.filter(made_at__gte=call.made_at).values("arrived_at")
    by_call = Q(**{f"{moment}__in": calls.filter(arrived_at__gte=call.made_at).values("arrived_at")})
    return Q(**{f"{moment}__in": later}) | Q(**{f"{moment}__gte": call.made_at}) & ~by_call


def _refuse_if_newer_file(call: Call, delivery: Delivery | None, kind: str, states: Sequence[str]) -> None:
    files = call.broker.uploads.filter(delivery=delivery, kind=kind, state__in=states)
    if kind == kinds.REQUESTS:
        files = files.filter(received_at__lte=call.arrived_at)
    repeats.refuse_if_any(files.filter(_newer(call, "received_at")))


def _refuse_if_newer_request(call: Call, delivery: Delivery, keys: set[tuple[str, str]] | None) -> None:
    """Refuse a call that would overrule a newer request. One that arrived after it is safe from it.

    `keys` is None for a file, whose rows are not read yet. Nor are a queued file's.
    """
    _refuse_if_newer_file(call, delivery, kinds.REQUESTS, [Upload.State.QUEUED])
    before = delivery.requests.filter(broker=call.broker, submitted_at__lte=call.arrived_at)
    newer = before.filter(_newer(call, "submitted_at"))
    found = set(newer.values_list("client", "symbol"))
    if found := found if keys is None else found & keys:
        named = listing(" ".join(key) for key in sorted(found))
        raise Overtaken(Message("Newer requests are on record for %(keys)s.", keys=named))


def make(token: Token, made_at: datetime, content: Any, act: Callable[[], int]) -> tuple[Call, bool]:
    """Carry out, once, a call that overrules nothing. `act` returns the id of what it made."""

    def keep(call: Call) -> None:
        call.made_id = act()

    return _once(token.broker, None, made_at, lambda: content, keep)


def send_file(
    token: Token,
    delivery: Delivery | None,
    made_at: datetime,
    kind: str,
    data: bytes,
    name: str,
    confirmed: bool,
) -> tuple[Call, bool]:
    def act(call: Call) -> None:
        if delivery and kind == kinds.REQUESTS:
            _refuse_if_newer_request(call, delivery, None)
        else:
            _refuse_if_newer_file(call, delivery, kind, _COUNTING)
        call.upload = receiving.receive(
            kind,
            data,
            name,
            token.user,
            delivery,
            token.broker,
            confirmed=confirmed,
            received_at=call.arrived_at,
        )

    # Kept before the lock is taken, since writing a large file is slow.
    return _once(token.broker, delivery, made_at, lambda: [kind, originals.keep(data), confirmed], act)


def send_requests(
    token: Token, delivery: Delivery, made_at: datetime, rows: Sequence[requests.Row]
) -> tuple[Call, bool]:
    def act(call: Call) -> None:
        _refuse_if_newer_request(call, delivery, {row[:2] for row in rows})
        late = requests.enter(delivery, token.broker, token.user, rows, received_at=call.arrived_at)
        call.warnings = [
            warning.to_json() for warning in late or broker_positions.cautions(delivery, token.broker, rows)
        ]

    return _once(token.broker, delivery, made_at, lambda: sorted(rows), act)
