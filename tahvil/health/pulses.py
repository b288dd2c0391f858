"""Workers and sweepers say through the database that they are alive."""

import logging
import os
import socket
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta

from django.conf import settings
from django.db import Error, connection
from django.db.models import QuerySet
from django.utils import timezone

from tahvil.health.models import Pulse
from tahvil.message import Message, Refused, listing

SWEEPER = "sweeper"
log = logging.getLogger(__name__)


def interval() -> float:
    return settings.TAHVIL_JOB_LEASE.total_seconds() / 3


def _process() -> str:
    return f"{os.getpid()}@{socket.gethostname()}"


def _fresh() -> QuerySet[Pulse]:
    return Pulse.objects.filter(seen_at__gt=timezone.now() - 2 * settings.TAHVIL_JOB_LEASE)


@contextmanager
def _if_the_database_answers() -> Iterator[None]:
    try:
        yield
    except Error as error:
        log.warning("A pulse was not stored: %s", error)
    finally:
        connection.close()  # a worker forks from this process, and must not inherit a connection


def beat(duties: Sequence[str]) -> None:
    with _if_the_database_answers():
        for duty in duties:
            Pulse.objects.update_or_create(
                process=_process(), duty=duty, defaults={"seen_at": timezone.now()}
            )


def leave() -> None:
    """Take back this process's pulses, and those that killed processes left long ago."""
    with _if_the_database_answers():
        Pulse.objects.filter(process=_process()).delete()
        Pulse.objects.filter(seen_at__lt=timezone.now() - timedelta(days=1)).delete()


def alive() -> Counter[str]:
    """How many processes are on each duty."""
    return Counter(_fresh().values_list("duty", flat=True))


def require_all_stopped() -> None:
    """Refuse while a worker or sweeper runs, on any host: an upgrade must not change tables under it."""
    if Pulse._meta.db_table not in connection.introspection.table_names():
        return
    if running := sorted(set(_fresh().values_list("process", flat=True))):
        raise Refused(
            Message(
                "Stop these processes before upgrading: %(names)s. One that was killed counts for a minute.",
                names=listing(running),
            )
        )
