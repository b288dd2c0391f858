from datetime import timedelta

import pytest
from axes.models import AccessAttempt
from django.contrib.auth.models import User
from django.test import Client
from django.utils import timezone

from tahvil.access import links, sessions, throttle
from tahvil.access.address import client_address
from tahvil.trail.models import Record
from tests.tahvil.access.support import history, is_in, sign_in


def fail(client, user, times=5, **meta):
    return [sign_in(client, user, "not it", **meta).status_code for _ in range(times)]


def test_signing_in_and_out_is_in_the_trail(client, clerk):
    fail(client, clerk, 1)
    sign_in(client, clerk)
    assert is_in(client)
    client.post("/sign-out/")
    assert not is_in(client)
    assert history(clerk) == ["Wrong password", "Signed in", "Signed out"]
    assert Record.objects.first().after == {"address": "127.0.0.1"}


def test_an_unknown_name_stays_out_of_the_trail(client):
    assert "is wrong" in sign_in(client, "a password typed in the wrong box").text
    assert not Record.objects.exists()


def test_five_wrong_passwords_pause_even_the_right_one(client, clerk):
    assert fail(client, clerk, 7) == [200] * 4 + [429] * 3
    assert "Too many wrong passwords" in sign_in(client, clerk).text
    assert not is_in(client)
    assert history(clerk) == ["Wrong password"] * 4 + ["Locked out"]
    assert "not it" not in AccessAttempt.objects.get().post_data

    AccessAttempt.objects.update(attempt_time=timezone.now() - timedelta(minutes=16))
    sign_in(client, clerk)
    assert is_in(client)


def test_behind_a_proxy_only_the_guesser_is_locked_out(client, clerk, settings):
    settings.TAHVIL_PROXIES = 1
    fail(client, clerk, HTTP_X_FORWARDED_FOR="127.0.0.7")
    assert sign_in(client, clerk, HTTP_X_FORWARDED_FOR="127.0.0.9, 127.0.0.7").status_code == 429
    assert sign_in(client, clerk, HTTP_X_FORWARDED_FOR="127.0.0.8").status_code == 302


@pytest.mark.parametrize(
    ("proxies", "header", "address"),
    [
        (0, "127.0.0.7", "127.0.0.1"),
        (1, "127.0.0.6, 127.0.0.7", "127.0.0.7"),
        (2, "127.0.0.5, 127.0.0.6, 127.0.0.7", "127.0.0.6"),
        (2, "127.0.0.7", "127.0.0.1"),
        (1, "nonsense", "127.0.0.1"),
    ],
)
def test_only_what_our_proxies_wrote_is_believed(rf, settings, proxies, header, address):
    settings.TAHVIL_PROXIES = proxies
    assert client_address(rf.get("/", HTTP_X_FORWARDED_FOR=header)) == address


def test_one_address_cannot_try_name_after_name(client, clerk, monkeypatch):
    monkeypatch.setattr(throttle, "ADDRESS_LIMIT", 3)
    for name in "abc":
        fail(client, name, 1)
    assert sign_in(client, clerk).status_code == 429
    assert sign_in(client, clerk, REMOTE_ADDR="127.0.0.2").status_code == 302


def test_a_link_works_once_and_only_when_confirmed(client, clerk):
    user = User.objects.create_user("client-1")
    link = links.issue(user, clerk)
    assert client.get(link).status_code == 200
    assert "_auth_user_id" not in client.session
    assert client.post(link).status_code == 302
    assert client.session["_auth_user_id"] == str(user.pk)
    assert Client().post(link).status_code == 410
    assert history(user) == ["Issued a sign-in link", "Signed in by a link"]
    for page in ("/account/", "/account/password/", "/account/codes/"):
        assert client.get(page).status_code == 403


def test_a_replaced_or_old_link_is_dead(client):
    user = User.objects.create_user("client-1")
    first = links.issue(user, None)
    old = links.issue(user, None, lifetime=timedelta(0))
    assert [client.post(link).status_code for link in (first, old)] == [410, 410]


def age(client, began, seen):
    session = client.session
    session[sessions.BEGAN] -= began.total_seconds()
    session[sessions.SEEN] -= seen.total_seconds()
    session.save()


def test_an_idle_session_ends(client, clerk):
    sign_in(client, clerk)
    assert client.session.get_expire_at_browser_close()
    for _ in range(2):
        age(client, timedelta(minutes=50), timedelta(minutes=50))
        assert is_in(client)
    age(client, timedelta(minutes=61), timedelta(minutes=61))
    assert "Your session has ended" in client.get("/account/", follow=True).text
    assert not is_in(client)


def test_a_busy_session_ends_too(client, clerk):
    sign_in(client, clerk)
    age(client, timedelta(hours=12), timedelta(0))
    assert client.get("/admin/").status_code == 302
    assert not is_in(client)


def test_a_clients_session_lasts_from_notice_to_receipt(client):
    client.post(links.issue(User.objects.create_user("client-1"), None))
    for days, signed_in in ((6, True), (1, False)):
        age(client, timedelta(days), timedelta(days))
        assert client.get("/sign-in/").context["user"].is_authenticated is signed_in
