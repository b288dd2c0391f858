"""After a restore: numbers step over what may be lost, and nothing runs until two people have reconciled."""

from datetime import timedelta

import pytest
from django.contrib.auth.models import Group
from django.db import transaction
from django.test import Client
from django.utils import timezone

from tahvil.access import links
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.backup import hold
from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.persian.dates import Day, day_of
from tahvil.printing import numbering
from tahvil.trail.chain import subject_of
from tests.support import refusal

NOW = timezone.now()
TODAY = day_of(NOW)


@pytest.fixture
def jobs(db, monkeypatch):
    """One waiting, one running, and one print that has failed. All are long silent."""
    monkeypatch.setitem(queue._handlers, "Trial", (lambda job: None, queue.PRINT))
    for state in ("queued", "running", "failed"):
        job = queue.enqueue("Trial", Group.objects.get_or_create(name="subject")[0])
        Job.objects.filter(pk=job.pk).update(state=state, finished_at=NOW - timedelta(hours=1))
    Job.objects.update(seen_at=NOW - timedelta(hours=1))
    return Job.objects.order_by("id")


def test_no_number_comes_twice_though_one_backup_is_restored_again_and_again(db, monkeypatch):
    clock = [NOW]
    monkeypatch.setattr(timezone, "now", lambda: clock[-1])
    given = numbering.take_numbers(TODAY, "30", 3)
    series = [
        (TODAY, "30"),
        (TODAY, "a series that the backup never saw"),
        (Day(TODAY.year - 1, 12, 1), "30"),
    ]
    for life in range(3):
        with transaction.atomic():
            if life:
                hold.begin(NOW - timedelta(days=1))
            for day, name in series:
                given += numbering.take_numbers(day, name, 12_000)
            clock.append(clock[-1] + timedelta(minutes=3))
            transaction.set_rollback(True)  # back to the backup
    assert len(set(given)) == len(given) == 3 + 9 * 12_000


def test_numbers_run_on_without_gaps_after_a_restore_and_are_short_again_in_a_later_year(db):
    hold.begin(NOW)
    first, second = (int(numbering.take_numbers(TODAY, "30", 1)[0].split("/")[2]) for _ in range(2))
    assert second == first + 1
    assert numbering.take_numbers(Day(TODAY.year + 2, 1, 5), "30", 1) == [f"{TODAY.year + 2}/30/1"]


def test_unfinished_jobs_wait_for_two_people_to_reconcile(jobs, client, operator, approver, english):
    assert not hold.on_hold()
    restore = hold.begin(NOW)
    for job in jobs:
        queue.run_job(job.pk)  # a message left in Redis
    assert (hold.on_hold(), queue.sweep(), jobs.filter(attempts=0).count()) == (True, 0, 3)

    client.force_login(operator)
    page = restore.get_absolute_url()
    assert page in client.get("/admin/").text
    assert "do not send what they already have" in client.get(page).text
    assert "Say what was lost" in client.post(page, {"findings": " "}, follow=True).text
    assert (
        "One day was closed again"
        in client.post(page, {"findings": "One day was closed again"}, follow=True).text
    )
    assert "Only an approver" in refusal(decisions.approve, Proposal.objects.get(), operator)
    assert hold.on_hold()

    decisions.approve(Proposal.objects.get(), approver)
    for job in jobs:
        queue.run_job(job.pk)
    assert (hold.on_hold(), jobs.filter(state="done").count()) == (False, 2)
    assert queue.sweep() == 1
    assert page not in client.get("/admin/").text


def test_each_held_job_says_what_it_works_on(jobs, client, operator, approver):
    jobs.filter(state="failed").update(state="queued", subject="gone.table:1")
    jobs.exclude(subject="gone.table:1").update(subject=subject_of(approver))
    restore = hold.begin(NOW)
    client.force_login(operator)
    page = client.get(restore.get_absolute_url()).text
    assert (page.count("<bdi>approver</bdi>"), page.count("<bdi>—</bdi>")) == (2, 1)


def test_staff_can_work_by_hand_during_the_hold(jobs, client, operator):
    page = hold.begin(NOW).get_absolute_url()
    queue.enqueue("Trial", operator)
    client.force_login(operator)
    client.post(page, {"job": jobs[0].pk})
    for job in jobs.all():
        queue.run_job(job.pk)
    assert [job.state for job in jobs.all()] == ["done", "queued", "failed", "done"]


def test_no_session_or_link_comes_back_from_a_backup(client, operator, approver):
    client.force_login(operator)
    link = links.issue(approver, None)
    hold.begin(NOW)
    assert client.get("/admin/").status_code == 302
    (visitor := Client()).post(link)
    assert "_auth_user_id" not in visitor.session


def test_staff_are_told_of_the_requests_that_no_broker_can_send_again(db):
    assert any(
        "clients made or withdrew themselves" in str(one) for one in hold.what_to_check(hold.begin(NOW))
    )
