from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.core.servers.basehttp import get_internal_wsgi_application
from django.db import connections
from gunicorn.app.base import BaseApplication
from gunicorn.arbiter import Arbiter
from gunicorn.glogging import Logger

from tahvil import arrival
from tahvil.health.deployment import require_keys
from tahvil.management import base

_RECEIVERS = 256  # threads in each process that only read requests in and write answers out


class SharedLog(Logger):
    def setup(self, cfg: Any) -> None:
        """Leave gunicorn's lines to our own handler, in our format."""
        self.error_log.propagate = True


class Server(BaseApplication):
    def __init__(self, **options: Any) -> None:
        self.options = options
        super().__init__()

    def load_config(self) -> None:
        for name, value in self.options.items():
            self.cfg.set(name, value)

    def load(self) -> Any:
        return get_internal_wsgi_application()


def _make_room(server: Arbiter) -> None:
    for listener in server.LISTENERS:
        arrival.make_room(listener.sock)


class Command(base.Command):
    help = "Serves the site with gunicorn until it is stopped."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--bind", default="127.0.0.1:8000", help="HOST:PORT or unix:PATH (%(default)s)")
        parser.add_argument("--workers", type=base.positive, default=2, help="processes (%(default)s)")
        parser.add_argument("--threads", type=base.positive, default=4, help="in each process (%(default)s)")

    def handle(self, *args: Any, bind: str, workers: int, threads: int, **options: Any) -> None:
        base.require_init()
        require_keys(seals=True, secret=True)  # but not the store: requests can come while that is down
        application: Any = get_internal_wsgi_application()
        application.limit_to(threads)
        connections.close_all()  # a connection cannot be shared with the processes about to be forked
        if options["verbosity"]:
            self.stdout.write(f"Serving {settings.TAHVIL_URL} on {bind}")
            self.stdout.flush()  # or each forked process would print it again
        Server(
            bind=bind,
            workers=workers,
            threads=threads + _RECEIVERS,
            worker_class="gthread",
            preload_app=True,
            timeout=120,
            graceful_timeout=8,
            logger_class=SharedLog,
            when_ready=_make_room,
            control_socket_disable=True,
        ).run()
