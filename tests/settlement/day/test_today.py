import html
import io
import json
import re

import pytest
from django.core.management import call_command
from django.test import Client as Browser
from django.urls import reverse
from django.utils import timezone

from contracts.models import Holiday
from settlement.book import balances, confirmations, switches
from settlement.expiry import steps
from settlement.models import Client, Stop
from tahvil.message import Message, Problem
from tahvil.outbox.models import Outgoing
from tahvil.persian.dates import Day
from tests.settlement.day.support import COPPER, RICH
from tests.settlement.support import broker_user, clock

pytestmark = pytest.mark.usefixtures("english")
TODAY = reverse("admin:index")


def status():
    out = io.StringIO()
    call_command("status", json=True, stdout=out)
    return json.loads(out.getvalue())


def waiting(kind):
    return [(one["what"], one["overdue"]) for one in status()["waiting"] if one["kind"] == kind]


def states():
    return {one["what"]: one["state"] for one in status()["timeline"]}


def signed_in(user):
    browser = Browser()
    browser.force_login(user)
    return browser


def test_a_new_installation_opens_on_a_checklist_that_ticks_itself(request, operator, approver):
    def undone():
        return [step["what"] for step in status()["checklist"] if not step["done"] and not step["optional"]]

    with clock("1400/09/27 18:00"):
        assert status()["last_closed"] is None
        assert undone()[:2] == ["Choose whether the banks confirm each batch", "Load the brokers"]
        confirmations.switch(False, operator)
        assert "first closed day" in signed_in(operator).get(TODAY).text
        story = request.getfixturevalue("story")
        day = story.load("1400/09/27", ("10:30", COPPER, 2_000_000, 10, "A", "C"), cash=RICH)
        assert undone() == ["Confirm the assumed figures", "Close the first day"]
        story.close(day)
        assert (status()["checklist"], status()["last_closed"]) == ([], "1400/09/27")
        assert "first closed day" not in signed_in(operator).get(TODAY).text


def test_an_ordinary_day_needs_nobody_until_its_files_are_late(story, operator):
    story.copper()
    with clock("1400/09/28 11:00"):
        assert waiting("day") == []
        assert states() == {
            "The session opens": "done",
            "The session ends": "now",
            "File: Trades": "coming",
            "File: Cash balances": "coming",
            "The day closes": "coming",
        }
    with clock("1400/09/28 20:00"):
        assert waiting("day") == []
        switches.turn(switches.INBOX, False, operator)
        assert waiting("day") == [("The files of 1400/09/28 have not come.", False)]
    with clock("1400/09/29 08:00"):
        assert waiting("day") == [("The files of 1400/09/28 have not come.", True)]
        assert states()["File: Trades"] == "late"
        browser = signed_in(operator)
        assert 'name="day" value="1400/09/28"' in browser.get(TODAY).text
        browser.post(reverse("admin:settlement_tradingday_open"), {"day": "1400/09/28"})
        [(what, overdue)] = waiting("day")
        assert overdue
        assert what.startswith("1400/09/28 is not closed. (There is no trades file")


def test_a_holiday_is_never_offered_as_the_next_day(operator):
    Holiday.objects.create(day=Day(1400, 9, 28), name="Snow")
    with clock("1400/09/28 20:00"):
        page = signed_in(operator).get(TODAY).text
        assert "The market is shut today" in page
        assert 'value="1400/09/28"' not in page
        assert (status()["day"], waiting("day")) == ("1400/09/29", [])


def test_an_expiry_that_nobody_began_is_overdue_but_old_history_is_not(operator):
    with clock("1402/08/21 09:00"):
        assert waiting("expiry") == [("Gold coin option, Aban 1402: Intake is not open.", False)]
    with clock("1402/08/25 09:00"):
        assert waiting("expiry") == [("Gold coin option, Aban 1402: Intake is not open.", True)]
        assert signed_in(operator).get(TODAY).text.count(">Overdue<") >= 2  # in the list, and by the expiry
    with clock("1402/12/25 09:00"):
        assert waiting("expiry") == []


def test_clients_are_not_told_while_the_notices_are_held(walk):
    told, expiry = "Brokers tell their clients the result", walk().open().file_first_day().close()
    with clock("1402/08/22 12:00"):
        assert states()[told] == "late"
        expiry.confirm_figures().issue_notices()
        assert states()[told] == "done"


