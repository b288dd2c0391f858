"""Do the queued jobs in this process, for a command that waits for them."""

import time

from django.utils import timezone

from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.printing.documents import PRINT_JOB

_POLL_SECONDS = 0.1


def finish() -> None:
    """Return once every job is done that is due, but for printing. A worker may take some of them."""
    active = Job.objects.filter(state__in=Job.ACTIVE).exclude(kind=PRINT_JOB).order_by("id")
    while due := list(active.exclude(due_at__gt=timezone.now()).values_list("id", "state")[:50]):
        for pk, state in due:
            if state == Job.State.QUEUED:
                queue.run_job(pk)
        if all(state == Job.State.RUNNING for _, state in due):
            time.sleep(_POLL_SECONDS)
            queue.sweep()  # in case their worker has died
