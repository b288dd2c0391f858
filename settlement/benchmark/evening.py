"""The busiest evening: every client is sent a notice, while some sign in and some get a margin call."""

import os
import socket
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection
from statistics import median, quantiles
from typing import Any

from django.conf import settings
from django.urls import reverse

from settlement.benchmark import gateway, pages, staging
from settlement.benchmark.meters import peak, until
from settlement.benchmark.rows import Row, duration
from settlement.messages import kinds
from settlement.models import Broker, Client
from settlement.portal.codes import CODE_JOB
from tahvil.jobs.models import Job
from tahvil.outbox import posting
from tahvil.outbox.kinds import Kind
from tahvil.outbox.models import Channel, Outgoing, State
from tahvil.outbox.posting import Note, Recipient
from tahvil.persian.identifiers import is_national_id
from tahvil.processes import running

_CODES_A_SECOND = 10
_CSRF = "x" * 32


def _register(count: int) -> list[Client]:
    broker = Broker.objects.create(code="001", name="کارگزاری نمونه")
    clients = []
    for place in range(count):
        national_id = next(filter(is_national_id, (f"1{place:08}{check}" for check in range(10))))
        mobile = f"0912{place:07}"
        known = {"national_id": national_id, "mobile": mobile, "known_mobile": mobile}
        clients.append(Client(broker=broker, code=f"C{place}", name="-", **known))
    return Client.objects.bulk_create(clients, 2000)


def _tell(kind: Kind, clients: Sequence[Client]) -> float:
    """Post a message of sample values to each client, and return when they were queued."""
    values = {blank.name: blank.sample for blank in kind.blanks}
    notes = (Note(Recipient(client=one.code, broker="001", mobile=one.mobile), values) for one in clients)
    posting.post(kind, "benchmark", notes)
    return time.time()


def _ask_for_code(port: int, client: Client, address: str, at: float) -> None:
    time.sleep(max(at - time.time(), 0))
    headers = {
        "Cookie": f"csrftoken={_CSRF}",
        "X-CSRFToken": _CSRF,
        "X-Forwarded-For": address,
        "Content-Type": "application/x-www-form-urlencoded",
    }
    with closing(HTTPConnection("127.0.0.1", port, timeout=120)) as link:
        link.request("POST", reverse("client-sign-in"), f"national_id={client.national_id}", headers)
        status = link.getresponse().status
    assert status == 302, f"A request for a code was answered with {status}"


def _address(place: int) -> str:
    """Every third client is behind one carrier's address. These are only written in a header."""
    return "192.0.2.1" if place % 3 == 0 else f"10.0.{place // 250}.{place % 250}"


def _use(sms: gateway.SlowGateway) -> None:
    """Have this process and its children send to the stand-in, and take a proxy's word for an address."""
    settings.TAHVIL_SMS_GATEWAY = "tahvil.outbox.gateways.kavenegar.Kavenegar"
    os.environ.update(
        TAHVIL_SMS_URL=sms.url,
        TAHVIL_SMS_KEY="made-up",
        TAHVIL_PROXIES="1",
        TAHVIL_LOG_LEVEL="ERROR",
    )


def evening(notices: int, codes: int) -> dict[str, Any]:
    """Run it against a real web server, worker and sweeper. A tenth as many as sign in get a margin call."""
    clients = _register(notices)
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with gateway.SlowGateway() as sms:
        _use(sms)
        serve = ["serve", "--bind", f"127.0.0.1:{port}"]
        with (
            running(serve, ["sweep"]),
            staging.worker("outside", 2) as worker,
            ThreadPoolExecutor(50) as phones,
        ):
            until(lambda: pages.listening(port), most=120)
            noticed = _tell(kinds.NOTICE, clients)
            asked = {one.code: noticed + place / _CODES_A_SECOND for place, one in enumerate(clients[:codes])}
            asking = [
                phones.submit(_ask_for_code, port, one, _address(place), asked[one.code])
                for place, one in enumerate(clients[:codes])
            ]
            time.sleep(codes / _CODES_A_SECOND / 4)
            called = _tell(kinds.MARGIN_CALL, clients[-codes // 10 :])
            for one in asking:
                one.result()
            until(lambda: staging.idle(Job.objects.filter(kind=CODE_JOB)), 1)
            until(lambda: not Outgoing.objects.filter(state__in=[State.QUEUED, State.SENDING]).exists(), 1)
            memory = peak(worker)
    taken_at = {one.local_id: one.at for one in sms.taken}
    times: dict[str, dict[str, float]] = {}
    for row in Outgoing.objects.filter(channel=Channel.SMS).iterator():
        if row.local_id in taken_at:
            times.setdefault(row.kind, {})[row.client] = taken_at[row.local_id]
    return {
        "codes": [at - asked[client] for client, at in times[kinds.SIGN_IN_CODE.name].items()],
        "calls": [at - called for at in times[kinds.MARGIN_CALL.name].values()],
        "notices": [at - noticed for at in times[kinds.NOTICE.name].values()],
        "posted": notices + codes + codes // 10,
        "taken": len(taken_at),
        "twice": sum(count > 1 for count in Counter(one.local_id for one in sms.taken).values()),
        "memory": memory,
    }


def _within(most: int, what: str, waits: list[float], expected: int) -> Row:
    late = quantiles(waits, n=20, method="inclusive")[-1]
    met = late <= most and len(waits) == expected
    return Row(what, duration(late), f"median: {duration(median(waits))}", target=f"≤ {most} s", met=met)


def rows(found: dict[str, Any], notices: int, codes: int) -> Iterator[Row]:
    last = max(found["notices"])
    yield Row(
        f"{notices:,} notices by a gateway that takes a second and sometimes hangs, to the last",
        duration(last),
        f"one at a time: over {notices * gateway.ANSWER_SECONDS:,} s",
        target="≤ 600 s",
        met=last <= 600 and len(found["notices"]) == notices,
        memory=found["memory"],
    )
    what = f"Meanwhile, {codes:,} sign-in codes in {codes // _CODES_A_SECOND} s, 95th percentile"
    yield _within(10, what, found["codes"], codes)
    yield _within(10, f"Meanwhile, {codes // 10} margin calls, 95th percentile", found["calls"], codes // 10)
    missing = found["posted"] - found["taken"]
    yield Row(
        f"Of those {found['posted']:,} messages",
        f"{missing} not sent, {found['twice']} sent twice",
        target="each once",
        met=not missing and not found["twice"],
    )
