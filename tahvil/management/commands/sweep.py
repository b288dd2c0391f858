import logging
import math
import signal
import threading
import time
from argparse import ArgumentParser
from typing import Any

from django.contrib.sessions.backends.db import SessionStore
from django.db import Error, connection

from tahvil.health import pulses
from tahvil.health.deployment import require_keys, require_store
from tahvil.jobs.queue import sweep
from tahvil.jobs.rounds import with_each_sweep
from tahvil.management import base
from tahvil.outbox import sending

_ROUND_SECONDS = 2  # between looks at the inbox and the deadlines
log = logging.getLogger(__name__)


class Command(base.Command):
    help = "Queues again every job that was lost, and does what is due by the clock, until it is stopped."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--once", action="store_true", help="sweep once and say how many jobs were sent")

    def handle(self, *args: Any, once: bool, **options: Any) -> None:
        base.require_init()
        if once:
            self.stdout.write(f"Jobs queued again: {sweep()}.")
            sending.wake()
            return
        require_store()  # it keeps the inbox's files
        require_keys(seals=False, secret=True)
        stop = threading.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: stop.set())
        swept_at = -math.inf
        while not stop.is_set():
            try:
                if time.monotonic() - swept_at >= pulses.interval():
                    swept_at = time.monotonic()
                    self.sweep()
                for step in with_each_sweep:
                    step()
            except Error:
                log.exception("The sweep failed and will be tried again")
                connection.close()
            stop.wait(min(pulses.interval(), _ROUND_SECONDS))
        pulses.leave()

    def sweep(self) -> None:
        pulses.beat([pulses.SWEEPER])
        if sent := sweep():
            log.info("Jobs queued again: %s", sent)
        sending.wake()
        SessionStore.clear_expired()
