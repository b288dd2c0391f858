"""Copper: whom a seller invoices, when its VAT registration ends, and where its goods lie."""

import json
import shutil
from collections import Counter
from dataclasses import replace

import pytest

from contracts.models import Warehouse
from settlement.book import batch_files
from settlement.demo.walk import EXAMPLES, Walk, read_rows, write_rows
from settlement.expiry import workbooks
from settlement.expiry.rehearsal import rehearse
from settlement.models import Batch, Client, Entry, Letter
from tahvil.money import divide
from tahvil.persian.dates import parse_day
from tests.settlement.book.support import faults
from tests.settlement.support import expected
from tests.support import drain, pdf_text

CASE, SELLER, OTHER_SELLER, BUYER = "copper-1400-11", "1045602", "2224148", "1560414"


@pytest.fixture
def folder(tmp_path, catalogue):
    Warehouse.objects.create(code="W1", name="انبار نمونهٔ یک", address="نشانی نمونه")
    return shutil.copytree(EXAMPLES / CASE, tmp_path / CASE)


def add_columns(file, **columns):
    """Each column is its values by client."""
    rows = read_rows(file.read_bytes())
    file.write_bytes(
        write_rows([row | {n: own.get(row["client"], "") for n, own in columns.items()} for row in rows])
    )


def receipts():
    letters = Letter.objects.filter(final=True, client__isnull=False)
    return {letter.client.code: letter.document.content for letter in letters}


def test_only_a_seller_that_is_paid_vat_learns_its_buyers(folder, operator, approver):
    add_columns(folder / "clients.csv", national_id={BUYER: "99900000345"})
    Walk(folder, operator, approver, drain).to_the_end()
    names, result = dict(Client.objects.values_list("code", "name")), expected(CASE)
    sold = Counter()
    for match in result["matches"]:
        sold[match["short"], names[match["long"]]] += (
            100 * match["quantity"] * (match["outcome"] == "delivered")
        )
    told = {seller: said["invoices"] for seller, said in receipts().items() if "invoices" in said}
    assert {
        (seller, one["name"]): one["quantity"] for seller in told for one in told[seller]["buyers"]
    } == +sold
    for seller, invoices in told.items():
        paid = receipts()[seller]["account"]["sums"]
        assert (invoices["sums"]["value"], invoices["sums"]["vat"]) == (paid["value"], paid["vat"])
    [line] = [one for one in told[SELLER]["buyers"] if one["national_id"] == "99900000345"]
    assert line["vat"] == divide(50_300 * result["reference_price"] * 9, 100)
    for letter in Letter.objects.filter(client__isnull=False):
        said = json.dumps({**letter.document.content, "invoices": None}, ensure_ascii=False)
        assert [code for code, name in names.items() if f'"{code}"' in said or f'"{name}"' in said] == [
            letter.client.code
        ]


@pytest.mark.parametrize(("until", "delivers"), [("۱۴۰۰/۱۱/۱۲", True), ("1400/11/11", False)])
def test_a_vat_registration_counts_up_to_its_end(folder, operator, approver, until, delivers):
    add_columns(folder / "clients.csv", vat_number={SELLER: "0411"}, vat_until={SELLER: until})
    run = Walk(folder, operator, approver, drain).open().file_first_day().allocate().delivery.preview
    assert run.transfers.filter(seller=SELLER).exists() == delivers
    assert any(one.seller == SELLER for one in rehearse(folder).result.transfers) == delivers
    assert Client.objects.values_list("vat_number", "vat_until").get(code=SELLER) == (
        "0411",
        parse_day(until),
    )


def test_a_later_clients_file_moves_a_registrations_end(folder, operator, approver):
    for until in ("1400/12/29", "1401/12/29"):
        add_columns(folder / "clients.csv", vat_until={SELLER: until})
        Walk(folder, operator, approver, drain).register_clients()
    assert Client.objects.get(code=SELLER).vat_until == parse_day("1401/12/29")


@pytest.fixture
def located(folder):
    """One seller's copper is at a listed warehouse, and another's at one that is not."""
    warehouses, numbers = {SELLER: "w1", OTHER_SELLER: "انبار دور"}, {SELLER: "R-0071", OTHER_SELLER: "R-9"}
    add_columns(folder / "holdings.csv", warehouse=warehouses, receipt=numbers)
    return folder


def test_a_rehearsals_receipts_name_each_warehouse_receipt(located):
    done = rehearse(located)
    buyer = next(one.buyer for one in done.result.transfers if one.seller == SELLER)
    done = replace(
        done,
        result=done.result._replace(accounts=[one for one in done.result.accounts if one.client == buyer]),
    )
    assert "R-0071" in pdf_text(dict(done.documents())[f"receipt-{buyer}.pdf"])


def test_a_holdings_warehouse_and_receipt_follow_it(located, operator, approver):
    run = Walk(located, operator, approver, drain).to_the_end().delivery.final_run
    transfer = run.transfers.filter(seller=SELLER).first()
    for client, given in ((SELLER, True), (transfer.buyer, False)):
        [move] = receipts()[client]["account"]["moves"]
        [parcel] = [one for one in move["parcels"] if one["receipt"] == "R-0071"]
        assert (parcel["warehouse"], parcel["address"], parcel["given"]) == (
            "انبار نمونهٔ یک",
            "نشانی نمونه",
            given,
        )
    assert SELLER not in json.dumps(receipts()[transfer.buyer])
    sheets = workbooks.warehouses(run)
    assert {row[-1] for row in sheets["انبار نمونهٔ یک"][1:]} == {"R-0071"}
    assert {row[-1] for row in sheets["انبار دور"][1:]} == {"R-9"}
    lines = batch_files.rows(Batch.objects.filter(to="depository").first())
    assert {tuple(row[-2:]) for row in lines if row[2] == "انتقال" and row[7] == SELLER} == {
        ("انبار نمونهٔ یک", "R-0071")
    }
    paid = Entry.objects.filter(memo="storage")
    assert paid.get(party="warehouse", code="W1").amount == -paid.get(code=SELLER).amount > 0
    assert faults() == []
