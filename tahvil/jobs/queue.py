"""Queue a job, run it, and queue it again if its worker or its message was lost.

A handler may run twice, even at the same moment, so each must be safe to repeat.
"""

import logging
import threading
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from datetime import timedelta
from functools import partial
from types import SimpleNamespace
from typing import Any

import redis
from celery.exceptions import SoftTimeLimitExceeded
from django.conf import settings
from django.contrib.auth.models import User
from django.db import DatabaseError, connection, models, transaction
from django.db.models import F, Q, Sum
from django.utils import timezone

from tahvil.celery import app, prepare_transport
from tahvil.jobs import collector
from tahvil.jobs.models import Job
from tahvil.message import Refused
from tahvil.trail.chain import subject_of

WORK, PRINT = "work", "print"  # printing has its own queue, so that it never delays an upload
OUTSIDE = "outside"  # and so has whatever waits for another's server: mail and SMS
QUEUES = (WORK, PRINT, OUTSIDE)
MOST_ATTEMPTS = 5
TIME_LIMITS = {WORK: timedelta(minutes=15), PRINT: timedelta(minutes=5), OUTSIDE: timedelta(minutes=2)}
_GRACE_SECONDS = 5  # from interrupting a job at its limit to killing its process
_REST = 10  # leases, between tries of printing that has failed
_LAST = 9  # the lowest of Redis's priorities; a message with none has the highest
log = logging.getLogger(__name__)

Handler = Callable[..., None]
_handlers: dict[str, tuple[Handler, str]] = {}
_bulk: set[str] = set()
_limits: dict[str, timedelta] = {}
_silence = SimpleNamespace(until=0.0)


class GiveUp(Exception):
    """Raised by a handler whose job cannot succeed however often it is tried: it fails at once."""


def handle(
    kind: str, handler: Handler, queue: str = WORK, bulk: bool = False, limit: timedelta | None = None
) -> None:
    """Name the function, `handler(job, **arguments)`, that does a kind of job. Call it in tasks.py.

    `bulk` jobs come by the hundred, and on Redis every other job in their queue goes before them.
    An attempt is stopped after `limit`, by default its queue's in TIME_LIMITS, and counts as a crash.
    """
    _handlers[kind] = (handler, queue)
    if bulk:
        _bulk.add(kind)
    if limit:
        _limits[kind] = limit


def time_limit(kind: str) -> timedelta:
    """How long one attempt may run."""
    queue = _handlers[kind][1] if kind in _handlers else WORK
    return _limits.get(kind, TIME_LIMITS[queue]) * settings.TAHVIL_JOB_TIME_FACTOR


def enqueue(
    kind: str, subject: models.Model, user: User | None = None, total: int = 1, **arguments: Any
) -> Job:
    """`kind` is marked with gettext_noop. The job is sent once the current transaction commits."""
    return enqueue_many(kind, subject, user, [(total, arguments)])[0]


def enqueue_many(
    kind: str, subject: models.Model, user: User | None, parts: Iterable[tuple[int, dict[str, Any]]]
) -> list[Job]:
    """A job for each part, which is its number of steps and its arguments."""
    now = timezone.now()
    shared = {"kind": kind, "subject": subject_of(subject), "user": user, "seen_at": now, "due_at": now}
    jobs = Job.objects.bulk_create(Job(total=total, arguments=given, **shared) for total, given in parts)
    transaction.on_commit(partial(_send, [(job.pk, kind) for job in jobs]))
    return jobs


def jobs_of(subject: models.Model) -> models.QuerySet[Job]:
    return Job.objects.filter(subject=subject_of(subject))


def progress_of(jobs: models.QuerySet[Job]) -> dict[str, Any]:
    """How far the jobs queued together have come, for parts/progress.html. Empty when none is active."""
    oldest = jobs.filter(state__in=Job.ACTIVE).order_by("id").first()
    if oldest is None:
        return {}
    wave = jobs.filter(kind=oldest.kind).filter(Q(finished_at=None) | Q(finished_at__gt=oldest.created_at))
    counted = wave.aggregate(done=Sum("done"), total=Sum("total"))
    return {"label": str(oldest), "done": counted["done"], "total": counted["total"]}


