"""Settings, logs and headers, as an operator meets them."""

import json
import logging
import re
import runpy
import shutil
import sys
import tomllib
from importlib.metadata import packages_distributions
from itertools import chain

import pytest
from django.contrib.auth.models import User
from django.core.management import call_command
from django.db.migrations.recorder import MigrationRecorder
from django.test import Client
from django.utils import timezone
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tahvil import environment, logs
from tahvil.access import links
from tahvil.health import store
from tahvil.health.models import Pulse
from tests.support import ROOT, refusal
from tests.tahvil.installation import Installation

STRICT = ("check", "--deploy", "--fail-level", "WARNING")


@pytest.fixture
def site(tmp_path):
    with Installation(tmp_path / "home", TAHVIL_URL="https://tahvil.example") as site:
        yield site


@pytest.mark.slow
@pytest.mark.sqlite
def test_a_new_installation_is_clean_with_keys_of_its_own(site, install):
    assert "no issues (0 silenced)" in site.run(*STRICT)
    facts = "from django.conf import settings as s;"
    facts += "print(s.TAHVIL_STAFF_NEED_CODES, s.AXES_ENABLED, s.SECRET_KEY)"
    ours, theirs = site.python(facts).split(), install("other").python(facts).split()
    assert ours[:2] == ["True", "True"]
    assert ours[2] != theirs[2]
    assert (site.home / "secret.key").stat().st_mode & 0o077 == 0


@pytest.mark.slow
@pytest.mark.sqlite
def test_a_demo_or_a_mistyped_path_fails_the_check(site):
    said = site.refusal(*STRICT, TAHVIL_DEMO="1", TAHVIL_SIGNING_KEY=str(site.home / "mine.pem"))
    assert "This is a demo" in said
    assert "There is no signing key" in said


def test_a_bad_setting_is_named(site):
    assert site.refusal("init", TAHVIL_URL="tahvil.example").startswith("TAHVIL_URL must be")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("DATABASE_URL", "postgres://tahvil:pass/word@127.0.0.1/tahvil"),
        ("DATABASE_URL", "postgres://[::1/tahvil"),
        ("DATABASE_URL", "sqlite://"),
        ("REDIS_URL", "redis://127.0.0.1:port/0"),
        ("REDIS_URL", "redis://127.0.0.1:1/first"),
        ("REDIS_URL", "rediss://127.0.0.1:1/0?ssl_cert_reqs=perhaps"),
        ("TAHVIL_URL", "https://tahvil.example:port"),
    ],
)
def test_a_malformed_address_is_named_and_not_shown(monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    with pytest.raises(environment.BadSetting, match=f"{name} must be") as caught:
        runpy.run_path(ROOT / "tahvil/settings.py")
    assert value not in str(caught.value)


@pytest.mark.slow
def test_commands_speak_persian_in_a_locale_that_cannot(site, tmp_path):
    folder = shutil.copytree(ROOT / "examples/coin-small", tmp_path / "سکه")
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "DATABASE_URL": ""}
    assert "سکه0211پ02" in site.run("rehearse", folder, "--json", **ascii_only)
    (folder / "cash.csv").write_text("client,balance\nA,هیچ\n", "utf-8")
    assert "هیچ" in site.refusal("rehearse", folder, **ascii_only)


def test_stopping_the_target_waits_for_each_service():
    """systemd stops units in the reverse of their order, so the target goes last only if it came first."""
    units = ROOT / "deploy/systemd"
    wanted = re.search("^Wants=(.*)", (units / "tahvil.target").read_text(), re.M)[1].split()
    assert {f"tahvil-worker@{name}.service" for name in ("work", "print", "outside")} < set(wanted)
    for name in wanted:
        text = (units / re.sub(r"@\w+", "@", name)).read_text()
        assert "PartOf=tahvil.target" in text
        assert re.search(r"^After=.*\btahvil\.target", text, re.M)


def test_init_changes_no_table_under_a_running_worker(db):
    Pulse.objects.create(process="7@another-host", duty="print", seen_at=timezone.now())
    call_command("init", verbosity=0)  # with nothing to migrate, it may run beside them
    MigrationRecorder.Migration.objects.filter(app="sessions").delete()
    assert "7@another-host" in refusal(call_command, "init")


def test_a_second_host_makes_no_key_or_store_of_its_own(db, settings, tmp_path):
    """A web server seals too: the letter that a client asks for, and each daily workbook."""
    store.mark()
    settings.TAHVIL_HOME, settings.TAHVIL_SIGNING_KEY = tmp_path, tmp_path / "signing.pem"
    said = refusal(call_command, "serve", bind=f"unix:{tmp_path}/web")
    assert ("Copy signing.pem" in said, "Copy secret.key" in said) == (True, True)
    assert "Copy secret.key" in refusal(call_command, "sweep")
    settings.MEDIA_ROOT = tmp_path / "its own"
    assert "must reach the same store" in refusal(call_command, "sweep")


def test_every_library_that_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    wanted = [*project["dependencies"], *chain(*project.get("optional-dependencies", {}).values())]
    declared = {canonicalize_name(Requirement(each).name) for each in wanted}
    ours = {"tahvil", "contracts", "settlement"}
    sources = (path.read_text("utf-8") for package in ours for path in (ROOT / package).rglob("*.py"))
    statement = re.compile(r"^ *(?:from (\w+)[\w.]* import |import (\w+)[\w.]*(?:$| as |  #))", re.M)
    imported = {first or second for text in sources for first, second in statement.findall(text)}
    imported -= {*ours, *sys.stdlib_module_names}
    imported -= {"django_stubs_ext", "polib", "playwright"}  # for mypy, developers and the benchmark
    assert "django" in imported
    owners = packages_distributions()
    assert {name for name in imported if not declared & set(map(canonicalize_name, owners[name]))} == set()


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