def test_a_debt_leads_to_its_client(walk, operator):
    walk().to_the_end()
    [url] = [one["url"] for one in status()["waiting"] if one["kind"] == "debts"]
    debtor = Client.objects.get(code=balances.debts()[0].client)
    assert reverse("admin:settlement_client_page", args=[debtor.pk]) in signed_in(operator).get(url).text


def test_a_margin_call_shows_once_it_is_overdue(story, operator):
    story.called()
    with clock("1402/07/19 10:30"):
        assert waiting("margin_calls") == []
        assert states()["Margin calls are due"] == "now"
    with clock("1402/07/19 11:30"):
        [(what, overdue)] = waiting("margin_calls")
        assert what.startswith("1 margin call is overdue.")
        assert overdue
        assert [late["broker"] for late in status()["late_brokers"]] == ["001"]


def test_a_proposal_waits_for_the_approver_and_not_for_its_proposer(walk, operator, approver):
    walk().to_notices().file_second_day().propose()
    for user, own in ((approver, True), (operator, False)):
        before, _, others = signed_in(user).get(TODAY).text.partition("Waiting for others")
        assert ("Proposed by operator" in before, "Proposed by operator" in others) == (own, not own)


def test_late_brokers_are_a_table_and_each_is_reminded_once(operator, auditor):
    for code in ("001", "002", "003"):
        broker_user(code)
    delivery = steps.ensure_deliveries().get(expiry__code="coin-option-1402-08")

    def reminded():
        return sorted(set(Outgoing.objects.filter(kind="reminder").values_list("broker", flat=True)))

    with clock("1402/08/21 16:00"):
        steps.open_intake(delivery, operator)
        browser, remind = signed_in(operator), reverse("admin:remind")
        assert browser.get(TODAY).text.count('name="broker"') == 3
        assert 'name="broker"' not in signed_in(auditor).get(TODAY).text
        assert "1 broker was reminded." in browser.post(remind, {"broker": "002"}, follow=True).text
        assert reminded() == ["002"]
        page = browser.post(remind, {"all": ""}, follow=True).text
        assert "2 brokers were reminded." in page
        assert page.count("Last reminded") == 3
        assert "No reminder was sent" in browser.post(remind, {"broker": "999"}, follow=True).text
    assert reminded() == ["001", "002", "003"]
    assert "اختیار سکه طلا" in Outgoing.objects.filter(kind="reminder").first().text


def test_the_pages_own_refresh_leaves_messages_for_the_next_page(operator):
    browser = signed_in(operator)
    browser.post(reverse("admin:remind"))
    assert "<html" not in browser.get(TODAY, headers={"X-Background": "1"}).text
    assert "No reminder was sent" in browser.get(TODAY).text


def test_status_prints_for_people_too(story, operator):
    story.copper()
    out = io.StringIO()
    with clock("1400/09/29 08:00"):
        call_command("status", stdout=out)
    assert out.getvalue().startswith("Last closed: 1400/09/27\n")
    assert "OVERDUE  The files of 1400/09/28 have not come." in out.getvalue()


def test_a_clients_and_a_brokers_page_show_the_book(story, operator):
    account = story.called().accounts.get(client="A")
    client, browser = Client.objects.get(code="A"), signed_in(operator)
    own = reverse("admin:settlement_client_page", args=[client.pk])
    assert f'href="{own}"' in browser.get(reverse("admin:settlement_client_changelist")).text
    for address in (own, reverse("admin:settlement_broker_page", args=[client.broker_id])):
        page = browser.get(address).text
        for shown in (f"{account.balance:,}", f"{account.required:,}", f"{account.call:,}", "GBAZ02C300"):
            assert shown in page
        for link in set(re.findall(r'href="(/admin/[^"]*\?[^"]*)"', page)):  # each list takes its filter
            assert browser.get(html.unescape(link)).status_code == 200, link


def test_where_the_clock_has_stopped_is_put_to_a_person(operator):
    what = Problem(Message("It is empty."), file="1403-07-01/trades.csv")
    Stop.objects.create(cause="x", what=what.to_json(), since=timezone.now())
    assert waiting("stop") == [("1403-07-01/trades.csv: It is empty.", False)]
