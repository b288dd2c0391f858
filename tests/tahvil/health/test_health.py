from datetime import timedelta

import pytest
from django.db import OperationalError, connection
from django.utils import timezone

from tahvil.health.models import Pulse


@pytest.fixture(autouse=True)
def _all_running(db, english, settings, tmp_path):
    settings.REDIS_URL = ""
    settings.CELERY_BROKER_TRANSPORT_OPTIONS = dict.fromkeys(["data_folder_in", "data_folder_out"], tmp_path)
    for number, duty in enumerate(["work", "print", "print", "sweeper"]):
        Pulse.objects.create(process=f"{number}@private-host", duty=duty, seen_at=timezone.now())


def test_anyone_may_see_that_all_is_well_and_nothing_more(client):
    assert client.get("/health.json").json() == {
        "ok": True,
        "checks": {
            "database": {"ok": True},
            "queue": {"ok": True},
            "work_workers": {"ok": True, "running": 1},
            "print_workers": {"ok": True, "running": 2},
            "sweeper": {"ok": True, "running": 1},
        },
    }
    page = client.get("/health/")
    assert "Every part is working" in page.text
    assert "private-host" not in page.text


@pytest.mark.parametrize("duty", ["work", "print", "sweeper"])
def test_a_silent_process_is_down(client, duty):
    Pulse.objects.filter(duty=duty).update(seen_at=timezone.now() - timedelta(minutes=2))
    assert [client.get(page).status_code for page in ("/health/", "/health.json")] == [503, 503]


def test_the_page_stands_when_the_database_does_not(client, operator, caplog):
    def fail(*args):
        raise OperationalError("private-host does not answer")

    caplog.set_level("INFO")
    client.force_login(operator)
    with connection.execute_wrapper(fail):
        page, facts = client.get("/health/"), client.get("/health.json")
        client.raise_request_exception = False
        crash = client.get("/admin/")
    assert (page.status_code, facts.json()["checks"]["database"]) == (503, {"ok": False})
    assert (crash.status_code, "went wrong on our side" in crash.text) == (500, True)
    assert "private-host" not in page.text + facts.text + crash.text
