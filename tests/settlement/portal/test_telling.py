"""Each event is told to those it concerns, with what they must do and by when."""

import pytest
from django.contrib.auth.models import User

from contracts.models import Expiry
from contracts.services import drafts, publishing
from settlement.clock import ticking
from settlement.clock.turn import Turn
from settlement.day import reopening
from settlement.expiry import finality, letters, steps
from settlement.intake import receiving
from settlement.messages import to_brokers, to_clients
from settlement.models import Broker, Delivery, Letter, TradingDay
from settlement.selfservice import reminders, watch
from tahvil.approvals import decisions
from tahvil.message import Message
from tahvil.outbox import posting
from tahvil.outbox.models import Outgoing
from tests.settlement.portal.support import GOLD_CALL, GOLD_EXPIRY, texts
from tests.settlement.support import broker_user, client_user, clock
from tests.settlement.views.desk.support import signed_in, words
from tests.support import drain


def test_a_market_tells_of_its_call_notices_and_receipts(ended):
    (call,) = texts("margin_call", client="C")
    assert all(part in call for part in ("۳۴٬۲۲۱٬۰۰۰ ریال", "تا ۱۴۰۳/۰۷/۰۲ ساعت ۱۱:۰۰"))
    gold = next(text for text in texts("notice", client="A") if "شمش" in text)
    assert "۱۴۰۳/۰۷/۰۳" in gold
    for kind, final in (("notice", False), ("receipt", True)):
        issued = Letter.objects.filter(run__isnull=False, final=final, client__isnull=False)
        told = Outgoing.objects.on_the_site().filter(kind=kind)
        assert sorted(row.facts["document"] for row in told) == sorted(issued.values_list("pk", flat=True))
    assert set(Outgoing.objects.values_list("channel", "state")) == {("sms", "kept"), ("site", "shown")}
    assert max(len(text) for text in Outgoing.objects.values_list("text", flat=True)) <= 4 * 67


def test_letters_that_are_not_issued_are_not_told_of(walk, monkeypatch):
    started = walk().open().file_first_day().close().confirm_figures()
    monkeypatch.setattr(letters, "check_references", lambda: 1 / 0)
    with pytest.raises(AssertionError, match="ZeroDivisionError"):
        started.issue_notices()
    assert not Outgoing.objects.filter(kind__in=["notice", "expiry_news"]).exists()


def test_a_notice_comes_before_its_receipt_even_if_its_job_is_late(walk, monkeypatch):
    started = walk().open().file_first_day().close().confirm_figures()
    with monkeypatch.context() as patch:
        patch.setattr(letters, "queue_letters", lambda *args, **kwargs: None)
        started.issue_notices()
    started.to_the_end()
    told = Outgoing.objects.filter(client="A", channel="site").order_by("id")
    assert [row.kind for row in told] == ["notice", "receipt"]


def test_a_reversal_is_told_to_clients_and_brokers_and_its_proposal_to_approvers(ended, operator, approver):
    delivery = Delivery.objects.get(expiry__code=GOLD_EXPIRY)
    proposal = finality.propose_reversal(delivery, operator, "A wrong price")
    waiting = Outgoing.objects.filter(kind="waiting", link=proposal.get_absolute_url())
    assert [row.user for row in waiting] == [approver]
    decisions.approve(proposal, approver)
    assert {row.client for row in Outgoing.objects.filter(kind="reversal")} == {"A", "B", "C", "D"} & set(
        delivery.notice_run.results.values_list("client", flat=True)
    )
    assert "باطل شد" in texts("expiry_news", "site", broker="002")[-1]


def test_an_unmet_call_is_told_once_to_its_client_and_daily_to_its_broker(story):
    story.called()
    desk = broker_user("001")
    User.objects.filter(pk=desk.pk).update(email="desk@broker.invalid")
    posting.set_mobile(desk, "09120000009")
    for day in ("1402/07/19", "1402/07/20"):
        story.gold(day, cash=[("A", 1_000_000)])
    assert [len(texts(kind, "site", client="A")) for kind in ("margin_call", "call_overdue")] == [1, 1]
    assert [len(texts("overdue_calls", way, broker="001")) for way in ("site", "mail", "sms")] == [2, 2, 2]
    assert texts("overdue_calls", "site", broker="002") == []


def test_a_call_of_a_reopened_day_is_withdrawn(story, operator):
    story.called()
    reopening.reopen(TradingDay.objects.get(), operator, "A wrong file")
    assert len(texts("call_cancelled", "site", client="A")) == 1


