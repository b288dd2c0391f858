import pytest

from tahvil.message import Message
from tahvil.outbox import objections
from tahvil.outbox.models import Outgoing
from tests.gateways import HANG
from tests.support import drain
from tests.tahvil.outbox.support import later, states, tell


@pytest.fixture
def untrue(monkeypatch):
    """The causes whose messages have stopped being true."""
    causes = set()
    monkeypatch.setattr(objections, "_objections", [])
    objections.objection(lambda message: Message("It was paid.") if message.cause in causes else None)
    return causes


def test_a_message_that_stops_being_true_while_it_waits_is_never_sent(sms, untrue):
    sms.plan = [409]
    tell(), tell("event:2")
    drain()
    untrue.add("event:1")
    later()
    untrue.clear()
    later()
    assert (states(), len(sms.taken)) == (["withdrawn", "sent"], 1)
    assert str(Message.from_json(Outgoing.objects.get(state="withdrawn").reason)) == "It was paid."
    assert not Outgoing.objects.troubled()


def test_a_message_that_went_before_it_stopped_being_true_counts_as_sent(sms, untrue):
    sms.plan = [HANG]
    tell()
    drain()
    untrue.add("event:1")
    later()
    assert (states(), len(sms.taken)) == (["sent"], 1)


def test_an_objection_that_crashes_holds_up_only_its_message(sms, untrue, clerk):
    objections.objection(lambda message: 1 // (message.cause != "event:1") and None)
    tell(), tell("event:2")
    drain()
    assert states() == ["queued", "sent"]
    assert "ZeroDivisionError" in Outgoing.objects.get(kind="not_sending", user=clerk).text
