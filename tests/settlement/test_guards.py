"""One person cannot edit, delete or import a row that money or an issued document rests on."""

from decimal import Decimal

import pytest
from django.contrib import admin
from django.forms import model_to_dict
from django.urls import reverse

from contracts.models import Deliverable, Expiry, Holiday, Product, VatRate, Warehouse
from contracts.services import copies, drafts, publishing, specs
from settlement.intake import receiving
from settlement.models import Client
from tahvil.admin.base import ReadOnlyAdmin
from tahvil.approvals import decisions, edits
from tahvil.approvals.models import Proposal
from tahvil.persian.dates import Day, format_day, parse_moment
from tahvil.trail.models import Record
from tests.contracts.test_admin import send
from tests.settlement.day.support import Story
from tests.settlement.views.desk.support import signed_in, words
from tests.support import drain, refusal


@pytest.fixture
def clerk(operator, english):
    return signed_in(operator)


@pytest.fixture
def copper(walk):
    """A final future, and the VAT rate that it used."""
    return VatRate.on(walk("copper-1400-11").to_the_end().delivery.expiry.last_trading_day)


def address(row, page):
    pk = [row.pk] if page in ("change", "delete") else []
    return reverse(f"admin:{row._meta.app_label}_{row._meta.model_name}_{page}", args=pk)


def typed(value):
    if isinstance(value, list):
        return [one.pk for one in value]
    return format_day(value) if isinstance(value, Day) else "" if value is None else value


def save(browser, row, **changes):
    fields = {name: typed(value) for name, value in (model_to_dict(row) | changes).items()}
    return words(browser.post(address(row, "change" if row.pk else "add"), fields, follow=True))


def waiting():
    return Proposal.objects.filter(state="pending")


def rates():
    return list(VatRate.objects.values_list("in_force_from", "rate"))


def test_the_vat_rate_of_a_final_expiry_is_deleted_only_by_two(copper, clerk, approver):
    before = rates()
    bulk = {"action": "delete_selected", "_selected_action": [copper.pk], "post": "yes"}
    assert "own page" in words(clerk.post(address(copper, "changelist"), bulk, follow=True))
    page = words(clerk.post(address(copper, "delete"), {"post": "yes"}, follow=True))
    assert "The notices of copper-future-1400-11 rest on this" in page
    assert (rates(), Record.objects.filter(action="Deleted").count()) == (before, 0)
    decisions.approve(proposal := waiting().get(), approver)
    assert (len(rates()), Record.objects.get(action="Deleted").actor) == (len(before) - 1, "approver")
    assert "Delete VAT rate" in words(clerk.get(proposal.get_absolute_url()))


def test_nor_is_it_changed_moved_or_overlaid_by_one(copper, clerk, approver):
    before, day = rates(), format_day(copper.in_force_from)
    assert "second person" in words(send(clerk, VatRate, f"in_force_from,rate\n{day},0.5"))
    save(clerk, copper, in_force_from=Day(1401, 1, 1))
    save(clerk, VatRate(in_force_from=Day(1400, 11, 1), rate=Decimal("0.5")))
    save(clerk, copper, rate="0.07")
    assert "0.08" in save(clerk, copper, rate="0.08")
    assert (rates(), waiting().count()) == (before, 4)
    last, stale, added, _ = waiting()
    decisions.approve(last, approver)
    assert "Something changed" in refusal(decisions.approve, stale, approver)
    decisions.approve(added, approver)
    assert {(copper.in_force_from, Decimal("0.08")), (Day(1400, 11, 1), Decimal("0.5"))} <= set(rates())


def test_what_nothing_rests_on_is_saved_at_once(copper, clerk):
    save(clerk, VatRate(in_force_from=Day(1410, 1, 1), rate=Decimal("0.2")))
    save(clerk, Holiday(day=Day(1400, 11, 25), name="Snow"))
    save(clerk, Client.objects.first(), name="A new name")
    assert (VatRate.objects.first().rate, Client.objects.first().name) == (Decimal("0.2"), "A new name")
    assert (Holiday.objects.filter(name="Snow").count(), waiting().count()) == (1, 0)


