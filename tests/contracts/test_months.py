"""A contract month's dates against the calendar, its file, and deleting one that was a slip."""

from datetime import time

import pytest

from contracts import agenda
from contracts.letters import compose
from contracts.models import Announcement, Expiry, Holiday, Product, Series, Warehouse
from contracts.services import drafts, last_days, listing, publishing
from tahvil.approvals import decisions
from tahvil.persian.dates import Day, at
from tests.contracts.test_admin import address, send
from tests.support import refusal

TODAY, FIRST, LAST = Day(1404, 7, 1), Day(1404, 7, 5), Day(1404, 8, 17)  # Tuesday, Saturday, Saturday
HEAD = "product,year,month,first_trading_day,last_trading_day,strikes\n"


@pytest.fixture
def gold(operator, set_today):
    set_today(TODAY)
    product = Product.objects.get(code="gold-bar-option")
    return listing.list_month(product, 1404, 8, FIRST, LAST, strikes=[10_000_000], user=operator).expiry


@pytest.fixture
def move(operator, approver):
    def through_a_second_person(expiry, day):
        decisions.approve(last_days.propose(expiry, day, operator), approver)
        return Expiry.objects.get(pk=expiry.pk)

    return through_a_second_person


def edit(desk, expiry, **typed):
    kept = {"product": expiry.product_id, "year": 1404, "month": 8, "first_trading_day": "1404/07/05"}
    kept |= {"last_trading_day": "1404/08/17", "deliverables": [one.pk for one in expiry.deliverables.all()]}
    return desk.post(address(Expiry, "change", expiry.pk), kept | typed, follow=True)


def test_deadlines_move_by_business_days(gold, move):
    Expiry.objects.filter(pk=gold.pk).update(
        asset_due=at(LAST, time(16)), cash_due=at(Day(1404, 8, 18), time(12))
    )
    thursday = move(gold, Day(1404, 8, 22))
    assert (thursday.asset_due, thursday.cash_due) == (
        at(Day(1404, 8, 22), time(16)),
        at(Day(1404, 8, 24), time(12)),
    )
    assert move(gold, LAST).cash_due == at(Day(1404, 8, 18), time(12))


@pytest.mark.parametrize(
    ("typed", "refused"),
    [
        ({"cash_due": "1405/08/18 12:00"}, "must fall from its last trading day"),
        ({"asset_due": "1403/08/17 12:00"}, "must fall from its last trading day"),
        ({"cash_due": "1404/08/23 12:00"}, "is a Friday"),
        ({"last_trading_day": "1405/08/17"}, "Check both years"),
        ({"last_trading_day": "1404/08/19", "cash_due": "1404/08/20 12:00"}, "once the move is approved"),
    ],
)
def test_a_months_dates_are_checked(gold, desk, typed, refused):
    assert refused in edit(desk, gold, **typed).text
    assert Expiry.objects.filter(pk=gold.pk, asset_due=None, cash_due=None).exists()
    assert not decisions.pending(gold)


@pytest.mark.parametrize(
    ("day", "refused"),
    [("1404/07/11", "is a Friday"), ("1405/07/05", "after the last"), ("1403/07/07", "before the")],
)
def test_a_series_begins_on_a_business_day_of_its_month(gold, desk, day, refused):
    assert refused in send(desk, Series, f"expiry,right,strike,listed_on\n{gold.code},C,11000000,{day}").text


def test_a_holiday_on_a_first_trading_day_is_flagged_until_the_day_moves(gold, desk, publish):
    launch = publish(gold.announcements.get())
    page = desk.post(address(Holiday, "add"), {"day": "1404/07/05", "name": "برف"}, follow=True).text
    assert f"Announcement {launch.number} needs a correction" in page.replace("\u2066", "").replace(
        "\u2069", ""
    )
    assert (agenda.outdated(TODAY), compose.outdated(launch)) == ([launch], ["نخستین روز معاملاتی"])
    assert "is to begin trading on 1404/07/05, a holiday" in desk.get("/admin/").text
    edit(desk, gold, first_trading_day="1404/07/06")
    assert (agenda.launches_on_closed_days(TODAY), agenda.outdated(TODAY)) == ([], [launch])


def test_new_strikes_are_flagged_when_their_expiry_moves_but_not_when_delisted(
    gold, desk, operator, publish, move, set_today
):
    added = publish(listing.add_strikes(gold, [11_000_000], operator, Day(1404, 8, 12)))
    listing.delist(gold.series.get(right="P", strike=11_000_000), operator)
    assert agenda.outdated(TODAY) == []
    assert "begins trading only on" in refusal(last_days.propose, gold, Day(1404, 8, 11), operator)
    proposal = last_days.propose(gold, Day(1404, 8, 19), operator)
    assert desk.get(proposal.get_absolute_url()).context["citing"] == [added]
    move(gold, Day(1404, 8, 19))
    assert agenda.outdated(TODAY) == [added]


