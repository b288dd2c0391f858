"""Workers die, messages are lost or repeated, and documents fail. Only the sweeper may help.

Starting a worker again stands for systemd. Those marked `sqlite` run with the queue in files too.
"""

from datetime import timedelta
from pathlib import Path

import pytest
from django.utils import timezone

from settlement.demo.walk import EXAMPLES
from settlement.expiry.allocation import ALLOCATE_JOB
from settlement.expiry.letters import LETTERS_JOB
from settlement.intake.receiving import receive
from settlement.models import ClientResult, Letter, Run, TransferRow
from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.printing.documents import PRINT_JOB
from tahvil.printing.models import Document
from tests.faults.outcome import finish, printed
from tests.faults.traps import needs_servers, trap, waiting
from tests.support import drain
from tests.tahvil.installation import until

pytestmark = pytest.mark.workers
ALL_BUT_B = {None, "A", "C", "D", "E"}


def first(kind):
    return Job.objects.filter(kind=kind).last()


def notice_of(client):
    return Document.objects.get(letter__client__code=client, letter__final=False)


@needs_servers
def test_a_worker_is_killed_while_it_stores_an_allocation_and_another_while_it_numbers_letters(filed, site):
    site.sweeper()
    with trap("INSERT", TransferRow):  # the run and the clients' results are written, but not committed
        worker = site.worker()
        filed.close()
        until(waiting)
        site.kill(worker)
    assert (Run.objects.count(), ClientResult.objects.count()) == (0, 0)
    worker = site.worker()
    site.settled()

    with trap("INSERT", Letter):  # the numbers are taken
        filed.issue_notices()
        until(waiting)
        site.kill(worker)
    site.worker()
    finish(filed, site)
    assert min(first(ALLOCATE_JOB).attempts, first(LETTERS_JOB).attempts) >= 2


@pytest.mark.sqlite
def test_a_worker_is_killed_between_writing_a_document_and_recording_it(allocated, site, settings):
    stall = site.switch_on("stall", "B")
    worker = site.worker()
    site.sweeper()
    allocated.issue_notices()
    site.struck(stall)
    site.kill(worker)
    stall.unlink()
    assert printed() == {None, "A"}
    assert Path(settings.MEDIA_ROOT, notice_of("B").path).exists()
    before = notice_of("A")

    site.worker()
    finish(allocated, site)
    assert (notice_of("A").sha256, notice_of("A").printed_at) == (before.sha256, before.printed_at)


@needs_servers
def test_redis_is_emptied_under_a_running_worker(filed, site):
    site.worker(queue.WORK)
    filed.close()
    site.settled()
    filed.issue_notices()
    assert queue.backlog(queue.PRINT) == 1
    assert site.empty_redis()
    assert queue.backlog(queue.PRINT) == 0

    site.worker(queue.PRINT)
    site.sweeper()
    finish(filed, site)


@needs_servers
@pytest.mark.parametrize(("kind", "model"), [(ALLOCATE_JOB, TransferRow), (LETTERS_JOB, Letter)])
def test_a_task_is_delivered_twice_and_runs_in_two_workers_at_once(filed, site, kind, model):
    site.worker(concurrency=2, lease=600)
    with trap("INSERT", model):
        filed.close()
        if kind == LETTERS_JOB:
            site.settled()
            filed.issue_notices()
        until(waiting)
        # Another copy of the message does nothing, unless the job has also been given up for lost.
        queue.run_job.apply_async((first(kind).pk,), queue=queue.WORK)
        Job.objects.filter(kind=kind).update(seen_at=timezone.now() - timedelta(hours=1))
        assert queue.sweep() == 1
        until(lambda: waiting() == 2)
    finish(filed, site)
    assert (first(kind).attempts, first(kind).error) == (2, "")


@pytest.mark.parametrize(
    ("fault", "error"),
    [("full", "No space left"), pytest.param("unrenderable", "cannot be rendered", marks=needs_servers)],
)
@pytest.mark.sqlite
def test_a_document_that_fails_holds_up_no_other_and_is_printed_once_it_can_be(allocated, site, fault, error):
    switch = site.switch_on(fault, "B")
    site.worker(lease=0.4)
    allocated.issue_notices()
    until(lambda: Job.objects.exclude(error="").exists())
    assert (printed(), first(PRINT_JOB).attempts) == (ALL_BUT_B, 1)
    assert error in notice_of("B").error

    site.sweeper(lease=0.4)
    until(lambda: first(PRINT_JOB).state == Job.State.FAILED)  # the fault outlasts every attempt
    switch.unlink()
    finish(allocated, site)


@needs_servers
def test_a_document_that_kills_its_printer_holds_up_no_other(allocated, site):
    switch = site.switch_on("fatal", "B")
    site.worker()
    site.sweeper()
    allocated.issue_notices()
    until(lambda: printed() == ALL_BUT_B)
    switch.unlink()
    finish(allocated, site)


@pytest.mark.parametrize("faults", [["hung"], ["deaf", "hung"]], ids=["interrupted", "killed"])
@pytest.mark.sqlite
def test_a_job_stuck_in_the_store_is_stopped_and_frees_its_worker(walk, operator, site, settings, faults):
    delivery = walk().open().delivery
    site.worker(queue.WORK)
    switches = [site.switch_on(fault, "store") for fault in faults]
    settings.TAHVIL_JOB_TIME_FACTOR = 1 / 900  # a second; the limit travels with the message
    data = (EXAMPLES / "coin-small/prices.csv").read_bytes()
    upload = receive("prices", data, "prices.csv", operator, delivery)
    following = queue.enqueue(PRINT_JOB, delivery, ids=[])
    queue.run_job.apply_async((following.pk,), queue=queue.WORK)
    settings.TAHVIL_JOB_TIME_FACTOR = 1
    site.struck(switches[-1])
    until(lambda: Job.objects.filter(pk=following.pk, state=Job.State.DONE).exists(), 30)
    assert queue.jobs_of(upload).get().active

    for switch in switches:
        switch.unlink()
    site.sweeper()
    site.settled()


@pytest.mark.sqlite
def test_jobs_that_only_wait_their_turn_are_not_sent_again(allocated, site):
    allocated.issue_notices()
    drain()
    queue.enqueue_many(PRINT_JOB, allocated.delivery, None, [(1, {"ids": []})] * 50)
    Job.objects.update(seen_at=timezone.now() - timedelta(hours=1))
    assert queue.sweep() == 0

    with site.link() as link:
        link.default_channel.queue_purge(queue.PRINT)
    assert queue.sweep() == queue.backlog(queue.PRINT) == 51


@needs_servers
def test_new_letters_are_numbered_ahead_of_a_long_print_queue(allocated, site):
    queue.enqueue_many(PRINT_JOB, allocated.delivery, None, [(1, {"ids": []})] * 20)
    allocated.issue_notices()
    site.worker()
    site.settled()
    assert Job.objects.filter(kind__in=(PRINT_JOB, LETTERS_JOB)).earliest("finished_at").kind == LETTERS_JOB
