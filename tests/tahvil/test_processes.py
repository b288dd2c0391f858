"""The commands that keep running, as real processes."""

import json
import os
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.support import ROOT
from tests.tahvil.installation import Installation, fetch, free_port, own_redis, until

pytestmark = pytest.mark.workers
ISSUE = """
from django.contrib.auth.models import Group
from tahvil.printing import documents
draft = documents.Draft("Letter", "documents/letter.html", {}, "letters", "letter")
print(documents.issue([draft], "10", Group.objects.first(), None)[0].path)
"""
PARENT = """
import sys, time
from tahvil.processes import running
with running(["worker", "--concurrency", "1"], ["serve", "--bind", sys.argv[1]]) as children:
    print(*(child.pid for child in children), flush=True)
    time.sleep(120)
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Installation(tmp_path_factory.mktemp("site"), TAHVIL_JOB_LEASE_SECONDS="3") as site:
        site.run("init")
        yield site


def down(port):
    """The names of the parts that the health page says are down."""
    status, body = fetch(port, "/health.json")
    if not status:
        return {"web"}
    names = {name for name, check in json.loads(body)["checks"].items() if not check["ok"]}
    assert status == (503 if names else 200)
    return names


def worker(queue):
    return ["worker", "--queue", queue, "--concurrency", "1"]


def test_each_queue_has_its_own_workers_and_the_health_page_sees_them(site):
    port = free_port()
    with site.running(["serve", "--bind", f"127.0.0.1:{port}"], ["sweep"], worker("work")):
        until(lambda: down(port) == {"print_workers"})
        letter = site.home / site.python(ISSUE)
        assert not letter.exists()
        with site.running(worker("print")):
            until(lambda: letter.exists() and not down(port))
        assert down(port) == {"print_workers"}
        assert fetch(port, "/static/tahvil/theme.css")[0] == 200


@pytest.mark.skipif(not os.environ.get("REDIS_URL"), reason="runs when the tests are on Redis")
def test_work_queued_while_redis_is_down_is_done_when_it_returns(site, monkeypatch):
    port, redis_port = free_port(), free_port()
    monkeypatch.setitem(site.env, "REDIS_URL", f"redis://127.0.0.1:{redis_port}/0")
    with ExitStack() as processes:
        with own_redis(redis_port):
            processes.enter_context(
                site.running(["serve", "--bind", f"127.0.0.1:{port}"], ["sweep"], worker("all"))
            )
            until(lambda: not down(port))
        assert "queue" in down(port)
        letter = site.home / site.python(ISSUE)
        with own_redis(redis_port):
            until(lambda: letter.exists() and not down(port))


def living_in(sessions):
    found = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        try:
            state, _, _, session = stat.read_text().rpartition(")")[2].split()[:4]
        except OSError:
            continue
        if state != "Z" and session in sessions:
            found.append(stat.parent.name)
    return found


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=lambda s: s.name)
def test_no_child_outlives_its_parent(site, ending):
    port = free_port()
    code = f"import signal; signal.signal(signal.SIGINT, signal.default_int_handler){PARENT}"
    command = [sys.executable, "-c", code, f"127.0.0.1:{port}"]
    with subprocess.Popen(
        command, cwd=ROOT, env=os.environ | site.env, stdout=subprocess.PIPE, text=True
    ) as parent:
        try:
            children = parent.stdout.readline().split()
            until(lambda: fetch(port, "/logo")[0] and len(living_in(children)) >= 5)  # with what they fork
        finally:
            parent.send_signal(ending)
    until(lambda: not living_in(children), 30)


def test_the_commands_ask_for_init_first(install):
    site = install()
    assert "Run the init command first" in site.refusal("worker")
    assert "above zero" in site.refusal("worker", "--concurrency", "0")
    assert not site.home.exists()
