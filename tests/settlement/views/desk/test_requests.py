"""Requests by form."""

import pytest

from settlement.models import RequestRow
from tests.settlement.support import clock
from tests.settlement.views.desk.support import EXPIRY, REQUESTS, send, sheets, words


@pytest.fixture
def desk(small, first):
    send(first, "positions", small.by_broker("positions")["001"])
    return first


def ask(browser, when, quantity, client="B", symbol="GCAB02C28000", **more):
    with clock(f"1402/08/21 {when}"):
        given = {"client": client, "symbol": symbol, "quantity": quantity, **more}
        return words(browser.post(REQUESTS, given, follow=True))


def test_enter_change_and_withdraw(desk):
    assert "GCAB02C28000 3 3 1402/08/21 at 15:01" in ask(desk, "15:01", "۳")
    assert "GCAB02C28000 3 2 1402/08/21 at 15:02" in ask(desk, "15:02", 2)
    assert "GCAB02C28000 3 Request withdrawn" in ask(desk, "15:03", 0)
    exported = sheets(desk.get(REQUESTS + "?export"))
    assert [row[4] for row in exported["Every request"][1:]] == ["Withdrawal", "Superseded", "Superseded"]
    assert [row[-2:] for row in exported["What stands now"][1:]] == [[2, 0], [3, 0], [1, 0]]


def test_the_deadlines_own_second_is_the_last(desk):
    assert "now stands" in ask(desk, "15:15:00", 2)
    late = ask(desk, "15:15:01", 3, submitted_at="1402/08/21 15:00")
    assert "came after the deadline" in late
    assert "GCAB02C28000 3 2 1402/08/21 at 15:15" in late
    assert "Late: does not count" in late
    assert "Record the request" not in late


def test_a_request_that_does_not_fit_the_positions_is_taken_with_a_warning(desk):
    assert "will be cut" in ask(desk, "15:01", 9)
    assert "the request will be rejected" in ask(desk, "15:01", 1, "A")
    assert RequestRow.objects.count() == 2


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"quantity": 1, "client": "C"}, "Client “C” is not known"),
        ({"quantity": 1, "symbol": "GCAB02C99000"}, "Select a valid choice"),
        ({"quantity": "1.5"}, "is a fraction"),
        ({"quantity": -1}, "greater than or equal to 0"),
        ({"quantity": 10**30}, "too large"),
    ],
)
def test_bad_input_is_explained_and_records_nothing(desk, given, said):
    assert said in ask(desk, "15:01", **given)
    assert not RequestRow.objects.exists()


def test_nothing_is_taken_once_intake_is_closed(small, desk):
    small.file_first_day().close()
    assert "Intake for this expiry is closed" in ask(desk, "15:01", 1)


def test_another_brokers_requests_are_not_shown(small, second):
    small.file_first_day()
    exported = sheets(second.get(REQUESTS + "?export"))
    assert {row[0] for rows in exported.values() for row in rows[1:]} == {"C"}


def test_no_deadline_binds_a_practice_expiry(small, desk):
    small.expiry.practice = True
    small.expiry.save()
    page = desk.post(REQUESTS, {"client": "B", "symbol": "GCAB02C28000", "quantity": 3}, follow=True)
    assert "now stands" in words(page)
    assert b"data-seconds" not in page.content
    assert "Send requests" in words(desk.get(EXPIRY))
