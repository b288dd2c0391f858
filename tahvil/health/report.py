"""The checks behind the health page. They tell what is down and log why: the page is public.

An app adds its own in a module named health.py, with `@source`.
"""

import logging
import os
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from django.conf import settings
from django.db import Error
from django.utils.translation import gettext_noop

from tahvil.celery import app, prepare_transport
from tahvil.health import pulses, store
from tahvil.jobs.models import Job
from tahvil.jobs.queue import OUTSIDE, PRINT, WORK, kinds_in
from tahvil.message import Message
from tahvil.printing.models import Document

_PATIENCE_SECONDS = 2
_DUTIES = [
    ("work_workers", gettext_noop("Workers for uploads and settlement"), WORK),
    ("print_workers", gettext_noop("Workers for printing"), PRINT),
    ("sweeper", gettext_noop("Sweeper of lost jobs"), pulses.SWEEPER),
]
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Check:
    name: str
    label: str
    ok: bool
    running: int | None = None
    warning: bool = False  # it works, but staff should act
    note: Message | None = None
    figures: dict[str, int] = field(default_factory=dict)


Source = Callable[[], Iterator[Check]]
_sources: list[Source] = []


def source(function: Source) -> Source:
    """Add a function's checks to the page. It is asked only while the database answers."""
    _sources.append(function)
    return function


def _alive() -> Counter[str] | None:
    try:
        return pulses.alive()
    except Error as error:
        log.error("The database does not answer: %s", error)
        return None


def _queue_answers() -> bool:
    try:
        if not settings.REDIS_URL:
            prepare_transport()
            return os.access(settings.CELERY_BROKER_TRANSPORT_OPTIONS["data_folder_out"], os.W_OK)
        # By Celery's own way in, so that the two cannot disagree about a certificate or a password.
        limits = {"socket_timeout": _PATIENCE_SECONDS, "socket_connect_timeout": _PATIENCE_SECONDS}
        with app.connection_for_write(settings.REDIS_URL, transport_options=limits) as link:
            return bool(link.ensure_connection(max_retries=0).default_channel.client.ping())
    except Exception as error:
        log.error("The queue does not answer: %s", error)
        return False


def _outside_workers(running: int) -> Check:
    waiting = Job.objects.filter(state=Job.State.QUEUED, held=False, kind__in=kinds_in(OUTSIDE))
    needed = settings.TAHVIL_SENDS_MAIL or settings.TAHVIL_SMS_GATEWAY or waiting.exists()
    note = None if needed or running else Message("There is nothing to send.")
    return Check(
        "outside_workers",
        gettext_noop("Workers for mail and SMS"),
        running > 0 or not needed,
        running,
        note=note,
    )


def _store(database: bool) -> Check:
    printed = Document.objects.exclude(sha256="").values_list("path", flat=True)
    why = store.fault(store.expected_mark(), printed.first() or "") if database else store.fault()
    if why:
        log.error("%s", why)
    return Check("store", gettext_noop("Document store"), why is None)


def checks() -> list[Check]:
    alive = _alive()
    running = alive or Counter()
    found = [
        Check("database", gettext_noop("Database"), alive is not None),
        Check("queue", gettext_noop("Queue of jobs"), _queue_answers()),
        *(Check(name, label, running[duty] > 0, running[duty]) for name, label, duty in _DUTIES),
    ]
    if alive is None:
        return [*found, _store(database=False)]
    try:
        further = [check for function in _sources for check in function()]
        return [*found, _outside_workers(running[OUTSIDE]), _store(database=True), *further]
    except Error as error:
        log.error("The database does not answer: %s", error)
        return [replace(found[0], ok=False), *found[1:]]
