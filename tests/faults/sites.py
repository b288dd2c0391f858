"""Real workers and a real sweeper on the test's database, with a queue that no one else can share."""

import os
import signal
import uuid
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import urlsplit

import redis
from django.conf import settings
from django.db import connection
from kombu import Connection

from tahvil.jobs.models import Job
from tahvil.processes import running
from tahvil.transport import Transport
from tests.support import ROOT
from tests.tahvil.installation import until


class Site(ExitStack):
    """On PostgreSQL the queue is Redis, under a key prefix of its own; on SQLite, a folder."""

    def __init__(self, home):
        super().__init__()
        self.home, self.prefix = home, f"tahvil-test-{uuid.uuid4().hex}:"
        addressee = home / "templates/documents/addressee.html"
        addressee.parent.mkdir(parents=True)
        real = (ROOT / "templates/documents/addressee.html").read_text("utf-8")
        addressee.write_text("{% fragile party.code %}" + real, "utf-8")

        name = connection.settings_dict["NAME"]
        if connection.vendor == "postgresql":
            self.database = urlsplit(os.environ["DATABASE_URL"])._replace(path=name).geturl()
            self.redis = settings.REDIS_URL
            self.callback(self.empty_redis)
        else:
            self.database, self.redis = f"sqlite:///{name}", ""

    def link(self, *args, **kwargs):
        if self.redis:
            return Connection(self.redis, transport_options={"global_keyprefix": self.prefix})
        messages, control = self.home / "queue/messages", self.home / "queue/control"
        for folder in (messages, control):
            folder.mkdir(parents=True, exist_ok=True)
        folders = {"data_folder_in": messages, "data_folder_out": messages, "control_folder": control}
        return Connection(transport=Transport, transport_options=folders)

    def empty_redis(self):
        """All that FLUSHALL would take from this site. Returns how many keys that is."""
        with redis.Redis.from_url(self.redis) as server:
            return sum(server.delete(key) for key in server.scan_iter(f"{self.prefix}*"))

    def start(self, *command, lease=2):
        env = {
            "DJANGO_SETTINGS_MODULE": "tests.faults.settings",
            "DATABASE_URL": self.database,
            "REDIS_URL": self.redis,
            "FAULTS_KEY_PREFIX": self.prefix,
            "TAHVIL_HOME": str(self.home),
            "TAHVIL_STORE": str(settings.MEDIA_ROOT),
            "TAHVIL_JOB_LEASE_SECONDS": str(lease),
        }
        [child] = self.enter_context(running(command, env=env))
        self.callback(lambda: child.poll() is None and self.kill(child))  # a gentle stop takes seconds
        return child

    def worker(self, queue="all", concurrency=1, lease=2):
        return self.start("worker", "--queue", queue, "--concurrency", str(concurrency), lease=lease)

    def sweeper(self, lease=2):
        return self.start("sweep", lease=lease)

    def switch_on(self, fault, client):
        """See faulty.py. Unlink the result to switch it off."""
        (switch := Path(self.home, f"{fault}-{client}")).touch()
        return switch

    def struck(self, switch):
        until(switch.with_suffix(".struck").exists)

    def kill(self, worker):
        """kill -9, of the worker and its pool."""
        os.killpg(worker.pid, signal.SIGKILL)
        worker.wait()

    def settled(self):
        until(lambda: not Job.objects.exclude(state=Job.State.DONE).exists())
