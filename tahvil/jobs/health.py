"""The health page's checks of the jobs themselves: a living worker may still be stuck, or far behind."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from django.db.models import Min, Q
from django.db.models.functions import Coalesce
from django.utils import timezone
from django.utils.translation import gettext_noop

from tahvil.health.report import Check, source
from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.message import Message

_LONGEST_WAIT = timedelta(minutes=5)
_REMEMBERED = timedelta(days=1)  # a failure, after which only the list of jobs shows it


def _oldest(name: str, label: str, ages: list[timedelta], ok: bool, warning: bool = False) -> Check:
    seconds = int(max(ages, default=timedelta()).total_seconds())
    note = Message("The oldest: %(seconds)s seconds.", seconds=seconds) if ages else None
    return Check(name, label, ok, warning=warning, note=note, figures={"oldest_seconds": seconds})


def _running(now: datetime) -> Check:
    rows = Job.objects.filter(state=Job.State.RUNNING).values_list(
        "kind", Coalesce("started_at", "created_at")
    )
    ages = [(now - started, queue.time_limit(kind)) for kind, started in rows]
    used = max((age / limit for age, limit in ages), default=0)
    label = gettext_noop("Running jobs")
    return _oldest("running_jobs", label, [age for age, _ in ages], ok=used <= 1, warning=1 / 3 < used <= 1)


def _waiting(now: datetime) -> Check:
    """Thousands of letters may wait long, so those queues are at fault only if they have stopped moving."""
    ages, late = [], False
    for name in queue.QUEUES:
        jobs = Job.objects.filter(kind__in=queue.kinds_in(name))
        waiting = jobs.filter(state=Job.State.QUEUED, held=False)
        since = waiting.aggregate(since=Min(Coalesce("due_at", "created_at")))["since"]
        if since and since <= now:
            ages.append(now - since)
            if now - since > _LONGEST_WAIT:
                late |= name == queue.WORK or not jobs.filter(started_at__gt=now - _LONGEST_WAIT).exists()
    return _oldest("waiting_jobs", gettext_noop("Waiting jobs"), ages, ok=not late)


def _failing(now: datetime) -> Check:
    tried_again = Q(state=Job.State.QUEUED, attempts__gt=0) | Q(state=Job.State.RUNNING, attempts__gt=1)
    failed = Q(state=Job.State.FAILED, finished_at__gt=now - _REMEMBERED)
    count = Job.objects.filter(tried_again | failed, held=False).count()
    note = Message("Failed, or being tried again: %(count)s.", count=count) if count else None
    label = gettext_noop("Jobs' outcomes")
    return Check("failing_jobs", label, ok=True, warning=count > 0, note=note, figures={"number": count})


@source
def jobs() -> Iterator[Check]:
    now = timezone.now()
    yield from (_running(now), _waiting(now), _failing(now))
