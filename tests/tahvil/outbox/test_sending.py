import json
import logging
import re
from datetime import timedelta
from io import StringIO

import pytest
from django.contrib.auth.models import User
from django.core.management import call_command
from django.db import transaction
from django.utils import timezone

from tahvil.access import links, passwords
from tahvil.backup import hold
from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.outbox import invitations, sending
from tahvil.outbox.models import Outgoing
from tahvil.outbox.posting import SEND_JOB
from tests.gateways import DROP, HANG, KEY
from tests.support import PASSWORD, drain
from tests.tahvil.outbox.support import EMAIL, MOBILE, later, send_code, states, tell


def listed():
    call_command("outbox", json=True, stdout=(out := StringIO()))
    return json.loads(out.getvalue())


def test_a_message_is_sent_once_however_often_its_cause_is_told(sms, settings):
    assert (tell(), tell()) == (1, 0)
    drain()
    later()
    (taken,) = sms.taken
    assert (taken["receptor"], taken["message"]) == (MOBILE, f"خبر: hello\n{settings.TAHVIL_ISSUER_NAME}")
    expected = {"client": "A", "broker": "001", "kind": "news", "channel": "sms", "state": "sent"}
    assert listed()[0].items() >= expected.items()


def test_a_cause_that_rolls_back_tells_no_one(sms):
    with transaction.atomic():
        tell()
        transaction.set_rollback(True)
    later()
    assert (states(), sms.taken) == ([], [])


@pytest.mark.parametrize("setting", ["TAHVIL_DEMO", "TAHVIL_KEEP_MESSAGES", "TAHVIL_SMS_GATEWAY"])
def test_kept_messages_are_never_sent_even_once_there_is_a_gateway(sms, settings, setting):
    working = getattr(settings, setting)
    setattr(settings, setting, not working)
    tell()
    setattr(settings, setting, working)
    later()
    assert (states(), sms.tries) == (["kept"], 0)


@pytest.mark.parametrize(("step", "tries"), [(HANG, 1), (DROP, 2), (409, 2), (502, 2)])
def test_a_lost_answer_neither_loses_an_sms_nor_repeats_it(sms, step, tries):
    sms.plan = [step]
    tell()
    drain()
    assert states() == ["queued"]
    later()
    assert (states(), len(sms.taken), sms.tries) == (["sent"], 1, tries)


def test_a_message_that_the_gateway_chokes_on_does_not_hold_up_the_rest(sms):
    sms.plan = [502, 502, 502, None, 502]
    tell(), tell("event:2")
    for _ in range(4):
        later()
    assert states() == ["queued", "sent"]


def test_the_gateway_is_asked_about_what_a_restored_backup_held_as_unsent(sms):
    tell(), tell("event:2")
    sms.taken.append({"localid": str(Outgoing.objects.earliest("id").local_id), "messageid": 7, "status": 10})
    hold.end(hold.begin(timezone.now()), None)
    drain()
    assert (states(), sms.tries) == (["sent", "sent"], 1)


def test_a_bad_number_fails_alone_and_is_not_tried_again(sms):
    sms.plan = [411]
    tell(), tell("event:2")
    drain()
    later()
    assert (states(), sms.tries) == (["failed", "sent"], 2)
    assert "not a valid number" in listed()[0]["reason"]
    assert Outgoing.objects.troubled().count() == 1


def test_without_credit_all_wait_staff_hear_of_it_and_all_go_once_it_is_bought(sms, clerk):
    sms.plan = [418] * 4
    for number in range(5):
        tell(f"event:{number}")
    drain()
    assert sms.tries == 1
    for _ in range(3):
        later()
    assert "اعتبار" in Outgoing.objects.get(kind="not_sending", user=clerk).text
    assert sending.hurry(Outgoing.objects.all()) == 5
    drain()
    assert (states(), len(sms.taken)) == (["sent"] * 5, 5)


def test_a_message_whose_time_has_passed_is_not_sent(sms):
    tell(until=timezone.now() - timedelta(seconds=1))
    drain()
    assert (states(), sms.tries) == (["expired"], 0)


