"""The staff's pages for listing and announcing."""

import pytest
from django.urls import reverse

from contracts.models import Announcement, Expiry, Product, Series, SpecVersion, Wording
from contracts.services import listing, publishing, specs
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.persian.dates import Day
from tests.support import pdf_text, staff


def page(name, *args):
    return reverse(f"admin:contracts_{name}", args=args)


@pytest.fixture
def azar(catalogue):
    return Expiry.objects.get(code="gold-bar-option-1402-09")


@pytest.fixture
def month(azar):
    days = {"first_day": "۱۴۰۳/۰۹/۰۳", "last_day": "1403/11/27"}
    return {"product": azar.product_id, "year": "۱۴۰۳", "month": 11, "price": "۴/۹۸۷/۰۰۰", **days}


def fields(announcement, **changes):
    return {name: getattr(announcement, name) for name in ("subject", "audience", "department")} | changes


def test_a_month_is_shown_first_and_listed_only_once(desk, month):
    shown = desk.post(page("expiry_list"), month)
    assert all(text in shown.text for text in ("GBBA03P520", "Exercise requests are due", "17:15"))
    assert not Series.objects.filter(symbol="GBBA03P520").exists()
    confirmed = {field.name: field.value() for field in shown.context["shown"]} | {
        "product": month["product"]
    }
    assert (
        desk.post(page("expiry_list"), confirmed | {"confirm": ""}).url
        == Announcement.objects.get().get_absolute_url()
    )
    assert "already listed" in desk.post(page("expiry_list"), confirmed | {"confirm": ""}).text
    assert Series.objects.filter(symbol__startswith="GBBA03").count() == 10


@pytest.mark.parametrize(
    ("typed", "reason"),
    [
        ({"last_day": "1403/11/22"}, "is a holiday"),
        ({"strikes": "4,800,000، 4,850,000"}, "4,850,000 is not a multiple"),
        ({"strikes": "many"}, "is not a number"),
        ({"first_day": "1403/07/31"}, "Enter a real date"),
    ],
)
def test_the_listing_page_says_why(desk, month, typed, reason):
    assert reason in desk.post(page("expiry_list"), month | typed | {"confirm": ""}).text
    assert not Announcement.objects.exists()


def test_strikes_are_added_and_delisted_on_the_months_page(desk, azar, monkeypatch):
    address = page("expiry_series", azar.pk)
    assert "already listed" in desk.post(address, {"strikes": "3200000", "day": "1402/08/01"}).text
    assert (
        "GBAZ02P340"
        in desk.post(address, {"strikes": "3300000 3400000", "day": "1402/08/01"}, follow=True).text
    )
    monkeypatch.setattr(listing, "open_interest_sources", [lambda series: int(series.right == "C")])
    assert "cannot be delisted" in desk.post(address, {"delist": "GBAZ02C340"}, follow=True).text
    desk.post(address, {"delist": "GBAZ02P340"})
    assert azar.series.get(delisted_on__isnull=False).symbol == "GBAZ02P340"


def test_moving_a_launch_moves_its_series_and_asks_for_a_correction(desk, azar, draft, publish):
    launch = publish(draft("launch", azar.code))
    moved = {"first_trading_day": "1402/07/22", "last_trading_day": "1402/09/13"}
    desk.post(page("expiry_change", azar.pk), {"product": azar.product_id, "year": 1402, "month": 9} | moved)
    assert {series.listed_on for series in azar.series.all()} == {Day(1402, 7, 22)}
    assert "Publish a correction" in desk.get(launch.get_absolute_url()).text


@pytest.mark.parametrize(("model", "start"), [("expiry", "list"), ("announcement", "new")])
def test_lists_lead_to_the_pages_that_start_things(desk, model, start):
    text = desk.get(page(f"{model}_changelist")).text
    assert page(f"{model}_{start}") in text
    assert page(f"{model}_export") in text


def test_an_announced_series_cannot_be_deleted(desk, azar, draft, publish):
    address = page("series_delete", azar.series.first().pk)
    assert desk.get(address).status_code == 200
    publish(draft("launch", azar.code))
    assert desk.post(address, {"post": "yes"}).status_code == 403


