"""Pages through gunicorn, under load, each signed in as the person who would read it."""

import socket
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from http.client import HTTPConnection
from itertools import cycle, islice
from statistics import quantiles
from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.db import connection
from django.db.models import Count
from django.test import Client as Browser
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from django_otp import DEVICE_ID_SESSION_KEY
from django_otp.plugins.otp_totp.models import TOTPDevice

from settlement.benchmark import staging
from settlement.benchmark.meters import cpu, peak, seconds, until
from settlement.book import clients
from settlement.expiry import allocation, letters, steps
from settlement.models import Broker, BrokerUser, Client
from tahvil.jobs.models import Job
from tahvil.jobs.queue import run_job
from tahvil.processes import running

AT_ONCE = 4  # visitors, each asking again as soon as it has an answer
_READERS = 20  # clients, whose pages differ in length


def signed_in(user: User) -> Browser:
    browser = Browser(SERVER_NAME="127.0.0.1")
    browser.force_login(user, settings.AUTHENTICATION_BACKENDS[-1])
    if user.is_staff:
        session = browser.session
        session[DEVICE_ID_SESSION_KEY] = TOTPDevice.objects.create(user=user).persistent_id
        session.save()
    return browser


def cost(browsers: Sequence[Browser], path: str) -> list[float]:
    """The CPU that each visitor's page takes, once one request has loaded the templates."""

    def get(browser: Browser) -> None:
        assert browser.get(path).status_code == 200, path

    get(browsers[0])
    return [cpu(partial(get, browser)) for browser in browsers]


def _largest_brokers_user() -> User:
    user = User.objects.create_user("desk")
    broker = Broker.objects.annotate(size=Count("clients")).latest("size")
    return BrokerUser.objects.create(user=user, broker=broker).user


def _client_users(run: Any) -> list[Any]:
    chosen = Client.objects.filter(code__in=run.results.filter(due__gt=0).values("client")[:_READERS])
    for client in chosen:
        clients.sign_in_link(client, None)
    return [client.user for client in chosen.all()]


def listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def _load(port: int, path: str, browsers: list[Browser], requests: int) -> dict[str, Any]:
    def get(browser: Browser) -> None:
        with closing(HTTPConnection("127.0.0.1", port, timeout=120)) as link:
            link.request("GET", path, headers={"Cookie": browser.cookies.output([], "", ";")})
            answer = link.getresponse()
            answer.read()
            assert answer.status == 200, f"{path}: {answer.status}"

    warming = 2 * AT_ONCE
    with ThreadPoolExecutor(AT_ONCE) as visitors:
        asking = islice(cycle(browsers), warming + requests)
        times = list(visitors.map(lambda browser: seconds(lambda: get(browser)), asking))
    browsers[0].get(path)
    with CaptureQueriesContext(connection) as queries:
        assert browsers[0].get(path).status_code == 200
        count = len(queries)
    return {"p95": quantiles(times[warming:], n=20, method="inclusive")[-1], "queries": count}


def visit(folder: str, requests: int) -> dict[str, dict[str, Any]]:
    """With intake open and a preview stored, and again once notices are out."""
    office = staging.Office(folder)
    allocation.allocate(Job(user=office.operator), office.delivery.pk)
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    staff = (office.delivery.get_absolute_url(), [signed_in(office.operator)])
    desk = (reverse("desk-expiry", args=[office.delivery.expiry.code]), [signed_in(_largest_brokers_user())])
    with running(["serve", "--bind", f"127.0.0.1:{port}"]) as [server]:
        until(lambda: listening(port), most=120)
        found = {
            "Staff's expiry page, intake open": _load(port, *staff, requests),
            "Largest broker's expiry page, intake open": _load(port, *desk, requests),
        }
        steps.close_intake(office.delivery, office.operator)
        run_job(Job.objects.latest("id").pk)
        steps.issue_notices(office.delivery, office.operator, office.delivery.preview.pk)
        run_job(Job.objects.get(kind=letters.LETTERS_JOB).pk)
        staging.wait()
        readers = list(map(signed_in, _client_users(office.delivery.notice_run)))
        found |= {
            "Staff's expiry page, notices out": _load(port, *staff, requests),
            "Largest broker's expiry page, notices out": _load(port, *desk, requests),
            "Client's page, notices out": _load(port, reverse("my-page"), readers, requests),
        }
        return {name: {**page, "memory": peak(server.pid)} for name, page in found.items()}