def test_the_gateway_is_asked_whether_each_sms_arrived(sms):
    for number in range(3):
        tell(f"event:{number}")
    drain()
    sms.statuses = {9000: 10, 9001: 11}
    later()
    assert states() == ["delivered", "undelivered", "sent"]
    sms.statuses[9001] = 10  # the phone is switched on
    later()
    assert states() == ["delivered", "delivered", "sent"]


def test_a_code_overtakes_the_queue_and_goes_by_its_template(sms, settings):
    settings.TAHVIL_SMS_CODE_TEMPLATE = "signin"
    tell()
    send_code("481516")
    drain()
    assert [one["method"] for one in sms.taken] == ["verify/lookup.json", "sms/send.json"]
    assert (sms.taken[0]["template"], sms.taken[0]["token"]) == ("signin", "481516")


def test_neither_a_code_nor_the_key_can_be_read_in_the_outbox_or_a_log(sms, caplog):
    caplog.set_level(logging.DEBUG)
    sms.plan = [403, DROP]
    send_code("481516")
    for _ in range(3):
        later()
        seen = f"{list(Outgoing.objects.values())} {list(Job.objects.values())} {listed()} {caplog.text}"
        assert not re.search(rf"(?<![\d.])481516|{KEY}", seen)
    assert "481516" in sms.taken[0]["message"]
    assert Outgoing.objects.get(kind="code").sealed == ""


def test_a_gateway_that_is_down_is_tried_again_later(sms):
    sms.server_close()
    tell()
    drain()
    assert [(one["state"], one["reason"]) for one in listed()] == [
        ("queued", "The SMS gateway cannot be reached.")
    ]


def test_only_the_demo_shows_its_messages_and_their_codes(client, db, settings):
    send_code("111222")
    assert client.get("/demo/messages/").status_code == 404
    settings.TAHVIL_DEMO = True
    send_code("481516")
    page = client.get("/demo/messages/", {"q": MOBILE}).text
    assert ("481516" in page, "111222" in page) == (True, False)


def test_mail_is_persian_and_users_text_stays_text(mail):
    tell(text="<b>x</b>\r\nBcc: {متن}", email=EMAIL)
    drain()
    (taken,) = mail.taken
    assert (taken["To"], taken["Subject"], taken["Bcc"]) == (EMAIL, "خبر", None)
    assert "خبر: &lt;b&gt;x&lt;/b&gt; Bcc: {متن}" in taken.get_body(["html"]).get_content()


@pytest.mark.parametrize(
    ("plan", "state", "tries"), [([550], "failed", 1), ([450], "sent", 2), ([HANG, HANG], "unknown", 2)]
)
def test_mail_is_tried_again_only_if_that_can_help_and_always_with_one_link(mail, plan, state, tries):
    mail.plan = list(plan)
    User.objects.create_user("desk", EMAIL, PASSWORD)
    passwords.ask_by_mail(EMAIL)
    drain()
    asked = Job.objects.get(kind=passwords.MAIL_JOB)
    passwords.send_link(asked, **asked.arguments)  # a job may run twice
    later(), later()
    assert (states("password_link"), mail.tries) == ([state], tries)
    secrets = {re.search(r"/link/(\S+)/", one.get_body(["plain"]).get_content())[1] for one in mail.taken}
    assert [links.usable(one).count() for one in secrets] == [1] * (state != "failed")
    assert len({one["Message-ID"] for one in mail.taken}) == len(secrets)


def test_an_invitation_goes_by_both_ways_and_is_hidden_in_the_outbox(sms, mail):
    user = User.objects.create_user("desk")
    link = links.issue(user, None, sets_password=True)
    invitations.invite(user, link, mobile=MOBILE, email=EMAIL)
    drain()
    assert link in sms.taken[0]["message"]
    assert link in mail.taken[0].get_body(["plain"]).get_content()
    assert link not in str(list(Outgoing.objects.values()))


def test_sending_never_holds_a_worker_that_checks_uploads():
    assert SEND_JOB in queue.kinds_in(queue.OUTSIDE)


def test_a_long_queue_is_sent_in_turns(sms, monkeypatch):
    monkeypatch.setattr(sending, "TURN_SECONDS", 0)
    for number in range(3):
        tell(f"event:{number}")
    Job.objects.all().delete()
    later()
    assert (Job.objects.count(), len(sms.taken)) == (3, 3)
