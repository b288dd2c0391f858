"""Many messages at once, and those that cannot wait."""

import threading
from dataclasses import replace
from datetime import timedelta

import pytest
from django.utils import timezone

from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.outbox import lanes, objections, posting, sending
from tahvil.outbox.gateways.base import Gateway
from tahvil.outbox.kinds import KINDS
from tahvil.outbox.models import Outgoing
from tahvil.outbox.posting import SEND_JOB, Note, Recipient
from tests.gateways import HANG
from tests.support import drain
from tests.tahvil.outbox.support import MOBILE, NEWS, later, send_code, states, tell

CALL = replace(NEWS, name="call", urgent=True)
del KINDS["call"]


def call():
    posting.post(CALL, "call:1", [Note(Recipient(mobile=MOBILE, site=False), {"text": "pay"})])


def notices(count):
    for number in range(count):
        tell(f"event:{number}", f"n{number}")


class Stalled(Gateway):
    """It answers no notice until a code has been sent."""

    released = threading.Event()
    kinds = []

    def send(self, parcel):
        self.kinds.append(parcel.kind)
        if parcel.kind == "code":
            self.released.set()
        assert self.released.wait(20)
        return "1"


@pytest.fixture
def six_lanes(sms, settings, monkeypatch):
    settings.TAHVIL_SMS_AT_ONCE = 6
    monkeypatch.setattr(lanes, "_ONE_AT_A_TIME_SECONDS", -1)


def test_a_code_goes_first_then_a_margin_call_then_the_notices(sms):
    notices(2), call(), send_code("481516")
    drain()
    assert [one["message"].split()[1] for one in sms.taken] == ["481516", "pay", "n0", "n1"]


def test_a_code_and_a_call_find_a_lane_while_notices_hang_in_all_of_theirs(six_lanes, settings, monkeypatch):
    settings.TAHVIL_SMS_GATEWAY = f"{__name__}.Stalled"
    monkeypatch.setattr(Stalled, "released", threading.Event())
    monkeypatch.setattr(Stalled, "kinds", [])
    monkeypatch.setattr(sending, "_writers", set())
    monkeypatch.setattr(queue, "_handlers", dict(queue._handlers))
    sending.writes_messages("Asking", lambda job: (call(), send_code()))
    in_flight, real_wait = [], sending.wait

    def wait(calls, seconds):
        in_flight.append(len(calls))
        if len(in_flight) == 2:  # no other process will do this job
            queue.enqueue("Asking", Outgoing(pk=0))
        real_wait(calls, 0.01)

    monkeypatch.setattr(sending, "wait", wait)
    notices(9)
    queue.run_job(Job.objects.earliest("id").pk)
    assert in_flight[:3] == [4, 4, 5]
    assert (states(), states("call"), states("code")) == (["sent"] * 9, ["sent"], ["sent"])
    assert len(Stalled.kinds) == 11


def test_a_lost_answer_among_many_holds_up_no_other_and_each_goes_once(six_lanes, sms, settings):
    settings.TAHVIL_SMS_TIMEOUT = 1
    sms.plan = [None] * 8 + [HANG, 502, 409]
    notices(30)
    drain()
    assert not Outgoing.objects.filter(attempts=0)
    later()
    assert states() == ["sent"] * 30
    assert sorted(one["message"].split()[1] for one in sms.taken) == sorted(f"n{n}" for n in range(30))


def test_an_outage_in_the_middle_makes_the_rest_wait(sms):
    sms.plan = [None] + [409] * 20
    notices(20)
    drain()
    assert (sms.tries, Outgoing.objects.troubled().count()) == (11, 19)


@pytest.mark.parametrize(("silent", "state"), [(0, "queued"), (60, "sent")])
def test_a_second_sender_leaves_its_process_free_unless_the_first_is_silent(sms, silent, state, monkeypatch):
    monkeypatch.setattr(sending, "_SILENCE", timedelta(seconds=50))
    then = timezone.now() - timedelta(seconds=silent)
    Job.objects.create(kind=SEND_JOB, state=Job.State.RUNNING, started_at=then, seen_at=then)
    tell()
    drain()
    assert states() == [state]


def test_a_code_does_not_wait_while_many_notices_are_slowly_looked_over(six_lanes, monkeypatch):
    asked = []

    def slow_objection(message):
        asked.append(message.kind)
        if len(asked) == 1:
            send_code()

    monkeypatch.setattr(lanes, "_FILLING_SECONDS", -1)
    monkeypatch.setattr(objections, "_objections", [slow_objection])
    notices(4)
    drain()
    assert asked == ["news", "code", "news", "news", "news"]
    assert set(Outgoing.objects.values_list("state", "attempts")) == {("sent", 1)}
