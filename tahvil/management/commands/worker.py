import os
import socket
import sys
import warnings
from argparse import ArgumentParser
from typing import Any

from celery import bootsteps
from celery.exceptions import SecurityWarning
from django.conf import settings
from django.db import connections

from tahvil.celery import app, prepare_transport
from tahvil.health import pulses
from tahvil.health.deployment import require_keys, require_store
from tahvil.jobs.queue import OUTSIDE, PRINT, QUEUES
from tahvil.management import base


class Pulse(bootsteps.StartStopStep):
    """A step of the consumer, so that a worker counts as alive only while it is connected to the queue."""

    requires = ["celery.worker.consumer.tasks:Tasks"]
    repeating: Any = None

    def start(self, consumer: Any) -> None:
        queues = list(consumer.app.amqp.queues.consume_from)
        pulses.beat(queues)
        self.repeating = consumer.timer.call_repeatedly(pulses.interval(), pulses.beat, (queues,))

    def stop(self, consumer: Any) -> None:
        if self.repeating:
            self.repeating.cancel()
            self.repeating = None
            pulses.leave()

    shutdown = stop


class Command(base.Command):
    help = "Runs background jobs with Celery until it is stopped."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--queue", choices=[*QUEUES, "all"], default="all")
        parser.add_argument(
            "--concurrency", type=base.positive, default=os.cpu_count(), help="processes; one for each core"
        )

    def handle(self, *args: Any, queue: str, concurrency: int, **options: Any) -> None:
        base.require_init()
        queues = list(QUEUES) if queue == "all" else [queue]
        if queue != OUTSIDE:
            require_store()
        require_keys(seals=PRINT in queues, secret=queue != PRINT)
        connections.close_all()  # a connection cannot be shared with the processes about to be forked
        prepare_transport()
        os.environ["CELERY_SKIP_CHECKS"] = "1"  # they would load the whole site into each worker
        if settings.TAHVIL_DEMO:  # advice against running as root is for real installations
            warnings.simplefilter("ignore", SecurityWarning)
        if settings.REDIS_URL:  # no page waits for a worker, and its reads of the queue block for a while
            app.conf.broker_transport_options.update(socket_connect_timeout=5, socket_timeout=15)
        app.steps["consumer"].add(Pulse)
        worker = app.Worker(
            hostname=f"{queue}-{os.getpid()}@{socket.gethostname()}",
            queues=queues,
            concurrency=concurrency,
            quiet=True,
            without_gossip=True,
            without_mingle=True,
            without_heartbeat=True,
        )
        worker.start()
        sys.exit(worker.exitcode)
