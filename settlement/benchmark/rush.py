"""The last two seconds before a real deadline: every broker sends requests while a large file arrives."""

import json
import random
import socket
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import datetime, timedelta
from http.client import HTTPConnection
from typing import Any, NamedTuple
from urllib.parse import urlencode

from django.contrib.auth.models import User
from django.core.files.base import ContentFile
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart
from django.urls import reverse
from django.utils import timezone

from contracts.models import Expiry, SpecVersion
from settlement.api_base import tokens
from settlement.benchmark import pages, staging
from settlement.benchmark.meters import peak, until
from settlement.benchmark.rows import Row, duration
from settlement.expiry import sources
from settlement.files import kinds
from settlement.models import Broker, BrokerUser, Client, Delivery, Upload
from settlement.rules.expiry.requests import late_from
from tahvil.persian.dates import day_of
from tahvil.processes import running

CALLS = 3  # by each broker
RUSH_SECONDS = 2
_CSRF = "x" * 32


class Call(NamedTuple):
    path: str
    body: bytes
    headers: dict[str, str]
    early: float  # how many seconds before the deadline it is to be sent


def _user_of(broker: Broker) -> User:
    return BrokerUser.objects.create(user=User.objects.create_user(f"desk-{broker.code}"), broker=broker).user


def _bearer(user: User) -> dict[str, str]:
    secret = tokens.make_for_broker(user.desk.broker, user, "Benchmark")
    return {"Authorization": f"Bearer {secret}", "Made-At": timezone.now().isoformat()}


def _requests(delivery: Delivery, brokers: int) -> list[Call]:
    """Half of the brokers use the API, and half the desk's form. A request's quantity is its number."""
    code, chance = delivery.expiry.code, random.Random(1402)
    symbols, calls = delivery.expiry.series.values_list("symbol", flat=True)[:CALLS], list[Call]()
    for number in range(brokers):
        broker = Broker.objects.create(code=f"R{number}", name=f"R{number}")
        user, client = _user_of(broker), Client.objects.create(code=broker.code, broker=broker, name="-")
        session = pages.signed_in(user).cookies.output([], "", ";")
        for symbol in symbols:
            row = {"client": client.code, "symbol": symbol, "quantity": len(calls) + 1}
            if number % 2:
                path, body = reverse("api:send_requests", args=[code]), json.dumps({"requests": [row]})
                headers = {**_bearer(user), "Content-Type": "application/json"}
            else:
                path, body = reverse("desk-requests", args=[code]), urlencode(row)
                headers = {
                    "Cookie": f"{session}; csrftoken={_CSRF}",
                    "X-CSRFToken": _CSRF,
                    "Content-Type": "application/x-www-form-urlencoded",
                }
            calls.append(Call(path, body.encode(), headers, chance.uniform(0, RUSH_SECONDS)))
    return calls


def _fall_due(office: staging.Office, seconds: int) -> tuple[Delivery, datetime]:
    """Bring the deadline to a few seconds from now. Gives the first instant that is late."""
    delivery, due = office.delivery, timezone.localtime().replace(microsecond=0) + timedelta(seconds=seconds)
    Expiry.objects.filter(pk=delivery.expiry_id).update(last_trading_day=day_of(due))
    SpecVersion.objects.update(last_session_ends=due.time(), request_minutes=0)
    delivery = Delivery.objects.get(pk=delivery.pk)
    assert sources.deadlines(delivery).requests == due
    return delivery, late_from(due)


def _send(port: int, call: Call, late: float) -> tuple[float, float]:
    """When its last byte left, and when its answer had come."""
    time.sleep(max(late - call.early - time.time(), 0))
    with closing(HTTPConnection("127.0.0.1", port, timeout=120)) as link:
        link.request("POST", call.path, call.body, call.headers)
        sent, answer = time.time(), link.getresponse()
        said = answer.read()
        assert answer.status in (200, 202, 302), f"{call.path}: {answer.status} {said[:300]!r}"
    return sent, time.time()


def rush(folder: str, brokers: int) -> dict[str, Any]:
    """`folder` is a market of one broker, whose positions are the large file."""
    office = staging.Office(folder)
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with staging.worker("work"), running(["serve", "--bind", f"127.0.0.1:{port}"]) as [server]:
        office.file(kinds.CLIENTS)
        file = Call(
            reverse("api:send_file", args=[office.delivery.expiry.code, kinds.POSITIONS]),
            encode_multipart(
                BOUNDARY, {"file": ContentFile(office.folder.content(kinds.POSITIONS), "a.csv")}
            ),
            {**_bearer(_user_of(Broker.objects.get())), "Content-Type": MULTIPART_CONTENT},
            RUSH_SECONDS,
        )
        calls = [file, *_requests(office.delivery, brokers)]
        until(lambda: pages.listening(port), most=120)
        delivery, late = _fall_due(office, RUSH_SECONDS + 2)
        with ThreadPoolExecutor(len(calls)) as senders:
            times = list(senders.map(lambda call: _send(port, call, late.timestamp()), calls))
        staging.wait()
        memory = peak(server.pid)
    upload = Upload.objects.get(kind=kinds.POSITIONS, state=Upload.State.ACCEPTED)
    stamps = dict(delivery.requests.values_list("quantity", "submitted_at"))
    assert len(stamps) == len(calls) - 1
    early = [stamp for number, stamp in stamps.items() if times[number][0] <= late.timestamp() - 1]
    return {
        "calls": len(stamps),
        "rows": upload.rows,
        "early": len(early),
        "late": sum(stamp >= late for stamp in early),
        "lag": max(stamp.timestamp() - times[number][0] for number, stamp in stamps.items()),
        "file_lag": upload.received_at.timestamp() - times[0][0],
        "answer": max(answered - sent for sent, answered in times),
        "memory": memory,
    }


def rows(found: dict[str, Any], brokers: int) -> Iterator[Row]:
    what = f"{brokers} brokers send {found['calls']} requests in the last {RUSH_SECONDS} s"
    yield Row(
        f"{what}, beside a file of {found['rows']:,} rows",
        f"{found['late']} late of the {found['early']} sent a second early",
        target="none late",
        met=found["early"] > 0 and not found["late"],
        memory=found["memory"],
    )
    lag, file_lag, answer = (duration(max(found[name], 0)) for name in ("lag", "file_lag", "answer"))
    yield Row(
        "From sending to its stamp, at most", f"{lag}; the file, {file_lag}", f"to its answer: {answer}"
    )
