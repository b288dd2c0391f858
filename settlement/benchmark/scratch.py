"""Scratch sites. Of the installation they use only its two servers, never its database, queue or home."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import uuid
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import psycopg
import redis
from django.conf import settings

from tahvil.home import LOOPBACK, PACKAGE
from tahvil.message import Message, Refused


class Scratch(ExitStack):
    """A home, a database and a Redis key prefix of one name, all removed at the end of the block."""

    def __init__(self, like: "Scratch | None" = None, code: Path | None = None) -> None:
        """With `like`, it starts as a copy of that site. `code` is another tree than this one, to run."""
        super().__init__()
        self.like = like
        self.code: Path = code or (like.code if like else PACKAGE.parent)
        self.template = f" TEMPLATE {like.name}" if like else ""
        self.server = os.environ.get("DATABASE_URL", "")
        if not (self.server.startswith("postgres") and settings.REDIS_URL):
            raise Refused(
                Message(
                    "The benchmark needs DATABASE_URL (PostgreSQL, as a user who may create databases) "
                    "and REDIS_URL."
                )
            )

    def __enter__(self) -> "Scratch":
        self.name = f"tahvil_benchmark_{uuid.uuid4().hex[:12]}"
        try:
            with redis.Redis.from_url(settings.REDIS_URL) as queue:
                self.redis_version: str = dict(queue.info("server"))["redis_version"]
            self.postgresql_version: str = self._ask("SHOW server_version").split()[0]
            self._ask(f"CREATE DATABASE {self.name}{self.template}")
        except (psycopg.Error, redis.RedisError) as error:
            raise Refused(Message("No scratch site can be made: %(error)s", error=str(error))) from None
        self.callback(self._ask, f"DROP DATABASE {self.name} WITH (FORCE)")
        self.callback(self._empty_queue)
        self.home = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="tahvil-")), self.name)
        if self.like:
            shutil.copytree(self.like.home, self.home)
        self.home.mkdir(exist_ok=True)
        return self

    def _ask(self, sql: str) -> Any:
        with psycopg.connect(self.server, autocommit=True) as server:
            answer = server.execute(sql)
            return answer.fetchall()[0][0] if answer.description else None

    def _empty_queue(self) -> None:
        with redis.Redis.from_url(settings.REDIS_URL) as queue:
            for key in queue.scan_iter(f"{self.name}:*"):
                queue.delete(key)

    def probe(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Call a function in a new process on this site, so that its peak memory is its own."""
        env = {name: value for name, value in os.environ.items() if not name.startswith("TAHVIL_")} | {
            "DJANGO_SETTINGS_MODULE": "settlement.benchmark.settings",
            "DATABASE_URL": urlsplit(self.server)._replace(path=f"/{self.name}").geturl(),
            "TAHVIL_HOME": str(self.home),
            "PYTHONWARNINGS": "ignore",
            "TAHVIL_URL": LOOPBACK,
            "TAHVIL_PARENT_PID": str(os.getpid()),
        }
        call = [f"{function.__module__}:{function.__name__}", json.dumps(arguments, default=str)]
        done = subprocess.run(
            [sys.executable, "-m", "settlement.benchmark", *call],
            env=env,
            cwd=self.code,
            stdout=subprocess.PIPE,
        )
        if done.returncode:
            raise Refused(Message("The benchmark stopped at %(probe)s.", probe=call[0]))
        return json.loads(done.stdout)
