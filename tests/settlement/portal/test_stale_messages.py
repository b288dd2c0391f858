"""A message that waited at the gateway goes only if it is still true, and only to the present number."""

import pytest
from django.db.models import F

from settlement.book import clients
from settlement.demo.contacts import open_to_clients
from settlement.messages import kinds
from settlement.models import Client
from tahvil.outbox import wording
from tahvil.outbox.models import Outgoing, Wording
from tests.settlement.book.conftest import house  # noqa: F401
from tests.settlement.book.support import BAR_CALL, GOLD, fresh
from tests.settlement.portal.test_advice import in_sms
from tests.settlement.portal.test_telling import remind
from tests.settlement.support import clock
from tests.support import drain, refusal
from tests.tahvil.outbox.support import later


@pytest.fixture
def waiting(house, sms):  # noqa: F811
    """W is called for 8,804,800, and A has no cash for its calls. The gateway takes nothing for now."""
    sms.plan = [409] * 1000
    delivery = house.list(BAR_CALL, 2)
    open_to_clients()
    house.day(1, (BAR_CALL, 400_000, 10, "A", "W"), cash=[("A", 4_004_800)], holdings=[("W", GOLD, 10)])
    return delivery


def sent(sms, kind, client):
    """The texts of a kind that reach a client once the gateway is back."""
    sms.plan = []
    for _ in range(2):
        later()
    rows = Outgoing.objects.filter(kind=kind, client=client, channel="sms", state__in=("sent", "delivered"))
    return [row.text for row in rows]


@pytest.mark.parametrize(("paid", "asked"), [(0, [8_804_800]), (5_000_000, [7_800_000]), (10**8, [])])
def test_a_call_asks_for_what_is_still_lacking(house, waiting, sms, paid, asked):  # noqa: F811
    if paid:
        house.load(2, cash=[("W", paid)])
    assert list(map(in_sms, sent(sms, "margin_call", "W"))) == asked


def test_a_reminder_is_dropped_once_the_request_is_in(house, waiting, sms):  # noqa: F811
    remind("1403/07/02 10:00")
    assert Outgoing.objects.get(kind="no_request", channel="sms").state == "queued"
    house.ask(waiting, ("A", BAR_CALL, 10))
    with clock("1403/07/02 10:05"):
        assert sent(sms, "no_request", "A") == []
    assert Outgoing.objects.get(kind="no_request", channel="sms").state == "withdrawn"


@pytest.mark.parametrize(("paid", "asked"), [(0, [40_061_600]), (40_000_000, [61_600]), (10**8, [])])
def test_a_reminder_asks_for_what_is_still_lacking(house, waiting, sms, paid, asked):  # noqa: F811
    house.ask(waiting, ("A", BAR_CALL, 10))
    remind("1403/07/02 10:00")
    Outgoing.objects.update(due_at=None)  # no try is made while the clock runs free
    house.day(2, cash=[("A", paid)])
    Outgoing.objects.filter(state="queued").update(due_at=F("created_at"))
    with clock("1403/07/02 10:05"):
        assert list(map(in_sms, sent(sms, "short_of_cover", "A"))) == asked


def test_a_notice_stops_asking_once_the_cash_is_in(house, waiting, sms):  # noqa: F811
    house.ask(waiting, ("A", BAR_CALL, 10))
    house.day(2)
    house.notices(waiting)
    drain()
    house.day(3, cash=[("A", 40_061_600)])
    [text] = sent(sms, "notice", "A")
    assert "ریال" not in text


def test_a_reversed_notice_is_not_told_of(house, waiting, sms):  # noqa: F811
    house.day(2)
    house.notices(waiting)
    drain()
    house.reverse(fresh(waiting))
    assert (sent(sms, "notice", "A"), len(sent(sms, "reversal", "A"))) == ([], 1)


@pytest.mark.parametrize("number", ["09351112233", ""])
def test_after_a_change_of_number_nothing_opens_or_goes_by_the_old_one(waiting, sms, client, number):
    link = clients.sign_in_link(writer := Client.objects.get(code="W"), None)
    old, writer = writer.mobile, fresh(writer)
    writer.mobile = number
    writer.save()
    assert len(sent(sms, "margin_call", "W")) == bool(number)
    gone = Outgoing.objects.filter(client="W", channel="sms").exclude(state="withdrawn")
    assert set(gone.values_list("kind", "address")) - {("margin_call", number)} == {("number_changed", old)}
    client.post(link)
    assert "_auth_user_id" not in client.session


def test_a_wording_cannot_leave_out_its_amount(operator):
    text = "اخطاریه دارید. مهلت: {مهلت}"
    said = {"subject": "اخطاریه", "text": text, "by_sms": True, "by_mail": True}
    assert "{مبلغ}" in refusal(wording.save, kinds.MARGIN_CALL, operator, **said)
    Wording.objects.update_or_create(kind="margin_call", defaults={"text": text})  # by an earlier release
    assert wording.current(kinds.MARGIN_CALL).text == kinds.MARGIN_CALL.text
