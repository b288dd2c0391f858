"""Rate limits, and what no database should be asked."""

import time

import pytest
from django.db import connection
from django.test import Client

from tahvil.access import rates
from tests.settlement.views.desk.test_api import System, said


@pytest.fixture
def minute(settings, monkeypatch, db, english):
    """Limits of three. Calling it lets a minute pass."""
    real, passed = time.monotonic, []
    settings.TAHVIL_RATES = {"api": 3, "verify": 3, "sign-in": 3}
    monkeypatch.setattr(time, "monotonic", lambda: real() + 60 * len(passed))
    rates.forget()
    yield lambda: passed.append(1)
    rates.forget()


def test_a_token_that_polls_too_fast_waits_but_can_still_send_requests(desk, system, minute):
    assert [system.get("/me").status_code for _ in range(3)] == [200] * 3
    assert "Too many" in said(refused := system.get("/me"), 429)
    assert 0 < int(refused["Retry-After"]) <= 60
    assert system.ask(2, "15:00").json()["in_time"]
    assert System(desk, "Another").get("/me").status_code == 200
    minute()
    assert system.get("/me").status_code == 200


def test_wrong_tokens_are_limited_by_address_and_shut_no_broker_out(system, minute):
    tries = [Client().get("/api/v1/me", headers={"Authorization": f"Bearer {n}"}) for n in range(4)]
    assert [one.status_code for one in tries] == [401, 401, 401, 429]
    assert system.get("/me").status_code == 200


@pytest.mark.parametrize(
    ("method", "path"),
    [("GET", "/v/none/"), ("POST", "/sign-in/"), ("POST", "/sign-in/code/"), ("GET", "/link/x/")],
)
def test_verifying_and_signing_in_are_limited_by_address(client, minute, method, path):
    def status(address, claimed=""):
        return client.generic(method, path, REMOTE_ADDR=address, HTTP_X_FORWARDED_FOR=claimed).status_code

    usual = status("2001:db8::1")
    assert [status(f"2001:db8::{n}", f"192.0.2.{n}") for n in (2, 3, 4)] == [usual, usual, 429]
    assert status("192.0.2.1") == usual
    assert "Seconds to wait" in client.generic(method, path, REMOTE_ADDR="2001:db8::1").text


def test_a_nul_never_reaches_the_database(client, operator, english):
    def look(execute, sql, values, *rest):
        assert "\\x00" not in repr(values)
        return execute(sql, values, *rest)

    client.force_login(operator)
    with connection.execute_wrapper(look):
        for path in ("/v/a%00/", "/link/a%00/", "/admin/settlement/client/a%00/change/"):
            assert client.get(path).status_code == 404
        assert client.get("/admin/settlement/client/?shareholder_code=%00").status_code == 200
        assert client.post("/admin/contracts/expiry/1/series/", {"delist": "\0"}).status_code in (302, 404)


def test_a_page_that_refreshes_itself_keeps_no_session_alive(client, operator, settings, monkeypatch):
    client.force_login(operator)
    start, idle = time.time(), settings.TAHVIL_SESSION_IDLE.total_seconds()
    for share, status in ((0.6, 200), (1.2, 302)):
        monkeypatch.setattr(time, "time", lambda share=share: start + share * idle)
        assert client.get("/account/", headers={"X-Background": "1"}).status_code == status
