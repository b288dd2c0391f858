from typing import Any

from settlement.changeover import comparing
from settlement.day import closing
from settlement.expiry import allocation, letters
from settlement.intake import receiving
from settlement.selfservice import watch
from tahvil.jobs import queue
from tahvil.jobs.models import Job


def _then_reconcile(handler: queue.Handler) -> queue.Handler:
    def run(job: Job, **arguments: Any) -> None:
        handler(job, **arguments)
        watch.tell_of_differences()

    return run


queue.handle(receiving.CHECK_JOB, _then_reconcile(receiving.check))
queue.handle(allocation.ALLOCATE_JOB, allocation.allocate)
queue.handle(letters.LETTERS_JOB, letters.issue, queue.PRINT)
queue.handle(closing.CLOSE_JOB, _then_reconcile(closing.run))
queue.handle(comparing.COMPARE_JOB, comparing.run)
