"""The forecast's pages, on coin-small, which can be followed on paper."""

import pytest
from django.urls import reverse
from lxml import html

from settlement.expiry import forecast
from settlement.models import Broker
from tahvil.persian.dates import format_moment
from tests.settlement.support import CASES, broker_user, client_user, clock
from tests.settlement.views.desk.support import EXPIRY, FORECAST, send, sheets, signed_in, words
from tests.support import drain


def load(small, *kinds):
    for kind in kinds:
        small.send(kind, small.folder.content(kind))
    drain()


def market(walk):
    return f"{reverse('admin:settlement_upload_forecast')}?delivery={walk.delivery.pk}"


def test_it_says_what_is_not_loaded_yet(small, second):
    assert "No positions are on file yet" in words(second.get(FORECAST))
    send(second, "positions", small.by_broker("positions")["002"])
    assert "No price is loaded yet" in words(second.get(FORECAST))
    page = words(second.get(FORECAST, {"price": "۲۸۹٬۰۰۰٬۰۰۰"}))
    assert "Holdings are not loaded yet" in page
    assert "Cash balances are not loaded yet" in page
    assert "Have 300,404,600 rials in place" in page
    assert "Clients who would default 0 Clients not checked yet 3" in page
    load(small, "prices", "cash")
    page = words(second.get(FORECAST))
    assert "Bring 40,404,600 rials more" in page
    assert "Cash balances are not loaded" not in page


def test_each_shortfall_has_its_amount_deadline_and_cost(small, second):
    small.file_first_day()
    rows = sheets(second.get(FORECAST + "?export"))["Default forecast"][1:]
    # D is assigned one contract in fact, but a writer's figure assumes both. 578,000 is damages and a fee.
    # Each contract's fees are 404,600, and C and D have no cash for those of the calls that they wrote.
    assert [[row[1], *row[4:10]] for row in rows] == [
        ["C", 1, 1_213_800, "1402/08/22 15:30", 50, "1402/08/21 15:00", 578_000],
        ["D", 1, 809_200, "1402/08/22 15:30", 100, "1402/08/21 15:00", 578_000],
        ["E", 1, 40_404_600, "1402/08/21 15:30", 0, "", 578_000],
    ]
    with clock("1402/08/21 14:00"):
        page = words(second.get(FORECAST))
    assert "Bring 50 certificates more by 1402/08/21 at 15:00" in page
    assert "Blocked margin of 60,000,000 rials does not count" in page
    assert "has passed" not in page.partition("Who must still act")[2]
    assert "نمونه B" not in page
    assert "Clients who would default 3" in words(second.get(EXPIRY))


def test_the_price_can_be_varied(small, second):
    small.file_first_day()
    assert "نمونه E" not in words(second.get(FORECAST, {"price": 300_000_001}))
    assert "نمونه E" in words(second.get(FORECAST, {"price": 300_000_000}))
    page = words(second.get(FORECAST, {"price": "1.5"}))
    assert "is a fraction" in page
    assert small.delivery.entered_price is None


def test_an_option_about_to_lapse_is_listed(small, first):
    small.file_first_day()  # B's request for its third contract came a second late
    assert sheets(first.get(FORECAST + "?export"))["About to lapse"][1:] == [
        ["001", "B", "مشتری نمونه B", "GCAB02C28000", 3, 1, 9_000_000]
    ]


def test_after_notices_it_uses_the_real_assignment_and_the_second_deadline(small, first, second):
    small.to_notices()
    assert "Bring 260,809,200 rials more by 1402/08/22 at 15:30" in words(first.get(FORECAST, {"price": 1}))
    page = words(second.get(FORECAST))
    assert "A writer has no second deadline" in page
    assert "نمونه D D Short of its fees Bring 404,600 rials" in page  # for the one that it was assigned
    load(small, "cash-2")
    assert "Clients who would default 0" in words(first.get(FORECAST))
    small.send("cash-2", small.folder.content("cash-2"), complete=True)  # now A has nothing
    drain()
    assert "Bring 540,809,200 rials more" in words(first.get(FORECAST))
    small.to_the_end()
    assert "There is a forecast only while" in words(first.get(FORECAST))


def test_a_client_sees_its_own_line_alone(small):
    small.file_first_day()
    page = words(signed_in(client_user("B")).get("/me/"))
    assert "Bring 260,809,200 rials more by 1402/08/21 at 15:30" in page
    assert "1 contract of GCAB02C28000 , worth 9,000,000 rials, lapses" in page
    assert "certificates" not in page
    page = words(signed_in(client_user("A")).get("/me/"))
    assert "covered, but the fees could leave you in debt. Bring 809,200 rials more" in page


def test_staff_see_the_market_with_a_chart(small, auditor, first):
    small.file_first_day()
    response = signed_in(auditor).get(market(small))
    assert "Clients who would default 4" in words(response)
    titles = html.fromstring(response.content).xpath("//svg//rect[@class='uncovered']/title/text()")
    assert titles == [
        "GCAB02C27000 Short: Uncovered 1",
        "GCAB02C28000 Long: Uncovered 1",
        "GCAB02C28000 Short: Uncovered 1",
        "GCAB02P30000 Short: Uncovered 1",
    ]
    assert first.get(market(small)).status_code == 302


def test_futures_under_the_minimum_are_listed_even_with_no_price(walk, english, operator):
    copper = walk("copper-1400-11").open().register_clients()
    for code, data in copper.by_broker("positions").items():
        send(signed_in(broker_user(code)), "positions", data, f"/desk/expiries/{copper.expiry.code}/")
    held = {}
    for row in copper.rows("positions"):
        held[row["client"]] = held.get(row["client"], 0) + int(row["quantity"])
    small = sorted([client, count] for client, count in held.items() if count < 200)
    staff = signed_in(operator)
    listed = sheets(staff.get(market(copper) + "&export"))["Under the minimum delivery"][1:]
    assert [[row[1], row[5]] for row in listed] == small != []
    assert "A readiness certificate is needed" in words(staff.get(market(copper) + "&price=2000000"))


@pytest.mark.parametrize("case", [case for case in CASES if case != "coin-1400-06"])
def test_no_default_comes_by_surprise(walk, case):
    walked = walk(case).open().file_first_day().close()
    delivery = walked.delivery
    made = forecast.forecast(delivery)
    defaulted = set(delivery.preview.results.filter(uncovered__gt=0).values_list("client", flat=True))
    assert defaulted
    assert defaulted <= {line.client for line in made.at_risk}
    by_broker = [
        line for broker in Broker.objects.all() for line in forecast.forecast(delivery, broker).lines
    ]
    assert sorted(by_broker) == sorted(made.lines)


def test_holders_and_writers_have_their_own_cash_deadlines(walk):
    made = forecast.forecast(walk("gold-bar-1402-09").open().file_first_day().delivery)
    found = {
        (*need.sides, format_moment(made.deadline(need))[11:16])
        for line in made.lines
        for need in line.needs
        if not need.selling and len(need.sides) == 1
    }
    assert found == {("long", "17:15"), ("short", "17:00")}
