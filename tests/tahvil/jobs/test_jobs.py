import time
from datetime import timedelta

import pytest
from django.contrib.auth.models import Group
from django.db import transaction
from django.utils import timezone
from kombu import Connection

from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.message import Message, Refused
from tahvil.transport import Transport


@pytest.fixture
def sent(monkeypatch, db):
    """What was handed to Celery, which here delivers nothing."""
    messages = []
    monkeypatch.setattr(
        queue.run_job, "apply_async", lambda ids, **how: messages.append((*ids, how["queue"]))
    )
    return messages


@pytest.fixture
def start(monkeypatch, sent):
    def start(handler, line=queue.WORK, **arguments):
        monkeypatch.setitem(queue._handlers, "Trial", (handler, line))
        return queue.enqueue("Trial", Group.objects.get_or_create(name="subject")[0], **arguments)

    return start


def run(job):
    queue.run_job(job.pk)
    job.refresh_from_db()
    return job.state


def let_the_lease_run_out():
    Job.objects.update(seen_at=timezone.now() - timedelta(minutes=1))


def crash(job):
    raise ZeroDivisionError


def test_a_job_is_sent_on_commit_and_never_after_a_rollback(start, sent, transactional_db):
    with transaction.atomic():
        start(crash)
        transaction.set_rollback(True)
    with transaction.atomic():
        job = start(crash, queue.PRINT)
        assert sent == []
    assert sent == [(job.pk, "print")]


def test_a_job_delivered_twice_runs_once(start):
    calls = []
    job = start(lambda job, size: (calls.append(size), queue.run_job(job.pk)), size=3)
    assert [run(job), run(job)] == ["done", "done"]
    assert calls == [3]


def test_bad_input_is_refused_for_good(start):
    def refuse(job):
        raise Refused(Message("No price."))

    job = start(refuse)
    assert run(job) == "refused"
    assert job.problems[0]["message"]["text"] == "No price."
    let_the_lease_run_out()
    assert queue.sweep() == 0


def test_a_crash_is_tried_five_times_and_then_waits_for_a_person(start):
    job = start(crash)
    assert [run(job) for _ in range(6)] == ["queued"] * 4 + ["failed"] * 2
    assert "ZeroDivisionError" in job.error
    assert job.finished_at
    queue.retry(Job.objects.all())
    assert (run(job), job.attempts, job.finished_at) == ("queued", 1, None)


@pytest.mark.parametrize("state", Job.ACTIVE)
def test_the_sweeper_sends_a_silent_job_again_once_a_lease(start, sent, state):
    job = start(lambda job: None)
    Job.objects.update(state=state)
    assert queue.sweep() == 0
    let_the_lease_run_out()
    assert [queue.sweep(), queue.sweep()] == [1, 0]
    assert sent == [(job.pk, "work")]
    assert run(job) == "done"


def test_a_job_that_kills_every_worker_is_given_up(start):
    job = start(crash)
    Job.objects.update(state=Job.State.RUNNING, attempts=queue.MOST_ATTEMPTS)
    let_the_lease_run_out()
    assert (queue.sweep(), run(job)) == (0, "failed")
    assert "worker died" in job.error


def test_a_worker_that_lost_its_lease_cannot_undo_its_successor(start):
    def stall(job):
        if job.attempts == 1:
            let_the_lease_run_out()
            queue.sweep()
            queue.run_job(job.pk)
            raise TimeoutError

    job = start(stall)
    assert (run(job), job.attempts, job.error) == ("done", 2, "")


def test_a_long_job_keeps_its_lease(start, settings, transactional_db):
    def wait_for_a_heartbeat(job):
        for _ in range(600):
            if Job.objects.filter(seen_at__gt=job.seen_at).exists():
                return
            time.sleep(0.05)
        raise TimeoutError

    settings.TAHVIL_JOB_LEASE = timedelta(seconds=0.4)
    assert run(start(wait_for_a_heartbeat)) == "done"


def test_a_queue_that_is_down_loses_no_job(start, monkeypatch, transactional_db):
    monkeypatch.setattr(queue.run_job, "apply_async", lambda *args, **kwargs: crash(None))
    assert start(crash).state == "queued"
    let_the_lease_run_out()
    assert queue.sweep() == 1


def test_progress_adds_up_the_jobs_queued_together(start):
    run(start(lambda job: None, total=100))
    first, second = (start(lambda job: None, total=20) for _ in range(2))
    run(first)
    second.progress(5)
    assert queue.progress_of(Job.objects.all()) == {"label": "Trial", "done": 25, "total": 40}
    run(second)
    assert queue.progress_of(Job.objects.all()) == {}


def test_the_filesystem_queue_keeps_order_and_passes_over_an_unfinished_message(tmp_path):
    folders = dict.fromkeys(["data_folder_in", "data_folder_out", "control_folder"], str(tmp_path))
    (tmp_path / "0_unfinished").touch()
    # Not "work": kombu remembers the queues that a process has declared, in whatever folder.
    with Connection(transport=Transport, transport_options=folders) as link, link.SimpleQueue("own") as line:
        for number in range(5):
            line.put(number)
        assert [line.get_nowait().payload for _ in range(5)] == [0, 1, 2, 3, 4]


def test_a_job_that_cannot_succeed_is_not_tried_again(start):
    def bounce(job):
        raise queue.GiveUp("550 No such mailbox")

    job = start(bounce, queue.OUTSIDE)
    assert (run(job), job.attempts, job.error) == ("failed", 1, "550 No such mailbox")
    let_the_lease_run_out()
    assert queue.sweep() == 0


def test_an_outside_service_is_given_ever_longer_to_recover(start, sent):
    job, pauses = start(crash, queue.OUTSIDE), []
    for _ in range(4):
        run(job)
        pauses.append((job.due_at - job.seen_at).total_seconds())
    assert pauses == [0, 120, 480, 1920]
    let_the_lease_run_out()
    assert queue.sweep() == 0
    Job.objects.update(due_at=timezone.now())
    assert (queue.sweep(), sent) == (1, [(job.pk, "outside")])
