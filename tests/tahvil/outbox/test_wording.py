from unicodedata import bidirectional

import pytest
from django.urls import reverse

from tahvil.message import Refused
from tahvil.outbox import invitations, wording
from tahvil.outbox.kinds import KINDS
from tahvil.outbox.messages import INVITATION
from tahvil.outbox.models import Outgoing, Wording
from tahvil.persian.contacts import parse_email, parse_mobile
from tahvil.trail.models import Record
from tests.support import refusal


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_each_shipped_wording_is_valid_and_its_sms_is_short(kind):
    assert list(wording.problems(kind, kind.subject, kind.text)) == []
    text = wording.fill(kind.text, wording.samples(kind))
    assert "{" not in text
    assert not kind.sms or wording.parts(wording.as_sms(text)) <= 3
    assert bidirectional(text[0]) == "AL"  # a phone lays a text out in the direction of its first letter


def test_staff_edit_a_wording_and_restore_it(client, clerk, english):
    client.force_login(clerk)
    page = Wording.objects.get_or_create(kind="invitation")[0].get_absolute_url()
    edit = {"subject": "سلام", "text": "{نام کاربری} عزیز: {پیوند}"}
    assert "sample.user عزیز" in client.post(page, {**edit, "preview": ""}).text
    assert wording.current(INVITATION).text == INVITATION.text
    client.post(page, edit)
    invitations.invite(clerk, "link", email="a@b.invalid")
    client.post(page, {"restore": ""})
    assert wording.current(INVITATION).text == INVITATION.text
    assert Outgoing.objects.get().text == "clerk عزیز: ••••••"
    assert Record.objects.filter(subject__startswith="outbox.wording").count() == 2
    assert "Kept, not sent" in client.get(reverse("admin:outbox_outgoing_changelist")).text


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("سلام", "must keep"),
        ("{پیوند} {نام}", "no placeholder"),
        ("{پیوند} {نام", "brace"),
        ("https://elsewhere.invalid/?{پیوند}", "between spaces"),
        ("https://elsewhere.invalid/?•••••• {پیوند}", "hiding the secret"),
        ("{پیوند} " + "و" * 500, "longer"),
    ],
)
def test_a_wording_that_would_mislead_is_refused(clerk, text, problem):
    chosen = {"subject": "دعوت", "text": text, "by_sms": True, "by_mail": True}
    assert problem in refusal(wording.save, INVITATION, clerk, **chosen)


@pytest.mark.parametrize(
    "typed",
    [
        *("09121234567", "9121234567", "+989121234567", "00989121234567", "989121234567", "989121234567+"),
        *("۰۹۱۲ ۱۲۳ ۴۵۶۷", "0912-123-4567", "+98 (0) 912 123 4567", "9121234567.0", "\u202a+98 912 1234567"),
    ],
)
def test_a_mobile_number_is_read_however_it_is_typed(typed):
    assert parse_mobile(typed) == "09121234567"


@pytest.mark.parametrize(
    ("parse", "typed"),
    [
        *(
            (parse_mobile, one)
            for one in ("02188776655", "0912123456", "9.12E+09", "09121234567,09121234568")
        ),
        *((parse_mobile, one) for one in ("+9121234567", "+19121234567")),
        *(
            (parse_email, one)
            for one in ("a@b", "a b@c.ir", "a@b.ir, c@d.ir", "a@b.ir\nBcc: c@d.ir", "علی@b.ir")
        ),
    ],
)
def test_what_is_not_one_number_or_address_is_refused(parse, typed):
    with pytest.raises(Refused):
        parse(typed)
