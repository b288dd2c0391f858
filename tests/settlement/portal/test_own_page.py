import pytest

from settlement.expiry import requests, steps
from settlement.models import Delivery, RequestRow
from tests.settlement.portal.support import GOLD_CALL, GOLD_EXPIRY, texts
from tests.settlement.support import broker_user, client_user, clock
from tests.settlement.views.desk.support import signed_in, words

PAGE = f"/me/expiries/{GOLD_EXPIRY}/"


@pytest.fixture
def holder(begun, operator):
    """A, on the morning of the last trading day. Its broker lets it make its own requests."""
    steps.open_intake(Delivery.objects.get(expiry__code=GOLD_EXPIRY), operator)
    with clock("1403/07/02 10:00"):
        browser = signed_in(client_user("A"))
        browser.desk = signed_in(broker_user("001"))
        browser.desk.post("/desk/clients/requests/", {"allowed": "yes"})
        yield browser


def ask(browser, quantity, symbol=GOLD_CALL):
    return words(browser.post(PAGE, {"symbol": symbol, "quantity": quantity}, follow=True))


def test_the_page_gives_the_balance_the_call_and_what_to_bring_by_when(begun):
    page = words(signed_in(client_user("C")).get("/me/"))
    for part in (
        "Pay in 34,221,000 rials by 1403/07/02 at 11:00",
        "Balance, in rials 18,479,000 Free cash 0 Required margin 52,700,000",
        "In case all are assigned, have 25 certificates in place by 1403/07/02",
        "گواهی سپردهٔ شمش طلا CD1GOB0001 35 certificates",
    ):
        assert part in page


def test_each_letter_on_the_page_names_its_expiry(ended):
    letters = signed_in(client_user("A")).get("/me/").context["letters"].exclude(run=None)
    assert letters
    assert [letter.about for letter in letters] == [letter.run.facts["title"] for letter in letters]


def test_a_client_sees_the_result_then_makes_changes_and_withdraws_its_request(holder):
    assert PAGE in holder.get("/me/").text
    tried = words(holder.get(PAGE, {"symbol": GOLD_CALL, "quantity": "۱۵"}))
    assert "You receive 15 certificates, and you pay 60," in tried
    assert "5 contracts lapse" in tried
    assert not RequestRow.objects.exists()
    assert "Your request for 15 contracts" in ask(holder, 15)
    with clock("1403/07/02 10:01"):
        assert "Requested: 20" in ask(holder, 20)
    with clock("1403/07/02 10:02"):
        assert "You have asked for no contracts" in ask(holder, 0)
    assert len(texts("client_request", "site", broker="001")) == 3
    assert "The client itself" in words(holder.desk.get(f"/desk/expiries/{GOLD_EXPIRY}/requests/"))


def test_a_request_that_may_not_be_made_is_not_recorded(holder):
    assert "from 0 to your position of 20" in ask(holder, 21)
    assert "whole number" in ask(holder, "1.5")
    assert "no position in" in ask(holder, 1, "GBME03P400")
    assert "no position in" in ask(signed_in(client_user("B")), 1, "GBAB03C400")
    assert "takes its clients' requests itself" in ask(signed_in(client_user("C")), 1)
    holder.desk.post("/desk/clients/requests/", {"allowed": "no"})
    assert "takes its clients' requests itself" in ask(holder, 1)
    assert PAGE not in holder.get("/me/").text
    assert not RequestRow.objects.exists()


def test_a_late_request_is_said_not_to_count(holder):
    with clock("1403/07/02 23:00"):
        page = ask(signed_in(holder.user), 20)
    assert "came after the deadline" in page
    assert "Requested: 20" not in page
    assert "Late: does not count" in page
    assert texts("client_request", "site") == []


def test_the_history_tells_what_staff_recorded_and_calls_nothing_timely_late(holder, operator):
    delivery, broker = Delivery.objects.get(expiry__code=GOLD_EXPIRY), holder.user.client.broker
    requests.enter(delivery, broker, operator, [("A", GOLD_CALL, 3)], reason="By phone")
    page = words(holder.get(PAGE))
    assert "By staff, for your broker" in page
    assert "Late" not in page


@pytest.mark.parametrize(("quantity", "asked_to_bring"), [(None, False), (0, False), (20, True)])
def test_after_the_deadline_only_a_holder_who_asked_is_told_to_bring_cash(holder, quantity, asked_to_bring):
    if quantity is not None:
        ask(holder, quantity)
    assert "To exercise them all" in words(holder.get(PAGE))
    with clock("1403/07/02 23:00"):
        assert ("To exercise them all" in words(signed_in(holder.user).get(PAGE))) == asked_to_bring
