"""Settings, logs and headers, as an operator meets them."""

import json
import logging

import pytest
from django.contrib.auth.models import User
from django.test import Client

from tahvil import environment, logs
from tahvil.access import links
from tests.tahvil.installation import Installation

STRICT = ("check", "--deploy", "--fail-level", "WARNING")


@pytest.fixture
def site(tmp_path):
    with Installation(tmp_path / "home", TAHVIL_URL="https://tahvil.example") as site:
        yield site


def test_a_new_installation_is_clean_with_keys_of_its_own(site, install):
    assert "no issues (0 silenced)" in site.run(*STRICT)
    facts = "from django.conf import settings as s;"
    facts += "print(s.TAHVIL_STAFF_NEED_CODES, s.AXES_ENABLED, s.SECRET_KEY)"
    ours, theirs = site.python(facts).split(), install("other").python(facts).split()
    assert ours[:2] == ["True", "True"]
    assert ours[2] != theirs[2]
    assert (site.home / "secret.key").stat().st_mode & 0o077 == 0


def test_a_demo_or_a_mistyped_path_fails_the_check(site):
    said = site.refusal(*STRICT, TAHVIL_DEMO="1", TAHVIL_SIGNING_KEY=str(site.home / "mine.pem"))
    assert "This is a demo" in said
    assert "There is no signing key" in said


def test_a_bad_setting_is_named(site):
    assert site.refusal("init", TAHVIL_URL="tahvil.example").startswith("TAHVIL_URL must be")


@pytest.mark.parametrize(
    ("value", "read"),
    [
        ("yes", environment.flag),
        ("-1", lambda name: environment.whole(name, 1)),
        ("0", lambda name: environment.positive(name, 1)),
        ("nan", lambda name: environment.positive(name, 1)),
        ("[]", environment.mapping),
        ("https://tahvil.example/path", lambda name: environment.origin(name, "")),
    ],
)
def test_bad_values_are_refused(monkeypatch, value, read):
    monkeypatch.setenv("TAHVIL_X", value)
    with pytest.raises(environment.BadSetting, match="TAHVIL_X must be"):
        read("TAHVIL_X")


def test_each_request_is_one_json_line_without_the_links_secret(client, db, caplog):
    caplog.set_level(logging.INFO)
    user = User.objects.create_user("client-1")
    link = links.issue(user, None)
    client.post(link)
    client.post(link)
    lines = [logs.Json().format(record) for record in caplog.records]
    assert link.split("/")[-2] not in "".join(lines)
    first = next(entry for entry in map(json.loads, lines) if entry["logger"] == "tahvil.requests")
    assert first.keys() >= {"time", "level", "ms", "address"}
    assert (first["path"], first["status"], first["user"]) == ("/link/.../", 302, str(user.pk))


def test_pages_may_load_only_from_our_own_origin(client, db):
    for page in ("/sign-in/", "/logo", "/static/tahvil/logo.svg", "/no-such-page/"):
        assert client.get(page)["Content-Security-Policy"].startswith("default-src 'self';")


def test_a_stale_form_gets_a_page_of_ours(db, english):
    page = Client(enforce_csrf_checks=True).post("/sign-in/")
    assert (page.status_code, "This form has expired" in page.text) == (403, True)
