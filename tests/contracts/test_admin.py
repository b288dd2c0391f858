import io
from decimal import Decimal

import pytest
from django.contrib import admin
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse
from python_calamine import CalamineWorkbook

from contracts import catalogue as shipped
from contracts.models import Deliverable, Expiry, Holiday, Product, Series, SpecVersion, VatRate, Warehouse
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.persian.dates import Day
from tahvil.trail.models import Record
from tests.support import refusal

MODELS = [Product, SpecVersion, Warehouse, Deliverable, Expiry, Series, Holiday, VatRate]


def address(model, page, *args):
    return reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_{page}", args=args)


def send(client, model, data):
    """Import a file, and confirm it if the admin offers to."""
    file = SimpleUploadedFile("rows.csv", data if isinstance(data, bytes) else data.encode())
    page = client.post(address(model, "import"), {"import_file": file, "format": 0, "resource": 0})
    if confirm := page.context.get("confirm_form"):
        client.post(address(model, "process_import"), {**confirm.initial, "resource": 0})
    return page


def spec_form(client, spec):
    form = client.get(spec.get_absolute_url()).context["adminform"].form
    return {field.name: field.value() for field in form if field.value() not in (None, False)}


@pytest.fixture
def coin(catalogue):
    return SpecVersion.objects.get(product__code="coin-option")


@pytest.mark.parametrize("model", MODELS)
def test_lists_and_forms_open(desk, model):
    for url in (
        address(model, "changelist") + "?q=سكه",
        address(model, "add"),
        address(model, "change", model.objects.first().pk),
        address(model, "history", model.objects.first().pk),
    ):
        assert desk.get(url).status_code == 200, url


@pytest.mark.parametrize("model", MODELS)
def test_an_export_imports_again_and_changes_nothing(desk, model):
    SpecVersion.objects.update(active=model is not SpecVersion)
    result = send(desk, model, desk.get(address(model, "export")).content).context["result"]
    assert result.totals["skip"] == model.objects.count(), [row.error_dict for row in result.invalid_rows]


def test_export_writes_jalali_days(desk):
    book = CalamineWorkbook.from_filelike(io.BytesIO(desk.get(address(VatRate, "export")).content))
    assert ["1403/01/01", "0.1", "بله"] in book.get_sheet_by_index(0).to_python()


def test_import_reads_a_leap_day_under_persian_headings(desk):
    Holiday.objects.all().delete()
    send(desk, Holiday, "فهرست تعطیلات\nتاریخ,مناسبت\n۱۴۰۳-۱۲-۳۰,پايان سال\n")
    assert list(Holiday.objects.values_list("day", "name")) == [(Day(1403, 12, 30), "پایان سال")]
    assert Record.objects.first().action == "Imported"


def test_one_bad_row_refuses_the_file_and_is_named_by_its_row(desk):
    rows = "expiry,right,strike\n\ngold-bar-option-1402-09,C,3300000\ngold-bar-option-1402-09,C,1.9\n"
    page = send(desk, Series, rows)
    assert [row.number for row in page.context["result"].invalid_rows] == [4]
    assert "is a fraction" in page.text
    assert not Series.objects.filter(strike=3_300_000).exists()


def test_a_file_cannot_change_an_approved_spec(desk, coin):
    assert (
        "approved version"
        in send(desk, SpecVersion, "product,in_force_from,damages\ncoin-option,1400/01/01,0.5").text
    )
    assert SpecVersion.objects.get(pk=coin.pk).damages == Decimal("0.001")


def test_an_auditor_reads_but_cannot_import(client, auditor):
    client.force_login(auditor)
    for model in admin.site._registry:
        if model._meta.app_label == "contracts":
            assert client.get(address(model, "changelist")).status_code == 200
            assert client.get(address(model, "import")).status_code == 403


def test_search_ignores_arabic_letters_and_persian_digits(desk):
    found = desk.get(address(Deliverable, "changelist"), {"q": "سكه۰۳۱۲"}).context["cl"].result_list
    assert [asset.symbol for asset in found] == ["سکه0312پ01"]


def test_init_keeps_edits_and_deletions(catalogue):
    Warehouse.objects.filter(code="refah").update(address="نشانی تازه")
    gone = Holiday.objects.first()
    gone.delete()
    assert shipped.load() == 0
    assert Warehouse.objects.get(code="refah").address == "نشانی تازه"
    assert not Holiday.objects.filter(day=gone.day).exists()


def test_a_change_to_a_spec_in_force_waits_for_a_second_person(desk, coin, operator, approver):
    desk.post(
        coin.get_absolute_url(), spec_form(desk, coin) | {"damages": "۰/۰۰۲", "second_deadline": "16:00"}
    )
    assert SpecVersion.objects.get(pk=coin.pk).damages == Decimal("0.001")
    proposal = Proposal.objects.get()
    assert set(proposal.details["changes"]) == {"damages", "second_deadline"}
    assert "0.002" in desk.get(proposal.get_absolute_url()).text
    assert "Only an approver" in refusal(decisions.approve, proposal, operator)
    decisions.approve(proposal, approver)
    coin.refresh_from_db()
    assert (coin.damages, coin.second_deadline.hour) == (Decimal("0.002"), 16)
    assert "second_deadline" not in coin.assumed


def test_fee_parts_must_meet_a_typed_total(desk, coin):
    typed = {"delivery_fee_exchange": "0.0001", "delivery_fee_total": "0.0014"}
    assert "add up to 0.0005" in desk.post(coin.get_absolute_url(), spec_form(desk, coin) | typed).text


def test_a_frozen_spec_can_be_confirmed_but_not_changed(desk, coin):
    form = spec_form(desk, coin)
    SpecVersion.objects.update(frozen=True)
    assert desk.post(coin.get_absolute_url(), form | {"damages": "0.5"}).status_code == 403
    desk.post(address(SpecVersion, "step", coin.pk), {"figure": coin.assumed[1:]})
    assert SpecVersion.objects.get(pk=coin.pk).assumed == coin.assumed[:1]


def test_a_new_version_is_a_draft_until_approved(desk, coin, approver):
    new = spec_form(desk, coin) | {"product": coin.product_id, "in_force_from": "1404/01/01", "tick": "1,000"}
    desk.post(address(SpecVersion, "add"), new)
    assert coin.product.spec_on(Day(1404, 6, 1)).tick == 100
    desk.post(address(SpecVersion, "step", SpecVersion.objects.latest("id").pk), {"propose": ""})
    decisions.approve(Proposal.objects.get(), approver)
    assert [coin.product.spec_on(Day(year, 6, 1)).tick for year in (1403, 1404)] == [100, 1000]


def test_a_change_cannot_leave_a_listed_month_without_a_spec(desk, coin, approver):
    desk.post(coin.get_absolute_url(), spec_form(desk, coin) | {"in_force_from": "1401/01/01"})
    assert "in force on 1400/06/30" in refusal(decisions.approve, Proposal.objects.get(), approver)


def test_a_number_too_large_for_the_database_is_a_bad_request(desk):
    assert desk.get(address(Deliverable, "changelist"), {"product": "9" * 30}).status_code == 400
