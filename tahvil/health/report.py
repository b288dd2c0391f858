"""The checks behind the health page. They tell what is down and log why: the page is public."""

import logging
import os
from collections import Counter
from dataclasses import dataclass

import redis
from django.conf import settings
from django.db import Error
from django.utils.translation import gettext_noop

from tahvil.celery import prepare_transport
from tahvil.health import pulses
from tahvil.jobs.queue import PRINT, WORK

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
        limits = {"socket_timeout": _PATIENCE_SECONDS, "socket_connect_timeout": _PATIENCE_SECONDS}
        with redis.Redis.from_url(settings.REDIS_URL, **limits) as server:
            return bool(server.ping())
    except (OSError, redis.RedisError) as error:
        log.error("The queue does not answer: %s", error)
        return False


def checks() -> list[Check]:
    alive = _alive()
    running = alive or Counter()
    return [
        Check("database", gettext_noop("Database"), alive is not None),
        Check("queue", gettext_noop("Queue of jobs"), _queue_answers()),
        *(Check(name, label, running[duty] > 0, running[duty]) for name, label, duty in _DUTIES),
    ]
