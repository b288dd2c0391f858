"""Clients' sign-in codes: ask for one by national ID, send it to each number on file, and check it."""

import secrets
from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from ipaddress import IPv6Address, ip_network
from typing import NamedTuple

from django.conf import settings
from django.db import connection, transaction
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext_noop

from settlement.messages import kinds, numbers
from settlement.models import Client
from settlement.portal.models import Code, CodeRequest
from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.message import Message, Refused
from tahvil.outbox import alarms, gateways, posting
from tahvil.outbox.models import Channel
from tahvil.outbox.posting import Note, Recipient
from tahvil.shadow.models import Shadow

CODE_JOB = gettext_noop("Making a sign-in code")
DIGITS, MOST_TRIES, LIFETIME = 6, 5, timedelta(minutes=5)
_MOST_NUMBERS = 5  # of one person
_MINUTE, _HOUR, _DAY = timedelta(minutes=1), timedelta(hours=1), timedelta(days=1)
# What one person's requests have in common, and how many of them a period allows.
LIMITS = (
    (("national_id", "address"), 1, _MINUTE),
    (("national_id", "address"), 5, _HOUR),
    (("national_id",), 10, _HOUR),
    (("national_id",), 20, _DAY),
)
_PER_SUBSCRIBER = 60  # an hour, from one block of IPv6
_LOCK = 0x7461_6876  # any number that no other lock in this database uses


class Proof(NamedTuple):
    """Whoever holds it gave this national ID, and read a code on this phone."""

    national_id: str
    mobile: str


def is_on() -> bool:
    return bool(settings.TAHVIL_DEMO) or (gateways.sends(Channel.SMS) and not Shadow.is_on())


def _open_to_codes(national_id: str) -> QuerySet[Client]:
    return Client.objects.filter(national_id=national_id).exclude(mobile="").exclude(user__is_active=False)


def accounts(proof: Proof) -> QuerySet[Client]:
    """The accounts that a proof opens now: the person's, and of those only the ones with that number."""
    return _open_to_codes(proof.national_id).filter(mobile=proof.mobile).select_related("broker", "user")


def _one_at_a_time() -> None:
    """Hold other counters back until this transaction ends. On SQLite it is the only writer anyway."""
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_xact_lock(%s)", [_LOCK])


def _network(address: str | None) -> str:
    """The address or, in IPv6, the /64 that one subscriber has."""
    if not address or ":" not in address:
        return address or ""
    return str(IPv6Address(address).ipv4_mapped or ip_network(f"{address}/64", strict=False))


def _waits(asked: Mapping[str, str], now: datetime) -> Iterator[timedelta]:
    """For each limit that is reached, how long until it allows another request.

    A carrier's users share addresses of IPv4, so those are allowed many, and a code that is used costs none.
    """
    requests = CodeRequest.objects.order_by("-created_at")
    limits = [
        (requests.filter(**{name: asked[name] for name in shared}), most, period)
        for shared, most, period in LIMITS
    ]
    per_address = _PER_SUBSCRIBER if ":" in asked["address"] else settings.TAHVIL_CODES_PER_ADDRESS
    limits.append((requests.filter(address=asked["address"], used=False), per_address, _HOUR))
    for alike, most, period in limits:
        times = alike.filter(created_at__gt=now - period).values_list("created_at", flat=True)
        for oldest in times[most - 1 : most]:
            yield oldest + period - now


@transaction.atomic
def ask(national_id: str, address: str | None) -> CodeRequest:
    """Take a request for a code. A job looks the person up, so no answer or delay shows who is a client."""
    _one_at_a_time()
    now, asked = timezone.now(), {"national_id": national_id, "address": _network(address)}
    if waits := list(_waits(asked, now)):
        minutes = max(waits) // _MINUTE + 1
        raise Refused(
            Message("Too many codes were asked for. Minutes to wait: %(minutes)s.", minutes=minutes)
        )
    request = CodeRequest.objects.create(**asked)
    queue.enqueue(CODE_JOB, request, request_id=request.pk)
    return request


def _digest(request: CodeRequest, code: str) -> str:
    return salted_hmac("settlement.portal.codes", f"{request.pk}:{code}", algorithm="sha256").hexdigest()


@transaction.atomic
def send(job: Job, request_id: int) -> None:
    """Post a different code to each of the person's numbers, so that a code proves one of them."""
    _one_at_a_time()
    now = timezone.now()
    CodeRequest.objects.filter(created_at__lt=now - _DAY).delete()
    request = CodeRequest.objects.filter(pk=request_id, created_at__gt=now - LIFETIME, codes=None).first()
    if request is None:
        return
    numbers.announce_changes(Client.objects.filter(national_id=request.national_id))
    by_number: dict[str, Client] = {}
    for client in _open_to_codes(request.national_id).select_related("broker").order_by("pk"):
        by_number.setdefault(client.mobile, client)
    chosen = list(by_number.values())[:_MOST_NUMBERS]
    unused = Code.objects.filter(request__created_at__gt=now - _HOUR, request__used=False).count()
    if chosen and unused + len(chosen) > (most := settings.TAHVIL_CODES_PER_HOUR):
        alarms.alarm("codes", Message("Sign-in codes have reached their cap of %(most)s an hour.", most=most))
        return
    notes = []
    drawn = secrets.SystemRandom().sample(range(10 ** (DIGITS - 1), 10**DIGITS), len(chosen))
    for client, code in zip(chosen, map(str, drawn), strict=True):
        Code.objects.create(request=request, mobile=client.mobile, digest=_digest(request, code))
        to = Recipient(client=client.code, broker=client.broker.code, mobile=client.mobile)
        notes.append(Note(to, {"code": code}, until=request.created_at + LIFETIME))
    posting.post(kinds.SIGN_IN_CODE, f"codes:{request.pk}", notes)


@transaction.atomic
def check(request_id: int, code: str) -> Proof | None:
    """Use a code up and return what it proves, or None for a wrong one. A spent request is refused."""
    live = CodeRequest.objects.filter(
        used=False, tries__lt=MOST_TRIES, created_at__gt=timezone.now() - LIFETIME
    )
    request = live.select_for_update().filter(pk=request_id).first()
    if request is None:
        raise Refused(Message("This code no longer works. Ask for a new one."))
    right = request.codes.filter(digest=_digest(request, code)).first()
    request.tries, request.used = request.tries + 1, right is not None
    request.save()
    return Proof(request.national_id, right.mobile) if right else None
