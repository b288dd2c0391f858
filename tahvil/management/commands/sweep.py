import logging
import signal
import threading
from argparse import ArgumentParser
from typing import Any

from django.contrib.sessions.backends.db import SessionStore
from django.db import Error, connection

from tahvil.health import pulses
from tahvil.jobs.queue import sweep
from tahvil.jobs.rounds import with_each_sweep
from tahvil.management import base
from tahvil.outbox import sending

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
        stop = threading.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: stop.set())
        while not stop.is_set():
            pulses.beat([pulses.SWEEPER])
            try:
                if sent := sweep():
                    log.info("Jobs queued again: %s", sent)
                for step in with_each_sweep:
                    step()
                sending.wake()
                SessionStore.clear_expired()
            except Error:
                log.exception("The sweep failed and will be tried again")
                connection.close()
            stop.wait(pulses.interval())
        pulses.leave()
