"""Queue a job, run it, and queue it again if its worker or its message was lost.

A handler may run twice, even at the same moment, so each must be safe to repeat.
"""

import logging
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from django.conf import settings
from django.db import DatabaseError, connection, models, transaction
from django.db.models import F, Q, Sum
from django.utils import timezone

from tahvil.celery import app, prepare_transport
from tahvil.jobs.models import Job
from tahvil.message import Refused
from tahvil.trail.chain import subject_of

WORK, PRINT = "work", "print"  # printing has its own queue, so that it never delays an upload
MOST_ATTEMPTS = 5
log = logging.getLogger(__name__)

Handler = Callable[..., None]
_handlers: dict[str, tuple[Handler, str]] = {}


def handle(kind: str, handler: Handler, queue: str = WORK) -> None:
    """Name the function, `handler(job, **arguments)`, that does a kind of job. Call it in tasks.py."""
    _handlers[kind] = (handler, queue)


def enqueue(kind: str, subject: models.Model, user: Any = None, total: int = 1, **arguments: Any) -> Job:
    """`kind` is marked with gettext_noop. The job is sent once the current transaction commits."""
    job = Job.objects.create(
        kind=kind,
        subject=subject_of(subject),
        user=user,
        total=total,
        arguments=arguments,
        seen_at=timezone.now(),
    )
    transaction.on_commit(partial(_send, job.pk, kind))
    return job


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


def _send(job_id: int, kind: str) -> None:
    try:
        prepare_transport()
        run_job.apply_async((job_id,), queue=_handlers[kind][1], retry=False)
    except Exception:
        log.exception("Job %s could not be sent; the sweeper will send it again", job_id)


@app.task(name="tahvil.run_job")
def run_job(job_id: int) -> None:
    with transaction.atomic():
        waiting = Job.objects.filter(pk=job_id, state=Job.State.QUEUED)
        if not waiting.update(state=Job.State.RUNNING, attempts=F("attempts") + 1, seen_at=timezone.now()):
            return
        job = Job.objects.select_related("user").get(pk=job_id)
    # If the sweeper gives the job to another worker, this attempt no longer speaks for it.
    mine = Job.objects.filter(pk=job_id, state=Job.State.RUNNING, attempts=job.attempts)
    try:
        with _heartbeat(mine):
            _handlers[job.kind][0](job, **job.arguments)
    except Refused as refusal:
        problems = [problem.to_json() for problem in refusal.problems]
        mine.update(state=Job.State.REFUSED, problems=problems, finished_at=timezone.now())
    except Exception:
        log.exception("Job %s (%s) crashed on attempt %s", job_id, job.kind, job.attempts)
        now = timezone.now()
        state, ended = (Job.State.QUEUED, None) if job.attempts < MOST_ATTEMPTS else (Job.State.FAILED, now)
        mine.update(state=state, error=traceback.format_exc(), seen_at=now, finished_at=ended)
    else:
        mine.update(state=Job.State.DONE, done=F("total"), error="", finished_at=timezone.now())


@contextmanager
def _heartbeat(job: models.QuerySet[Job]) -> Iterator[None]:
    stop = threading.Event()

    def beat() -> None:
        while not stop.wait(settings.TAHVIL_JOB_LEASE.total_seconds() / 4):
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


def sweep() -> int:
    """Send again every job that has been silent for a whole lease. Returns how many."""
    silent = Job.objects.filter(state__in=Job.ACTIVE, seen_at__lt=timezone.now() - settings.TAHVIL_JOB_LEASE)
    silent.filter(attempts__gte=MOST_ATTEMPTS).update(state=Job.State.FAILED, finished_at=timezone.now())
    sent = 0
    for job_id, kind in silent.order_by("id").values_list("id", "kind"):
        if silent.filter(pk=job_id).update(state=Job.State.QUEUED, seen_at=timezone.now()):
            _send(job_id, kind)
            sent += 1
    return sent


def retry(jobs: models.QuerySet[Job]) -> None:
    """Give failed jobs a new round of attempts."""
    for job in jobs.filter(state=Job.State.FAILED):
        Job.objects.filter(pk=job.pk).update(
            state=Job.State.QUEUED, attempts=0, seen_at=timezone.now(), finished_at=None
        )
        transaction.on_commit(partial(_send, job.pk, job.kind))
