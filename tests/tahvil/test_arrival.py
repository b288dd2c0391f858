"""A request counts from when its last byte arrived, whatever it then waits for."""

import io
import json
import os
import signal
import socket
import sys
import time
from contextlib import ExitStack, closing
from datetime import datetime, timedelta
from unittest import mock

import pytest
from django.db import connection, transaction
from django.test import RequestFactory
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart
from django.utils import timezone

from tahvil.persian.dates import parse_moment
from tahvil.wsgi import application
from tests.settlement.views.desk.support import EXPIRY, REQUESTS, file, words
from tests.settlement.views.desk.test_api import AT, asking, lots, said
from tests.support import drain, refusal
from tests.tahvil.installation import fetch, free_port
from tests.tahvil.servers import direct, needs_nginx, nginx, serving

ASKING = json.dumps({"requests": [{"client": "B", "symbol": "GCAB02C28000", "quantity": 2}]}).encode()
# Of calls about one client and symbol, one that is passed on the way is rightly refused.
APART = [
    ASKING.replace(b'"B"', client).replace(b"28000", strike)
    for client in (b'"A"', b'"B"')
    for strike in (b"27000", b"28000")
]
CLAIMS = dict.fromkeys(("X-Request-Start", "X-Arrived-At", "Date", "Tahvil.Arrived"), "t=1699789000.000")
WAIT, SLACK = 2, timedelta(seconds=1)
CUT = timedelta(milliseconds=1)  # JSON gives no finer time


def test_a_call_in_time_stays_in_time_when_a_late_one_is_carried_out_first(system):
    assert not system.ask(3, "15:14:59", arrives="15:15:02").json()["in_time"]
    assert system.ask(2, "15:14:58").json()["in_time"]
    assert not system.ask(1, "15:14:50", arrives="15:15:03", client="A").json()["in_time"]
    assert system.ask(2, "15:14:57", client="A").json()["in_time"]
    assert system.stands() == {"A": 2, "B": 2}


def test_calls_carried_out_in_the_wrong_order_count_as_they_were_made(system):
    system.ask(3, "15:02")
    assert system.upload("requests", asking(1), "15:01").status_code == 202
    drain()
    assert system.stands() == {"B": 3}
    system.ask(1, "15:03", arrives="15:05")
    system.ask(2, "15:04")
    assert system.stands() == {"B": 2}


def test_a_request_that_arrived_in_time_counts_though_intake_closed_while_it_waited(small, desk, system):
    def arrived(when):
        return mock.patch("tahvil.arrival.now", return_value=parse_moment(f"1402/08/21 {when}"))

    small.file_first_day().close().confirm_figures()
    with arrived("15:15:01"):
        assert "closed" in said(system.ask(1, "15:15:01", "15:17", client="A"), 422)
    with arrived("15:14:59"):
        assert "does not take this kind" in words(
            desk.post(EXPIRY, {"kind": "positions", "file": file(lots(1))}, follow=True)
        )
        desk.post(REQUESTS, {"client": "B", "symbol": "GCAB02C28000", "quantity": 1})
        assert system.ask(1, "15:14:59", "15:17", client="A").json()["in_time"]
    assert small.delivery.requests.filter(submitted_at=parse_moment("1402/08/21 15:14:59")).count() == 2
    assert "out of date" in refusal(small.issue_notices)


def start(connect, system, path, body, content_type="application/json", held_back=0):
    link = connect()
    made = {"Authorization": f"Bearer {system.secret}", "Made-At": timezone.now().isoformat()}
    headers = {**made, **CLAIMS, "Content-Type": content_type, "Content-Length": len(body)}
    link.request("POST", f"/api/v1{AT}/{path}", body[: len(body) - held_back], headers)
    return link


def stamp(link):
    with closing(link):
        answer = json.load(link.getresponse())
    return datetime.fromisoformat(answer.get("counts_from") or answer["received_at"])