def _send(jobs: Iterable[tuple[int, str]]) -> None:
    """Stops at the first failure, and leaves a silent Redis alone for a while, so that pages do not wait."""
    if time.monotonic() < _silence.until:
        return
    try:
        prepare_transport()
        for job_id, kind in jobs:
            seconds = time_limit(kind).total_seconds()
            run_job.apply_async(
                (job_id,),
                queue=_handlers[kind][1],
                priority=_LAST if kind in _bulk else None,
                soft_time_limit=seconds,
                time_limit=seconds + _GRACE_SECONDS,
                retry=False,
            )
    except Exception as error:
        log.exception("A job could not be sent; the sweeper will send it again")
        if _timed_out(error):
            _silence.until = time.monotonic() + settings.TAHVIL_JOB_LEASE.total_seconds() / 6


def _timed_out(error: BaseException | None) -> bool:
    return error is not None and (isinstance(error, redis.TimeoutError) or _timed_out(error.__context__))


@app.task(name="tahvil.run_job")
def run_job(job_id: int) -> None:
    with transaction.atomic():
        waiting, now = Job.objects.filter(pk=job_id, state=Job.State.QUEUED, held=False), timezone.now()
        if not waiting.update(
            state=Job.State.RUNNING, attempts=F("attempts") + 1, seen_at=now, started_at=now
        ):
            return
        job = Job.objects.select_related("user").get(pk=job_id)
    # If the sweeper gives the job to another worker, this attempt no longer speaks for it.
    mine = Job.objects.filter(pk=job_id, state=Job.State.RUNNING, attempts=job.attempts)
    try:
        with (
            _heartbeat(mine, time_limit(job.kind)),
            nullcontext() if job.kind in _bulk else collector.paused(),
        ):
            _handlers[job.kind][0](job, **job.arguments)
    except Refused as refusal:
        problems = [problem.to_json() for problem in refusal.problems]
        mine.update(state=Job.State.REFUSED, problems=problems, finished_at=timezone.now())
    except GiveUp as cause:
        log.warning("Job %s (%s) was given up: %s", job_id, job.kind, cause)
        mine.update(state=Job.State.FAILED, error=str(cause), finished_at=timezone.now())
    except Exception as error:
        how = "passed its time limit" if isinstance(error, SoftTimeLimitExceeded) else "crashed"
        log.exception("Job %s (%s) %s on attempt %s", job_id, job.kind, how, job.attempts)
        now = timezone.now()
        state, ended = (Job.State.QUEUED, None) if job.attempts < MOST_ATTEMPTS else (Job.State.FAILED, now)
        mine.update(
            state=state,
            error=traceback.format_exc(),
            seen_at=now,
            due_at=now + _pause(job),
            finished_at=ended,
        )
    else:
        mine.update(state=Job.State.DONE, done=F("total"), error="", finished_at=timezone.now())


def _pause(job: Job) -> timedelta:
    """Another's server gets ever longer to recover: 0, 4, 16 and 64 leases after the first four tries."""
    backs_off = job.attempts > 1 and job.kind in kinds_in(OUTSIDE)
    return settings.TAHVIL_JOB_LEASE * 4 ** (job.attempts - 1) if backs_off else timedelta()


@contextmanager
def _heartbeat(job: models.QuerySet[Job], limit: timedelta) -> Iterator[None]:
    """It stops at the time limit, so that the job passes to another even if its process cannot be killed."""
    stop, end = threading.Event(), time.monotonic() + limit.total_seconds()

    def beat() -> None:
        while not stop.wait(settings.TAHVIL_JOB_LEASE.total_seconds() / 4) and time.monotonic() < end:
            try:
                job.update(seen_at=timezone.now())
            except DatabaseError:
                log.warning("A heartbeat was not stored", exc_info=True)
            finally:
                connection.close()

    threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        stop.set()