def test_a_new_product_needs_no_code(desk, azar, month, operator, approver, publish):
    typed = {"name": "شمش نقره", "code": "silver", "prefix": "GB", "asset": "certificate", "product": ""}
    typed |= {"underlying": "گواهی سپردهٔ شمش نقره", "asset_symbol": "CD1SIB0001", "day": "1403/01/20"}
    assert "has this prefix" in desk.post(page("specversion_copy", azar.spec.pk), typed).text
    desk.post(page("specversion_copy", azar.spec.pk), typed | {"prefix": "AG"})
    spec = Product.objects.get(code="silver").specs.get()
    assert (spec.active, spec.margin_c, spec.assumed) == (False, 50_000, azar.spec.assumed)
    decisions.approve(specs.propose_in_force(spec, operator), approver)
    desk.post(page("expiry_list"), month | {"product": spec.product_id, "confirm": ""})
    text = desk.get(f"/board/announcements/{publish(Announcement.objects.get()).pk}/").text
    assert all(fact in text for fact in ("AGBA03C500", "شمش نقره"))
    assert "شمش طلا" not in text


def test_a_new_version_starts_as_a_copy(desk, azar):
    desk.post(page("specversion_copy", azar.spec.pk), {"version": "", "version-day": "1404/01/05"})
    copy = SpecVersion.objects.get(active=False)
    assert copy.figures() == azar.spec.figures() | {"in_force_from": Day(1404, 1, 5)}
    assert "GBMMYYCK" in desk.get(page("specversion_table", copy.pk)).text


def test_from_draft_to_correction(desk, azar, operator, approver):
    address = desk.post(page("announcement_new"), {"expiry": azar.pk, "kind": "delivery"}).url
    draft = Announcement.objects.get()
    assert "assumed figures" in desk.get(address).text
    refused = desk.post(address, fields(draft, clauses="KEPT", number="1399/5/5", propose="")).text
    assert all(text in refused for text in ("must begin with", "KEPT"))
    proposal = desk.post(address, fields(draft, clauses="EXTRA", number="الف-۱۲", propose="")).url
    desk.force_login(approver)
    assert "EXTRA" in desk.get(proposal).text
    assert "EXTRA" in pdf_text(desk.get(page("announcement_preview", draft.pk) + "?proposed").content)
    assert "الف-12" in desk.post(proposal, {"approve": ""}, follow=True).text
    desk.force_login(operator)
    assert "cannot change" in desk.post(address, fields(draft, subject="x"), follow=True).text
    correction = desk.post(address, {"correct": ""}).url
    desk.post(correction, fields(draft, propose=""))
    desk.post(correction, {"discard": ""})
    assert list(Announcement.objects.all()) == [draft]
    assert not Proposal.objects.filter(state="pending").exists()
    assert desk.get(page("announcement_export")).status_code == 200


def test_a_draft_that_cannot_be_printed_says_why(desk, draft):
    announcement = draft(code="copper-future-1400-11")
    assert "no warehouses" in desk.get(page("announcement_preview", announcement.pk), follow=True).text


def test_the_home_card(client, operator, english, draft, set_today):
    set_today(Day(1400, 11, 3))
    client.force_login(operator)
    publishing.propose(draft(subject="WAITING"), operator)
    home = client.get(reverse("admin:index")).text
    assert all(
        text in home for text in ("WAITING", "its warehouses", "was due by 1400/11/02", page("expiry_list"))
    )


def test_only_operators_write_and_only_staff_with_a_role_read(client, auditor, approver, azar, draft):
    announcement = draft()
    read = [
        announcement.get_absolute_url(),
        page("expiry_series", azar.pk),
        Wording.objects.first().get_absolute_url(),
    ]
    write = [page("expiry_list"), page("announcement_new"), page("specversion_copy", azar.spec.pk)]
    for user in (auditor, approver):
        client.force_login(user)
        assert {client.get(address).status_code for address in read} == {200}
        assert {client.post(address, {"discard": ""}).status_code for address in read + write} == {403}
    client.force_login(staff("nobody"))
    read += [page("announcement_preview", announcement.pk), page("specversion_table", azar.spec.pk)]
    assert {client.get(address).status_code for address in read} == {403}
    assert announcement.subject not in client.get(reverse("admin:index")).text
