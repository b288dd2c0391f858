import pytest
from django.db import connection
from django.db.models import QuerySet

from settlement.demo.walk import EXAMPLES, Walk
from tahvil.celery import app
from tahvil.jobs import queue
from tests.faults import traps
from tests.faults.sites import Site
from tests.support import drain


@pytest.fixture
def site(transactional_db, tmp_path, settings, monkeypatch):
    """Jobs go to the site's queue, and wait there until the test starts a worker."""
    settings.CELERY_TASK_ALWAYS_EAGER = False
    send = queue.run_job.apply_async
    with Site(tmp_path / "home") as site:

        def send_to_site(*args, **options):
            with site.link() as link:
                send(*args, connection=link, **options)

        monkeypatch.setattr(queue.run_job, "apply_async", send_to_site)
        monkeypatch.setattr(app, "connection_for_write", site.link)
        yield site
    if connection.vendor == "postgresql":
        traps.remove_traps()


@pytest.fixture
def filed(site, operator, approver):
    """coin-small with its first day's files in. Its steps do not wait for the jobs that they queue."""
    walk = Walk(EXAMPLES / "coin-small", operator, approver, drain).open().file_first_day().confirm_figures()
    walk.wait = lambda: None
    return walk


@pytest.fixture
def allocated(filed):
    filed.close()
    drain()
    return filed


@pytest.fixture
def locks_off(monkeypatch):
    """For a control: called, it makes every row lock a plain read."""
    return lambda: monkeypatch.setattr(QuerySet, "select_for_update", lambda rows, **how: rows.all())