def kinds_in(queue: str) -> set[str]:
    return {kind for kind, (_, its_queue) in _handlers.items() if its_queue == queue}


def is_served_here(queue: str) -> bool:
    """Whether this process takes jobs from the queue. One that is no worker counts as taking WORK's."""
    return queue in app.amqp.queues.consume_from


def backlog(queue: str) -> int:
    """How many messages wait in a queue. One that cannot be reached counts as empty."""
    try:
        prepare_transport()
        with app.connection_for_write() as link:
            link.ensure_connection(max_retries=0)
            return link.default_channel.queue_declare(queue).message_count
    except Exception as error:
        log.warning("The %s queue cannot be counted: %s", queue, error)
        return 0


def _lost(silent: models.QuerySet[Job], queue: str) -> models.QuerySet[Job]:
    """A job that has not started is not lost, only waiting its turn, while its queue may still hold it."""
    jobs = silent.filter(kind__in=kinds_in(queue))
    if not jobs.exists() or not (messages := backlog(queue)):
        return jobs
    bulk_waiting = Job.objects.filter(state=Job.State.QUEUED, kind__in=kinds_in(queue) & _bulk).count()
    if messages > bulk_waiting:
        return jobs.filter(state=Job.State.RUNNING)
    return jobs.exclude(state=Job.State.QUEUED, kind__in=_bulk)


def _requeue(jobs: models.QuerySet[Job], **changes: Any) -> int:
    """Each is claimed by itself, so that two sweepers never both send it."""
    claimed = [
        (job_id, kind)
        for job_id, kind in list(jobs.order_by("id").values_list("id", "kind"))
        if jobs.filter(pk=job_id).update(
            state=Job.State.QUEUED, seen_at=timezone.now(), finished_at=None, **changes
        )
    ]
    _send(claimed)
    return len(claimed)


def sweep() -> int:
    """Send again every job that crashed, or whose worker or message was lost. Returns how many."""
    now, lease = timezone.now(), settings.TAHVIL_JOB_LEASE
    free = Job.objects.filter(held=False)
    silent = free.filter(state__in=Job.ACTIVE, seen_at__lt=now - lease).exclude(due_at__gt=now)
    spent = silent.filter(attempts__gte=MOST_ATTEMPTS)
    spent.filter(error="").update(error="Its worker died, or was killed at the job's time limit.")
    spent.update(state=Job.State.FAILED, finished_at=now)
    # A document is owed however long the store is down, so printing is never given up.
    rested = free.filter(
        state=Job.State.FAILED, kind__in=kinds_in(PRINT), finished_at__lt=now - _REST * lease
    )
    sent = sum(_requeue(_lost(silent, queue)) for queue in QUEUES)
    return sent + _requeue(rested, attempts=MOST_ATTEMPTS - 1)


def retry(jobs: models.QuerySet[Job]) -> None:
    """Give failed jobs a new round of attempts."""
    failed = list(jobs.filter(state=Job.State.FAILED).order_by("id").values_list("id", "kind"))
    now = timezone.now()
    Job.objects.filter(pk__in=dict(failed), state=Job.State.FAILED).update(
        state=Job.State.QUEUED, attempts=0, held=False, seen_at=now, due_at=now, finished_at=None
    )
    transaction.on_commit(partial(_send, failed))


def hold_unfinished() -> None:
    """Keep every unfinished job from running until it is released, even if a message for it comes."""
    Job.objects.filter(state=Job.State.RUNNING).update(state=Job.State.QUEUED)
    Job.objects.filter(state__in=(Job.State.QUEUED, Job.State.FAILED)).update(held=True)


def release(jobs: models.QuerySet[Job]) -> None:
    """Let held jobs run."""
    held, now = jobs.filter(held=True), timezone.now()
    queued = list(held.filter(state=Job.State.QUEUED).order_by("id").values_list("id", "kind"))
    held.update(held=False, seen_at=now, due_at=now)
    transaction.on_commit(partial(_send, queued))