def test_a_correction_cannot_be_dated_before_what_it_corrects(gold, desk, operator, publish):
    correction = drafts.correct(publish(gold.announcements.get()), operator)
    typed = {name: getattr(correction, name) for name in ("subject", "audience", "department")}
    assert (
        "cannot be dated before"
        in desk.post(correction.get_absolute_url(), typed | {"day": "1404/06/31"}).text
    )
    drafts.edit(correction, {"day": Day(1404, 6, 31)}, operator)
    assert "cannot be dated before" in refusal(publishing.propose, correction, operator)


def listed(code):
    return list(Series.objects.filter(expiry__code=code).values_list("symbol", "listed_on"))


def test_a_file_of_months_lists_their_series_and_moves_them(desk, set_today):
    set_today(TODAY)
    rows = (
        "saffron-future,1404,8,1404/07/{0},1404/08/17,\ngold-bar-option,1404,8,1404/07/{0},1404/08/17,{1}\n"
    )
    send(desk, Expiry, HEAD + rows.format("05", "10000000"))
    assert listed("saffron-future-1404-08") == [("SAFAB04", FIRST)]
    assert listed("gold-bar-option-1404-08") == [("GBAB04C1000", FIRST), ("GBAB04P1000", FIRST)]
    assert all(one.deliverables.exists() for one in Expiry.objects.filter(year=1404))
    send(desk, Expiry, HEAD + rows.format("06", '"۱۰٬۰۰۰٬۰۰۰ 11,000,000"'))
    assert (
        list(Series.objects.filter(expiry__year=1404).values_list("listed_on", flat=True))
        == [Day(1404, 7, 6)] * 5
    )
    assert Announcement.objects.get().symbols == ["GBAB04C1100", "GBAB04P1100"]


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("gold-bar-option,1404,8,,1404/08/17,10000001", "not a multiple"),
        ("gold-bar-option,1404,8,,1404/08/17,many", "many"),
        ("saffron-future,1404,8,,1404/08/17,10000000", "A future has no strikes"),
        ("saffron-future,1404,8,,1405/08/17,", "Check both years"),
        ("gold-bar-option,1404,8,,,10000000", "required"),
    ],
)
def test_a_bad_month_in_a_file_is_refused(desk, row, said):
    page = send(desk, Expiry, HEAD + row)
    assert (said in page.text, page.context["result"].has_errors()) == (True, False)
    assert not Expiry.objects.filter(year=1404).exists()


def test_an_options_month_without_strikes_is_pointed_out(desk):
    assert "has no strikes" in send(desk, Expiry, HEAD + "gold-bar-option,1404,8,,1404/08/17,").text


def test_a_future_that_is_added_by_its_form_gets_its_series(desk):
    saffron = Product.objects.get(code="saffron-future")
    desk.post(
        address(Expiry, "add"),
        {"product": saffron.pk, "year": 1404, "month": 8, "last_trading_day": "1404/08/17"},
    )
    assert listed("saffron-future-1404-08") == [("SAFAB04", None)]
    assert saffron.expiries.get().deliverables.exists()


def test_a_months_form_offers_only_its_products_deliverables(gold, desk):
    for page in (desk.get(address(Expiry, "change", gold.pk)), edit(desk, gold, cash_due="soon")):
        assert page.text.count('name="deliverables"') == gold.product.deliverables.count()


def test_a_month_listed_by_mistake_is_deleted_with_its_series_and_draft(gold, desk, operator):
    proposal = publishing.propose(gold.announcements.get(), operator)
    desk.get("/admin/")  # which gives it a delivery
    assert "GBAB04C1000" in desk.get(address(Expiry, "delete", gold.pk)).text
    desk.post(address(Expiry, "delete", gold.pk), {"post": "yes"})
    assert (Expiry.objects.filter(pk=gold.pk).exists(), listed(gold.code)) == (False, [])
    assert "Withdrawn" in desk.get(proposal.get_absolute_url()).text


def test_an_announced_month_is_not_deleted(gold, desk, publish):
    publish(gold.announcements.get())
    assert "Delist its series instead" in desk.post(address(Expiry, "delete", gold.pk), {"post": "yes"}).text
    assert len(listed(gold.code)) == 2


def test_a_code_is_not_taken_twice_in_other_capitals(desk):
    assert (
        "in other capitals" in desk.post(address(Warehouse, "add"), {"code": "REFAH", "name": "انبار"}).text
    )
    typed = {"code": "Coin-Option", "kind": "option", "name": "سکه", "prefix": "XX", "asset": "certificate"}
    assert "in other capitals" in desk.post(address(Product, "add"), typed).text
