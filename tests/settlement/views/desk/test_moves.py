"""What each broker sees of a client that has moved, and what may be asked for while a transfer waits."""

from importlib import import_module

import pytest
from django.apps import apps

from settlement.book import close_outs, debts, transfers
from settlement.models import Call, Client, PositionTransfer
from settlement.selfservice import period_statements
from settlement.selfservice.period_statements import Period
from tahvil.persian.dates import Day
from tests.settlement.book.conftest import house  # noqa: F401
from tests.settlement.book.support import COPPER
from tests.settlement.portal.conftest import begun, ended  # noqa: F401
from tests.settlement.portal.support import GOLD_EXPIRY, System, play, texts
from tests.settlement.support import broker_user
from tests.settlement.views.desk.support import send, sheets, signed_in, words
from tests.support import refusal

WHOLE = {"first": "1403/07/01", "last": "1403/07/09"}


@pytest.fixture
def desks(catalogue):
    """`desks()` gives brokers 001 and 002: each an API client whose `pages` is its user's browser."""

    def both():
        found = System("001"), System("002")
        for one in found:
            one.pages, one.broker = signed_in(one.user), one.user.desk.broker
        return found

    return both


def move(code, old, new, operator):
    asked = transfers.ask_to_move(old.broker, old.user, code, new.broker.code)
    transfers.agree(asked, new.broker, new.user)
    transfers.approve(asked, operator)
    return Client.objects.get(code=code)


def test_the_old_broker_keeps_its_past_pages(ended, desks, operator):  # noqa: F811
    old, new = desks()
    statement = f"/desk/clients/{move('A', old, new, operator).pk}/statement/"
    expiry = f"/desk/expiries/{GOLD_EXPIRY}/"
    assert statement in old.pages.get(expiry, {"q": "A"}).text
    assert sheets(old.pages.get(expiry, {"q": "A", "export": "results"}))["Results"][1][0] == "A"
    assert [row.client for row in old.pages.get("/desk/days/1403-07-01/", {"q": "A"}).context["page"]] == [
        "A"
    ]
    page = words(old.pages.get(statement, WHOLE))
    assert "Delivery of" in page
    assert "Balance taken away" in page
    assert old.read("statement", client="A", **WHOLE)["accounts"][0]["closing"] == 0
    assert "Delivery of" not in words(new.pages.get(statement, WHOLE))
    assert signed_in(broker_user("003")).get(statement).status_code == 404


def test_an_ended_call_stays_with_the_broker_that_had_it(ended, desks, operator):  # noqa: F811
    new, old = desks()
    move("C", old, new, operator)
    assert "C" in [call["client"] for call in old.read("margin-calls")["items"]]
    assert "C" not in [call["client"] for call in new.read("margin-calls")["items"]]


def test_covered_calls_follow_the_client(ended, desks, operator):  # noqa: F811
    new, old = desks()
    before = [row for row in old.read("covered-calls")["items"] if row["client"] == "C"]
    assert before[0]["covered"] == 15
    release = {"code": "C", "symbol": before[0]["symbol"], "contracts": 1, "release": ""}
    old.pages.post("/desk/covered-calls/", release)
    move("C", old, new, operator)
    assert [row for row in new.read("covered-calls")["items"] if row["client"] == "C"] == [
        {**before[0], "asked": 14}
    ]
    assert "C" not in [row["client"] for row in old.read("covered-calls")["items"]]
    listed = (one.pages.get("/desk/covered-calls/").context["requests"] for one in (old, new))
    assert [old.user in [request.user for request in own] for own in listed] == [True, False]


def test_a_repayment_before_the_move_stays_on_the_old_brokers_statement(operator, approver, english, desks):
    play(operator, approver, 3)
    old, new = desks()
    debts.record_repayment(old.broker, old.user, "B", 22_200)
    client, day = move("B", old, new, operator), Period(Day(1403, 7, 4), Day(1403, 7, 4))

    def repaid():
        made = (period_statements.of_broker(one.broker, day).accounts[0] for one in (old, new))
        return [[line.change.amount for line in one.lines if line.change.memo == "repaid"] for one in made]

    assert repaid() == [[22_200], []]
    assert not period_statements.for_its_broker(client, day).accounts[0].lines
    PositionTransfer.objects.update(last_posting=0)  # as an earlier release stored it
    import_module("settlement.migrations.0019_where_a_move_falls").place_earlier_moves(apps, None)
    assert repaid() == [[22_200], []]


def test_a_client_that_moved_is_not_told_that_its_number_changed(ended, desks, operator):  # noqa: F811
    old, new = desks()
    client = move("A", old, new, operator)
    send(new.pages, "clients", f"client,name,mobile\nA,{client.name},09120000001\n", "/desk/clients/")
    assert Client.objects.get(code="A").mobile == "09120000001"
    assert texts("number_changed") == texts("number_changed", "site") == []


def test_a_clients_own_statement_names_the_broker_of_its_period(ended, desks, operator):  # noqa: F811
    client = move("A", *desks(), operator)
    periods = (Period(Day(1403, 7, 1), Day(1403, 7, last)) for last in (4, 9))
    assert [period_statements.of_client(client, period).broker.code for period in periods] == ["001", "002"]


def test_a_client_is_offered_to_one_broker_at_a_time(house, desks):  # noqa: F811
    old, _ = desks()
    first = transfers.ask_to_move(old.broker, old.user, "A", "002")
    assert "already offered to broker 002" in refusal(transfers.ask_to_move, old.broker, old.user, "A", "003")
    transfers.decline(first, old.user, "It chose another")
    assert transfers.ask_to_move(old.broker, old.user, "A", "003").state == "asked"


def test_lots_are_asked_for_once_and_stay_on_the_close_out_list_until_they_move(house, desks):  # noqa: F811
    house.list(COPPER, 9)
    house.day(1, (COPPER, 6_000_000, 10, "A", "W"), cash=[("A", 10**7), ("W", 10**10)])
    Client.objects.filter(code__in="AB").update(national_id="0012345679")
    desk, _ = desks()
    [before] = close_outs.of(Call.objects.all())
    asked = [transfers.ask(desk.broker, desk.user, "A", "B", COPPER, count) for count in (6, 4)]
    said = refusal(transfers.ask, desk.broker, desk.user, "A", "B", COPPER, 1)
    assert f"10 of client A's 10 contracts of {COPPER} are already asked for" in said
    for one in asked:
        transfers.approve(one, house.operator)
    [after] = close_outs.of(Call.objects.all())
    assert (after.lots, after.left) == (before.lots, before.left)
    assert after.lots
    assert f"6 contracts of {COPPER} move to code B" in words(desk.pages.get("/desk/calls/"))
