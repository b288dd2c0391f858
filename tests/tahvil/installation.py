"""A real installation in a scratch folder, driven by its commands, on the database that the tests run on."""

import os
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
import uuid
from contextlib import ExitStack, contextmanager
from urllib.parse import urlsplit

import psycopg
from django.core import checks

from tahvil.processes import running
from tests.support import ROOT


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.1)
    return result


def deploy_check():
    """What our part of `check --deploy` finds in the test's own settings, by id."""
    found = checks.run_checks(include_deployment_checks=True, tags=[checks.Tags.security])
    return {one.id: one.msg for one in found if one.id.startswith("tahvil")}


def fetch(port, path, **headers):
    """Status and body from a server of ours on loopback; status 0 if it is not listening yet."""
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with direct.open(urllib.request.Request(f"http://127.0.0.1:{port}{path}", headers=headers)) as page:
            return page.status, page.read()
    except urllib.error.HTTPError as page:
        return page.code, page.read()
    except OSError:
        return 0, b""


@contextmanager
def own_redis(port, *options):
    command = ["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", "", *map(str, options)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert any("Ready to accept connections" in line for line in server.stdout)
            yield server
        finally:
            server.kill()


@contextmanager
def _own_database():
    url, name = os.environ.get("DATABASE_URL", ""), f"test_tahvil_{uuid.uuid4().hex}"
    if not url.startswith("postgres"):
        yield ""
        return
    with psycopg.connect(url, autocommit=True) as server:
        server.execute(f"CREATE DATABASE {name}")
        try:
            yield urlsplit(url)._replace(path=name).geturl()
        finally:
            server.execute(f"DROP DATABASE {name} WITH (FORCE)")


class Installation(ExitStack):
    def __init__(self, home, **env):
        super().__init__()
        self.home = home
        self.env = {
            "DJANGO_SETTINGS_MODULE": "tahvil.settings",
            "TAHVIL_HOME": str(home),
            "TAHVIL_URL": "",
            "DATABASE_URL": self.enter_context(_own_database()),
            "REDIS_URL": "",
            **env,
        }

    def attempt(self, *arguments, **env):
        command = [sys.executable, "-m", "tahvil", *map(str, arguments)]
        env = {**os.environ, **self.env, **env}
        return subprocess.run(command, cwd=ROOT, env=env, capture_output=True, text=True, timeout=600)

    def run(self, *arguments, **env):
        done = self.attempt(*arguments, **env)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.strip()

    def refusal(self, *arguments, **env):
        done = self.attempt(*arguments, **env)
        assert done.returncode != 0
        assert "Traceback" not in done.stderr, done.stderr
        return done.stderr

    def python(self, code, **env):
        return self.run("shell", "--verbosity", "0", "--command", code, **env)

    def running(self, *commands):
        return running(*commands, env=self.env)