def remind(when):
    with clock(when):
        reminders.send_due()
        drain()


def test_holders_are_reminded_on_the_eve_and_on_the_day_and_never_at_night(begun, operator):
    for delivery in Delivery.objects.filter(expiry__code=GOLD_EXPIRY):
        steps.open_intake(delivery, operator)
    remind("1403/07/01 16:59"), remind("1403/07/01 23:00")
    assert texts("no_request") == []
    remind("1403/07/01 17:00"), remind("1403/07/01 18:00")
    (text,) = texts("no_request", client="A")
    assert all(part in text for part in (GOLD_CALL, "۱۴۰۳/۰۷/۰۲"))
    assert [len(texts("no_request", client=code)) for code in "BC"] == [1, 0]
    remind("1403/07/02 09:00"), remind("1403/07/02 20:00")
    assert len(texts("no_request", client="A")) == 2
    assert ("reminders", watch.remind_clients) in ticking.STEPS


def test_a_holder_short_of_cover_is_reminded_on_the_day_of_the_second_deadline(walk):
    walk().to_notices()
    remind("1402/08/22 09:30"), remind("1402/08/22 12:00"), remind("1402/08/22 16:00")
    (text,) = texts("short_of_cover", "site", client="B")
    assert all(part in text for part in ("۲۶۰٬۸۰۹٬۲۰۰ ریال", "۱۴۰۲/۰۸/۲۲ ساعت ۱۵:۳۰"))
    (text,) = texts("short_of_cover", "site", client="A")
    assert "۸۰۹٬۲۰۰ ریال" in text  # it has the price of its two calls, and nothing for their fees


def test_a_broker_hears_of_a_refused_file_and_of_a_difference_once(begun, operator):
    delivery, desk = Delivery.objects.get(expiry__code=GOLD_EXPIRY), broker_user("001")
    steps.open_intake(delivery, operator)
    for row in ("A,NO-SUCH,long,1,1403/07/01 11:00", f"A,{GOLD_CALL},long,1,1403/07/01 11:00", "?"):
        data = f"client,symbol,side,quantity,opened_at\n{row}\n".encode()
        receiving.receive("positions", data, "lots.csv", desk, delivery, desk.desk.broker)
        drain()
    assert [len(texts(kind, "site", broker="001")) for kind in ("file_refused", "differences")] == [2, 1]
    assert "lots.csv" in words(signed_in(desk).get("/messages/"))
    assert "lots.csv" not in words(signed_in(broker_user("002")).get("/messages/"))


def test_brokers_hear_of_announcements_and_reminders_and_staff_of_notices_to_release(
    walk, operator, approver
):
    started = walk().open().file_first_day().close()
    watch.tell_staff(Turn()), watch.tell_staff(Turn())
    assert [row.link for row in Outgoing.objects.filter(user=operator)] == [
        started.delivery.get_absolute_url()
    ]
    draft = drafts.of_expiry("delivery", Expiry.objects.get(code="coin-option-1400-06"), operator)
    decisions.approve(publishing.propose(draft, operator), approver)
    assert texts("announcement", "site", broker="002") == [f"اطلاعیهٔ تازه: {draft.subject}"]
    late = Broker.objects.get(code="001"), Message("Give a reason."), operator
    assert [to_brokers.remind(*late) for _ in range(2)] == [True, False]


def test_a_client_reads_its_own_messages_alone_and_they_are_then_seen(begun):
    to_clients.overdue_calls("a day", {"A": 777})
    own, other = signed_in(client_user("A")), signed_in(client_user("B"))
    assert ["۷۷۷" in words(page) for page in (own.get("/me/"), other.get("/messages/"))] == [True, False]
    assert 'id="unread">1<' in own.get("/me/statement/").text
    assert ["۷۷۷" in words(own.get(page)) for page in ("/messages/", "/me/")] == [True, False]
    assert 'id="unread"' not in own.get("/me/statement/").text


def test_a_broker_can_page_through_all_that_did_not_reach_its_own_clients(begun):
    for day in range(21):
        to_clients.overdue_calls(f"day {day}", {"A": 700 + day, "C": 900})
    Outgoing.objects.filter(channel="sms").update(state="undelivered")
    desk = signed_in(broker_user("001"))
    first, second = (words(desk.get("/messages/", {"missed": page})) for page in (1, 2))
    assert ("۷۲۰ ریال" in first, "۷۰۰ ریال" in second, "۹۰۰ ریال" in first + second) == (True, True, False)
