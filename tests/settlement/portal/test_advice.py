"""Whoever brings exactly what a page or an SMS says ends with no debt."""

import re

import pytest

from contracts.models import Product, Series
from contracts.services import listing
from settlement.demo.contacts import open_to_clients
from settlement.expiry import forecast
from settlement.models import Call, Client, Letter
from tahvil.outbox.models import Outgoing
from tahvil.persian.dates import Day
from tahvil.persian.text import ascii_digits
from tests.settlement.book.conftest import house  # noqa: F401
from tests.settlement.book.support import BAR_CALL, COIN, COIN_CALL, GOLD, fresh, has, outcomes
from tests.settlement.portal.support import texts
from tests.settlement.portal.test_telling import remind
from tests.settlement.support import client_user, clock
from tests.settlement.views.desk.support import signed_in, words
from tests.support import drain

RICH_WRITER = ("W", 10**10)


def page_of(code, when="1403/07/02 10:00"):
    with clock(when):
        return words(signed_in(client_user(code)).get("/me/"))


def to_bring(page):
    return [int(found.replace(",", "")) for found in re.findall(r"Bring ([\d,]+) rials more", page)]


def in_sms(text):
    return int(re.search(r"([\d٬]+) ریال", ascii_digits(text))[1].replace("٬", ""))


@pytest.fixture
def holder(house):  # noqa: F811
    """A has paid its premium and has nothing left. It asks to exercise its 10 calls, which end tomorrow."""
    delivery = house.list(BAR_CALL, 2)
    cash, held = [("A", 4_004_800), RICH_WRITER], [("W", GOLD, 10)]
    house.day(1, (BAR_CALL, 400_000, 10, "A", "W"), cash=cash, holdings=held)
    open_to_clients()
    house.ask(delivery, ("A", BAR_CALL, 10))
    return delivery


def test_the_page_and_the_reminder_include_the_fees(house, holder):  # noqa: F811
    page = page_of("A")
    assert to_bring(page) == [40_061_600]
    assert "have 40,061,600 rials in place" in page
    remind("1403/07/02 10:00")
    assert in_sms(texts("short_of_cover", client="A")[0]) == 40_061_600
    house.day(2, cash=[("A", 40_061_600)])
    assert "you need bring nothing more" in page_of("A")
    house.notices(holder)
    house.day(3)
    house.finish(holder)
    assert (outcomes(holder), has("A").balance, Call.objects.count()) == ({"delivered": 10}, 0, 0)


def test_a_holder_with_the_price_alone_is_asked_for_the_fees(house, holder):  # noqa: F811
    house.day(2, cash=[("A", 40_000_000)])
    page = page_of("A")
    assert (to_bring(page), "nothing more" in page) == ([61_600], False)
    assert [line.client for line in forecast.forecast(fresh(holder)).at_risk] == ["A"]
    house.notices(holder)
    drain()
    assert in_sms(texts("notice", client="A")[0]) == 61_600
    assert Letter.objects.get(client__code="A").document.content["account"]["for_fees"] == 61_600


def test_the_notice_includes_the_fees_and_the_page_stops_asking_once_they_are_in(house, holder):  # noqa: F811
    house.day(2)
    house.notices(holder)
    drain()
    assert in_sms(texts("notice", client="A")[0]) == 40_061_600
    house.day(3, cash=[("A", 40_061_600)])
    Outgoing.objects.update(state="read")
    assert to_bring(page_of("A", "1403/07/03 10:00")) == []
    house.finish(holder)
    assert (outcomes(holder), has("A").balance) == ({"delivered": 10}, 0)


def test_two_expiries_do_not_both_count_on_the_same_cash(house):  # noqa: F811
    both = house.list(COIN_CALL, 2), house.list(BAR_CALL, 2)
    trades = (COIN_CALL, 1_000_000, 1, "A", "W"), (BAR_CALL, 400_000, 10, "A", "W")
    house.day(
        1, *trades, cash=[("A", 430_000_000), RICH_WRITER], holdings=[("W", GOLD, 10), ("W", COIN, 100)]
    )
    house.ask(both[0], ("A", COIN_CALL, 1))
    house.ask(both[1], ("A", BAR_CALL, 10))
    page = page_of("A")
    assert "you would default" in page
    house.day(2, cash=[("A", has("A").balance + sum(to_bring(page)))])
    for delivery in both:
        house.notices(delivery)
    assert to_bring(page_of("A")) == []
    house.day(3)
    house.finish(*both)
    assert (list(map(outcomes, both)), has("A").balance) == ([{"delivered": 1}, {"delivered": 10}], 0)


def test_after_a_request_for_some_the_page_advises_on_those(house, holder):  # noqa: F811
    house.ask(holder, ("A", BAR_CALL, 7))
    page = page_of("A")
    assert "To exercise the 7 that are requested, have 28,043,120 rials in place" in page
    assert "40,061,600" not in page


def test_every_expiry_with_a_position_is_on_the_page(house):  # noqa: F811
    symbols = []
    for month in range(7, 12):
        product = Product.objects.get(code="gold-bar-option")
        plan = listing.plan(product, 1403, month, Day(1403, 7, 1), Day(1403, month, 17), None, [4_000_000])
        plan.expiry.save()
        Series.objects.bulk_create(plan.series)
        plan.expiry.deliverables.set(product.deliverables.filter(symbol=GOLD))
        symbols += [one.symbol for one in plan.series if one.right == "C"]
    house.day(1, *((symbol, 400_000, 1, "A", "W") for symbol in symbols), cash=[("A", 10**9), RICH_WRITER])
    assert page_of("A").count("To exercise them all, have 4,006,160 rials") == 5


def test_a_call_is_marked_as_soon_as_its_deadline_passes(begun):
    assert ["Overdue" in page_of("C", f"1403/07/02 {time}") for time in ("10:59", "11:01")] == [False, True]
    assert Client.objects.get(code="C").calls.get().state == "open"
