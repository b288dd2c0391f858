"""With every process alive, health still tells of a bad store, stuck jobs, and what is about to run out."""

import threading
from datetime import timedelta

import pytest
from django.contrib.auth.models import Group
from django.core.files.storage import FileSystemStorage
from django.core.management import call_command
from django.utils import timezone
from prometheus_client.parser import text_string_to_metric_families

from contracts.models import Seeded
from tahvil.health.models import Pulse
from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.printing import documents
from tahvil.printing.models import Document
from tahvil.trail.chain import record
from tests.tahvil.certificates import SIGNS, certified
from tests.tahvil.installation import deploy_check, until

LETTER = documents.Draft("Letter", "documents/letter.html", {}, "letters", "letter")


@pytest.fixture(autouse=True)
def _all_running(db, english, settings, tmp_path):
    settings.REDIS_URL = ""
    settings.CELERY_BROKER_TRANSPORT_OPTIONS = dict.fromkeys(["data_folder_in", "data_folder_out"], tmp_path)
    for duty in ("work", "print", "sweeper"):
        Pulse.objects.create(process="1@private-host", duty=duty, seen_at=timezone.now())


@pytest.fixture
def troubles(client):
    """Each part that is not well, as "down" or "warning"."""

    def ask():
        answer = client.get("/health.json")
        checks = answer.json()["checks"].items()
        down = {name: "down" for name, check in checks if not check["ok"]}
        assert answer.status_code == (503 if down else 200)
        return down | {name: "warning" for name, check in checks if check.get("warning")}

    return ask


@pytest.fixture
def job(monkeypatch):
    """`job("work", minutes=9)` was queued that long ago."""

    def make(line, minutes=0, **facts):
        monkeypatch.setitem(queue._handlers, line, (print, line))
        made = queue.enqueue(line, Group.objects.get_or_create(name="subject")[0])
        times = {f.name for f in Job._meta.fields} & {"created_at", "due_at", "started_at" if facts else ""}
        Job.objects.filter(pk=made.pk).update(**dict.fromkeys(times, ago(minutes=minutes)), **facts)

    return make


def ago(**span):
    return timezone.now() - timedelta(**span)


def test_a_store_that_takes_no_file_is_down_and_fails_the_check(troubles, client, settings, tmp_path):
    assert (troubles(), list(settings.MEDIA_ROOT.glob("*"))) == ({}, [])
    (tmp_path / "private-file").touch()
    settings.MEDIA_ROOT = tmp_path / "private-file/store"  # not even root can write there
    assert troubles() == {"store": "down"}
    assert "private" not in client.get("/health/").text + client.get("/health.json?all").text
    assert "private-file" in deploy_check()["tahvil.E004"]


@pytest.mark.parametrize("store", [{"BACKEND": "no.such.Storage"}, {"OPTIONS": {"no_such_option": 1}}])
def test_a_store_that_cannot_be_built_is_down_and_fails_the_check(troubles, settings, store):
    settings.STORAGES = {**settings.STORAGES, "default": settings.STORAGES["default"] | store}
    assert "TAHVIL_STORE_BACKEND" in deploy_check()["tahvil.E004"]
    assert troubles() == {"store": "down"}


def test_an_empty_folder_in_the_stores_place_is_down(troubles, settings, tmp_path):
    call_command("init", verbosity=0)
    assert troubles() == {}
    settings.MEDIA_ROOT = tmp_path / "not mounted"
    assert troubles() == {"store": "down"}


def test_a_store_without_the_newest_document_is_down(troubles):
    documents.issue([LETTER], "10", Group.objects.create(name="subject"), None)
    Document.objects.update(sha256="0" * 64)
    assert troubles() == {"store": "down"}


def test_a_store_that_hangs_is_down_and_holds_one_thread(troubles, monkeypatch):
    wake, hung = threading.Event(), []
    monkeypatch.setattr("tahvil.health.store._PATIENCE_SECONDS", 0.2)
    monkeypatch.setattr(FileSystemStorage, "open", lambda *_: (hung.append(1), wake.wait(60), 1 / 0))
    try:
        until(lambda: troubles() == {"store": "down"} and hung)
        assert (troubles(), len(hung)) == ({"store": "down"}, 1)
    finally:
        wake.set()
    monkeypatch.undo()
    until(lambda: troubles() == {})


@pytest.mark.parametrize(("minutes", "told"), [(1, None), (6, "warning"), (16, "down")])
def test_a_job_that_runs_on_is_told_though_its_heart_beats(troubles, job, minutes, told):
    job("work", minutes, state="running")
    assert troubles() == ({"running_jobs": told} if told else {})


def test_an_upload_may_not_wait_long_but_letters_may_while_their_queue_moves(troubles, job):
    job("work", 4), job("print", 40)
    assert troubles() == {"waiting_jobs": "down"}
    job("print", 1, state="done")
    assert troubles() == {}
    job("work", 6), job("work", 1, state="done")
    assert troubles() == {"waiting_jobs": "down"}


def test_a_failed_job_is_told_for_a_day(troubles, job):
    job("work", state="failed", finished_at=ago(hours=25))
    assert troubles() == {}
    job("work", state="failed", finished_at=ago(hours=1))
    assert troubles() == {"failing_jobs": "warning"}


def test_a_worker_for_mail_is_needed_only_if_there_is_mail(troubles, job):
    job("outside")
    assert troubles() == {"outside_workers": "down"}
    Pulse.objects.create(process="2@private-host", duty="outside", seen_at=timezone.now())
    assert troubles() == {}


@pytest.mark.parametrize(("days", "told"), [(40, None), (20, "warning"), (-1, "down")])
def test_the_certificates_end_is_told(troubles, settings, tmp_path, days, told):
    settings.TAHVIL_SIGNING_KEY = certified("Seal", SIGNS, days=(-9, days)).save(tmp_path / "key.pem")
    assert troubles() == ({"certificate": told} if told else {})


def test_the_holiday_tables_end_is_told(troubles):
    Seeded.objects.create(key=f"holidays:{timezone.now().year - 1}")
    assert troubles() == {"holidays": "warning"}
    Seeded.objects.create(key=f"holidays:{timezone.now().year + 2}")
    assert troubles() == {}


def test_a_late_or_damaged_backup_is_told(troubles, monkeypatch):
    then = ago(hours=27)
    with monkeypatch.context() as patch:
        patch.setattr(timezone, "now", lambda: then)
        record(None, "Added", Group.objects.create(name="subject"))
    assert troubles() == {"backup": "warning"}
    from tahvil.backup.models import Backup

    Backup.objects.create(made_at=ago(hours=25), size=1, whole=True)
    assert troubles() == {}
    Backup.objects.create(made_at=ago(hours=1), size=1, whole=False)
    assert troubles() == {"backup": "warning"}


def test_metrics_need_their_token(client, settings, job):
    def ask(token):
        return client.get("/metrics", headers={"Authorization": f"Bearer {token}"})

    assert ask("").status_code == 404
    settings.TAHVIL_METRICS_TOKEN = "made-up"
    assert [ask(wrong).status_code for wrong in ("", "made-u", "é")] == [401] * 3
    job("print", 40), job("print", 2)
    families = text_string_to_metric_families(ask("made-up").text)
    told = {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}
    assert told["tahvil_jobs", "print", "queued"] == 2
    assert (told["tahvil_check_ok", "store"], told["tahvil_check_ok", "waiting_jobs"]) == (1, 0)
    assert told["tahvil_processes", "sweeper"] == 1
    assert 2400 <= told[("tahvil_waiting_jobs_oldest_seconds",)] < 2500
