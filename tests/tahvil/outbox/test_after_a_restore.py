from django.utils import timezone

from tahvil.approvals import decisions
from tahvil.backup import hold
from tahvil.health import report
from tahvil.jobs.models import Job
from tahvil.jobs.queue import run_job
from tahvil.outbox import sending
from tahvil.outbox.models import Outgoing
from tests.tahvil.outbox.support import send_code, states, tell


def sweep_and_work():
    sending.wake()
    for job in Job.objects.filter(state="queued"):
        run_job(job.pk)


def test_messages_from_a_backup_wait_for_the_reconciling_and_new_ones_do_not(sms, operator, approver):
    tell()
    restore = hold.begin(timezone.now())
    send_code()
    sweep_and_work()
    assert (states(), states("code")) == (["queued"], ["sent"])
    decisions.approve(hold.propose(restore, operator, "Nothing was lost"), approver)
    sweep_and_work()
    assert states() == ["sent"]


def test_health_tells_of_a_message_that_was_not_sent(sms):
    def warned():
        return [check.name for check in report.checks() if check.warning]

    tell()
    assert warned() == []
    Outgoing.objects.update(state="failed")
    assert warned() == ["messages"]
