"""The job that hands queued messages to their gateways, many at a time and each once.

One such job sends at a time, in threads, so the worker's other processes stay free. It marks a message as
its own before it calls the gateway. If it dies, the next one asks the gateway whether it has the message.
"""

import logging
import time
from collections.abc import Mapping
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from datetime import timedelta

from django.conf import settings
from django.db import transaction
from django.db.models import F, Q, QuerySet
from django.utils import timezone

from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.message import Message
from tahvil.outbox import alarms, fates, posting
from tahvil.outbox.lanes import Lanes
from tahvil.outbox.models import Channel, Outgoing, State
from tahvil.outbox.posting import SEND_JOB

TURN_SECONDS = 90  # then it hands over to a new job, so that a worker can be stopped
_ROUND_SECONDS = 0.2  # between looks at the queue
_BEAT, _SILENCE = timedelta(seconds=1), timedelta(seconds=4)  # a sender that is silent for longer is replaced
_WORK_WAITS = timedelta(seconds=5)  # at most, behind sending, in a worker that does both
_MAILS_AT_ONCE = 6
_writers: set[str] = set()
log = logging.getLogger(__name__)


def alarm(about: str, reason: Message) -> None:
    """The released name of `alarms.alarm`."""
    alarms.alarm(about, reason)


def writes_messages(kind: str, handler: queue.Handler) -> None:
    """Name the handler of a quick job that posts a message for which someone is waiting, such as a code.

    The sender does such jobs between its rounds, so they never wait for its process.
    """
    queue.handle(kind, handler, queue.OUTSIDE)
    _writers.add(kind)


def _senders() -> QuerySet[Job]:
    return Job.objects.filter(kind=SEND_JOB, held=False)


def _on_duty() -> QuerySet[Job]:
    """The senders that are alive and will look at the queue again. One that will not has done its step."""
    return _senders().filter(state=Job.State.RUNNING, done=0, seen_at__gt=timezone.now() - _SILENCE)


def wake() -> None:
    """Queue a sending job if a message is due and no job is about to see it. The sweeper calls this."""
    _release_abandoned()
    if not Outgoing.objects.due().exclude(state=State.SENDING).exists():
        return
    if not _senders().filter(state=Job.State.QUEUED).exists() and not _on_duty().exists():
        posting.call_sender()


def send_due(job: Job) -> None:
    """Send what is due for one turn, and queue another job for the rest."""
    if _is_relieved(job):
        _go_off_duty(job)
        return
    job.progress(0)
    _release_abandoned()
    with ThreadPoolExecutor(settings.TAHVIL_SMS_AT_ONCE + _MAILS_AT_ONCE + 1, "send") as threads:
        _Turn(job, threads).take()


def _go_off_duty(job: Job) -> None:
    """Say so first and look at the queue second, so that the last sender to leave misses no message."""
    job.progress(1)
    wake()


def _is_relieved(job: Job) -> bool:
    """Whether a sender that started earlier is on duty."""
    earlier = Q(started_at__lt=job.started_at) | Q(started_at=job.started_at, pk__lt=job.pk)
    return job.started_at is not None and _on_duty().filter(earlier).exists()


class _Turn:
    def __init__(self, job: Job, threads: Executor) -> None:
        self.job, self.threads, self.beaten = job, threads, timezone.now()
        holder = f"{job.pk}:{job.attempts}"
        self.channels = [
            Lanes(Channel.SMS, settings.TAHVIL_SMS_AT_ONCE, holder, threads),
            Lanes(Channel.MAIL, _MAILS_AT_ONCE, holder, threads),
        ]
        self.asked: list[Outgoing] = []
        self.answer: Future[Mapping[str, bool]] | None = None

    def take(self) -> None:
        end = time.monotonic() + TURN_SECONDS
        while self._start_calls():
            self._collect()
            if time.monotonic() > end or self._must_give_way():
                break
        _go_off_duty(self.job)
        while self._calls():
            self._collect()

    def _calls(self) -> list[Future]:
        calls: list[Future] = [call for lanes in self.channels for call in lanes.calls]
        return [*calls, self.answer] if self.answer else calls

    def _start_calls(self) -> bool:
        """Start what is due, and return whether anything is in flight."""
        written = Job.objects.filter(kind__in=_writers, state=Job.State.QUEUED, attempts=0, held=False)
        for pk in written.order_by("id").values_list("pk", flat=True)[: settings.TAHVIL_SMS_AT_ONCE]:
            queue.run_job(pk)
        for lanes in self.channels:
            lanes.fill()
        if not self._calls():
            self._ask_fates()
        return bool(self._calls())

    def _ask_fates(self) -> None:
        if not self.answer and (rows := fates.due()):
            self.asked, self.answer = rows, self.threads.submit(fates.ask, rows)

    def _collect(self) -> None:
        wait(self._calls(), _ROUND_SECONDS)
        for lanes in self.channels:
            lanes.collect()
        if self.answer and self.answer.done():
            answer, self.answer = self.answer, None
            fates.store(self.asked, answer.result())

    def _must_give_way(self) -> bool:
        """Once a beat: give a sign of life, and see whether another job should have this process."""
        now = timezone.now()
        if now - self.beaten < _BEAT:
            return False
        self.beaten = now
        Job.objects.filter(pk=self.job.pk).update(seen_at=now)
        work = Job.objects.filter(kind__in=queue.kinds_in(queue.WORK), state=Job.State.QUEUED, held=False)
        holds_up_work = (
            queue.is_served_here(queue.WORK) and work.filter(due_at__lt=now - _WORK_WAITS).exists()
        )
        return holds_up_work or _is_relieved(self.job)


def _release_abandoned() -> None:
    """Queue again what a worker was sending when it died."""
    held = list(Outgoing.objects.due().filter(state=State.SENDING).order_by().values_list("pk", "holder"))
    running = Job.objects.filter(kind=SEND_JOB, state=Job.State.RUNNING).values_list("pk", "attempts")
    alive = {f"{pk}:{attempt}" for pk, attempt in running}
    for pk, holder in held:
        if holder not in alive:
            log.warning("Message %s was being sent by a worker that has died", pk)
            Outgoing.objects.filter(pk=pk, holder=holder).update(
                state=State.QUEUED, holder="", unanswered=F("unanswered") + 1
            )


@transaction.atomic
def hurry(rows: QuerySet[Outgoing]) -> int:
    """Try waiting messages at once, such as after buying credit. Returns how many."""
    if count := rows.filter(state=State.QUEUED).update(due_at=timezone.now()):
        posting.call_sender()
    return count