def test_deadlines_warehouses_and_owners_behind_a_notice_wait_for_a_second_person(walk, clerk, approver):
    expiry = walk().to_notices().delivery.expiry
    asset, client = expiry.deliverables.exclude(warehouse=None).first(), Client.objects.get(code="A")
    other = Warehouse.objects.exclude(pk=asset.warehouse_id).first()
    for row, changes, stored in (
        (Holiday(name="Snow"), {"day": Day(1402, 8, 22)}, Holiday.objects.filter(name="Snow")),
        (asset.warehouse, {"code": "mine"}, Warehouse.objects.filter(code="mine")),
        (asset, {"warehouse": other.pk}, Deliverable.objects.filter(pk=asset.pk, warehouse=other)),
        (client, {"shareholder_code": "نمو99999"}, Client.objects.filter(shareholder_code="نمو99999")),
    ):
        assert "Nothing changes until" in save(clerk, row, **changes)
        assert not stored.exists()
        decisions.approve(waiting().get(), approver)
        assert stored.exists()


def test_the_dates_behind_a_closed_day_wait_for_a_second_person(small, clerk, operator, approver):
    Story(operator).gold("1402/07/18")
    assert "lies among the trading days" in save(clerk, Holiday(day=Day(1402, 7, 18), name="Snow"))
    month = Expiry.objects.get(code="gold-bar-option-1402-09")
    assert "have been closed since" in save(clerk, month, first_trading_day=Day(1402, 7, 17))
    decisions.approve(waiting().first(), approver)
    assert {series.listed_on for series in month.series.all()} == {Day(1402, 7, 17)}


def test_what_a_published_announcement_says_waits_for_a_second_person(clerk, operator, approver):
    expiry = Expiry.objects.get(code="coin-option-1402-08")
    decisions.approve(publishing.propose(drafts.of_expiry("delivery", expiry, operator), operator), approver)
    expiry.refresh_from_db()
    kept, dropped, *_ = expiry.deliverables.all()
    page = save(clerk, expiry, deliverables=[kept], cash_due="1402/08/21 17:00")
    assert all(text in page for text in ("published announcement", dropped.name, "17:00"))
    assert Expiry.objects.get(pk=expiry.pk).cash_due is None
    decisions.approve(waiting().get(), approver)
    expiry.refresh_from_db()
    assert (list(expiry.deliverables.all()), expiry.cash_due) == ([kept], parse_moment("1402/08/21 17:00"))


def test_staffs_clients_file_redirects_no_ones_certificates(walk, operator):
    walk().to_notices()
    before, data = Client.objects.get(code="A"), "client,name,shareholder_code\nA,New,نمو99999".encode()
    upload = receiving.receive("clients", data, "clients.csv", operator, broker=before.broker, reason="Asked")
    drain()
    upload.refresh_from_db()
    assert "second person" in str(upload.notes)
    assert Client.objects.filter(code="A", name="New", shareholder_code=before.shareholder_code).exists()


def test_a_product_is_its_makers_own_until_its_spec_is_proposed(clerk, operator, approver):
    source = Product.objects.get(code="coin-option").specs.first()
    product = Product(code="new-option", kind="option", name="نو", prefix="NW", asset="certificate")
    spec = copies.copy_product(source, product, source.in_force_from, "نو", "NEW1", operator)

    def change(**typed):
        save(clerk, Product.objects.get(pk=product.pk), **typed)
        return Product.objects.values_list("prefix", "asset", "name_en").get(pk=product.pk)

    assert change(prefix="NX") == ("NX", "certificate", "")
    proposal = specs.propose_in_force(spec, operator)
    assert change(asset="receipt") == ("NX", "certificate", "")
    decisions.approve(proposal, approver)
    assert change(prefix="NY") == ("NX", "certificate", "")
    assert change(name_en="New") == ("NX", "certificate", "New")
    decisions.approve(waiting().latest("id"), approver)
    assert change() == ("NY", "certificate", "New")


def test_every_table_that_staff_can_edit_has_been_judged():
    """A new one needs a guard, an act of its own, or a line in docs/operate/approvals.md on why not."""
    edited = {model for model, one in admin.site._registry.items() if not isinstance(one, ReadOnlyAdmin)}
    unguarded = edited - set(edits._guards) - {act.model for act in decisions.ACTS.values()}
    assert {model.__name__ for model in unguarded} == {"Bank", "HeadingAlias", "MarketMaker"}
