"""A fault of the account or the settings raises the alarm at once, and its messages wait."""

from datetime import timedelta

import pytest
from django.urls import reverse
from django.utils import timezone

from tahvil.outbox import alarms
from tahvil.outbox.models import Outgoing
from tests.support import drain
from tests.tahvil.outbox.support import EMAIL, later, send_code, states, tell


def alarmed(clerk):
    return Outgoing.objects.filter(kind="not_sending", user=clerk, channel="site").count()


@pytest.mark.parametrize("status", [401, 403, 407, 412, 418, 420, 424, 426, 432, 501, 607])
def test_a_code_outlasts_a_fault_of_the_sms_account(sms, clerk, settings, status):
    settings.TAHVIL_SMS_CODE_TEMPLATE = "signin"
    sms.plan = [status] * 3
    send_code()
    drain()
    assert (states("code"), alarmed(clerk)) == (["queued"], 1)
    for _ in range(3):
        later()
    assert (states("code"), len(sms.taken), alarmed(clerk)) == (["sent"], 1, 1)


@pytest.mark.parametrize("status", [420, 424])
def test_a_fault_that_stops_only_some_messages_holds_up_no_others(sms, status):
    sms.plan = [status]
    send_code(), tell()
    drain()
    assert (states("code"), states()) == (["queued"], ["sent"])


def test_a_second_fault_on_one_day_raises_its_own_alarm(sms, clerk):
    sms.plan = [403, 418]
    tell()
    drain(), later()
    assert alarmed(clerk) == 2


@pytest.mark.parametrize("answer", [421, 530, "550 5.7.1", "554 5.7.0"])
def test_mail_outlasts_a_fault_of_its_account(mail, clerk, answer):
    mail.plan = [answer]
    tell(email=EMAIL)
    drain()
    assert (states(), alarmed(clerk)) == (["queued"], 1)
    later()
    assert states() == ["sent"]


@pytest.mark.parametrize(
    ("setting", "wrong"),
    [
        ("TAHVIL_SMS_GATEWAY", "no.such.Gateway"),
        ("TAHVIL_SMS_GATEWAY", ""),
        ("SECRET_KEY", "another installation's key"),
        ("DEFAULT_FROM_EMAIL", "Clearing House"),
        ("DEFAULT_FROM_EMAIL", "a@house.invalid, b@house.invalid"),
        ("EMAIL_USE_TLS", True),
    ],
)
def test_a_message_outlasts_a_wrong_setting(sms, mail, clerk, settings, setting, wrong):
    send_code(), tell(email=EMAIL)
    right = getattr(settings, setting)
    setattr(settings, setting, wrong)
    for _ in range(3):
        later()
    assert (sorted(states() + states("code")), alarmed(clerk)) == (["queued", "sent"], 1)
    setattr(settings, setting, right)
    later()
    assert (len(sms.taken), len(mail.taken)) == (1, 1)


@pytest.mark.parametrize("name", ["Clearing House, Inc.", '"Clearing House, Inc."', "اتاق پایاپای, تهران"])
def test_a_senders_name_may_hold_a_comma(mail, settings, name):
    settings.DEFAULT_FROM_EMAIL = f"{name} <tahvil@house.invalid>"
    tell(email=EMAIL)
    drain()
    (sender,) = mail.taken[0]["From"].addresses
    assert (sender.display_name, sender.addr_spec) == (name.strip('"'), "tahvil@house.invalid")


def test_every_stuck_message_is_counted_however_old(sms):
    sms.plan = [418]
    for number in range(5):
        tell(f"event:{number}")
    assert not Outgoing.objects.troubled()
    drain()
    assert Outgoing.objects.troubled().count() == 5
    tell("no worker has come for it")
    Outgoing.objects.update(created_at=timezone.now() - timedelta(days=2))
    assert Outgoing.objects.troubled().count() == 6


def test_a_lost_message_is_warned_of_until_staff_note_it(sms, client, clerk):
    sms.plan = [411, 409]
    tell(), tell("event:2")
    drain()
    Outgoing.objects.update(created_at=timezone.now() - timedelta(days=30))
    client.force_login(clerk)
    listed = client.get(alarms.troubled_url()).context["cl"].result_list
    assert len(listed) == 2
    chosen = {"action": "note_lost", "_selected_action": [row.pk for row in listed]}
    client.post(reverse("admin:outbox_outgoing_changelist"), chosen)
    assert [row.state for row in Outgoing.objects.troubled()] == ["queued"]