@pytest.mark.slow
@pytest.mark.parametrize("proxied", [False, pytest.param(True, marks=needs_nginx)])
def test_the_stamp_is_the_last_bytes_arrival_behind_nginx_and_without_it(
    transactional_db, small, system, tmp_path, proxied
):
    large = encode_multipart(BOUNDARY, {"file": file(asking(1) + "\n" * 8_000_000)})
    with ExitStack() as stack:
        port, server = stack.enter_context(serving())
        connect = stack.enter_context(nginx(tmp_path, port)) if proxied else direct(port)

        with transaction.atomic():  # the one web thread waits for the expiry's lock, and the rest for it
            small.delivery.locked()
            began = timezone.now()
            links = [start(connect, system, "requests", body) for body in APART]
            links.append(start(connect, system, "uploads/requests", large, MULTIPART_CONTENT))
            sent = timezone.now()
            time.sleep(WAIT)
        assert all(began - CUT <= stamp(link) < sent + SLACK for link in links)

        dribbling = start(connect, system, "requests", ASKING, held_back=1)
        assert fetch(port, "/api/v1/me")[0] == 401  # it holds no thread meanwhile
        ended = timezone.now()
        dribbling.send(ASKING[-1:])
        assert stamp(dribbling) >= ended - CUT

        if sys.platform == "linux":  # a process that gets no CPU at all
            os.killpg(server.pid, signal.SIGSTOP)
            try:
                link, sent = start(connect, system, "requests", ASKING), timezone.now()
                padded = start(connect, system, "requests", APART[0] + b" " * 2_000_000)
                time.sleep(WAIT)
            finally:
                os.killpg(server.pid, signal.SIGCONT)
            assert abs(stamp(link) - sent) < SLACK
            assert abs(stamp(padded) - sent) < SLACK  # far more than a socket's usual buffer

        with closing(connect()) as link:
            link.request("POST", f"/api/v1{AT}/requests", headers={"Content-Length": 300 * 2**20})
            answer = link.getresponse()
            assert (answer.status, "too large" in json.load(answer)["problems"][0]["message"]) == (413, True)


@needs_nginx
def test_nginx_logs_no_links_secret_and_tells_the_api_to_try_again(tmp_path, client, db):
    with nginx(tmp_path, free_port()) as connect:  # with Tahvil down
        for path in ("/link/SECRET/", "/v/SECRET/", "/sign-in/", "/api/v1/uploads/1.html"):
            with closing(connect()) as link:
                link.request("GET", path)
                answer = link.getresponse()
                body = answer.read()
    log = (tmp_path / "error.log").read_text()
    assert ("/sign-in/" in log, "SECRET" in log) == (True, False)
    assert client.get("/link/SECRET/")["Referrer-Policy"] == "strict-origin"  # the log quotes referrers too
    assert (answer.status, answer.headers["Content-Type"]) == (503, "application/json")
    assert "repeat the call" in json.loads(body)["problems"][0]["message"]


@pytest.mark.parametrize(
    ("said_of_it", "status"),
    [
        ({"CONTENT_LENGTH": "", "HTTP_TRANSFER_ENCODING": "chunked", "wsgi.input_terminated": True}, "200"),
        ({"CONTENT_LENGTH": str(len(ASKING) + 1)}, "400"),
        ({"CONTENT_LENGTH": "x"}, "400"),
    ],
)
def test_a_body_may_come_in_chunks_but_not_cut_short(small, system, said_of_it, status):
    made = {"Authorization": f"Bearer {system.secret}", "Made-At": timezone.now().isoformat()}
    environ = RequestFactory().post(f"/api/v1{AT}/requests", ASKING, "application/json", headers=made).environ
    answers = []
    with mock.patch.object(connection, "close_if_unusable_or_obsolete"):  # it is in the test's transaction
        application(
            environ | {"wsgi.input": io.BytesIO(ASKING), **said_of_it}, lambda *one: answers.append(one)
        )
    assert (answers[0][0][:3], small.delivery.requests.count()) == (status, int(status == "200"))


@needs_nginx
def test_nginx_does_not_call_a_request_unreceived_once_it_has_handed_it_over(tmp_path):
    with (
        socket.create_server(("127.0.0.1", 0)) as upstream,
        nginx(tmp_path, upstream.getsockname()[1]) as connect,
    ):
        link = connect()
        link.request("POST", f"/api/v1{AT}/requests", ASKING)
        with upstream.accept()[0] as taken:
            taken.recv(2**16)  # and no answer comes
        with closing(link):
            answer = link.getresponse()
            assert (answer.status, answer.headers["Content-Type"]) == (504, "application/json")
            assert "may have been carried out" in json.load(answer)["problems"][0]["message"]
