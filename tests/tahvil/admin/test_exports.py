import io
import zipfile
from decimal import Decimal

import openpyxl
import pytest
from django.contrib import admin
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from contracts.models import Series, Warehouse
from tahvil.admin.base import BaseAdmin
from tahvil.persian.dates import Day
from tahvil.tables import cells, writer
from tahvil.tables.reader import Column
from tahvil.tables.sheets import read_sheets
from tests.tahvil.saving import NOON, read

TEXTS = ["=1+1", "+98", "-2", "@SUM(A1)", "{=A1}", "<r>a & b</r>", "007", "https://example.test/"]


def opened(data):
    return openpyxl.load_workbook(io.BytesIO(data))


def test_text_stays_text_in_a_workbook():
    data = writer.to_xlsx({"list": [["=heading"], *([text] for text in TEXTS)]})
    sheet = opened(data).active
    assert [(cell.value, cell.data_type) for cell in sheet["A"]] == [(t, "s") for t in ("=heading", *TEXTS)]
    assert sheet.sheet_view.rightToLeft
    assert b"hyperlink" not in zipfile.ZipFile(io.BytesIO(data)).read("xl/worksheets/sheet1.xml")


def test_values_are_exact_and_dates_are_jalali():
    row = [2**40, 10**15 + 1, Decimal("0.00100"), Day(1403, 12, 30), NOON, True, None]
    assert [cell.value for cell in opened(writer.to_xlsx({"a": ["abcdefg", row]})).active[2]] == [
        *(2**40, "1000000000000001", "0.001", "1403/12/30", "1402/08/21 12:00", "بله", None)
    ]


def test_a_list_longer_than_a_sheet_goes_on_in_the_next(monkeypatch):
    monkeypatch.setattr(writer, "EXCEL_ROWS", 3)
    sheets = read_sheets(writer.to_xlsx({"a/b": [["n"], *([n] for n in range(5))], "empty": []}))
    assert {sheet.name: [row[0] for row in sheet.rows] for sheet in sheets} == {
        "a b": ["n", 0, 1],
        "a b 2": ["n", 2, 3],
        "a b 3": ["n", 4],
        "empty": [],
    }


def test_csv_opens_as_utf8_runs_nothing_and_reads_back():
    data = writer.to_csv([["نام", "n"], ["=1+1", -5], ["\t@a", Decimal("-0.5")]])
    assert data == "\ufeffنام,n\r\n'=1+1,-5\r\n'\t@a,-0.5\r\n".encode()
    names = read(writer.to_csv([["نام"], *([text] for text in TEXTS)]), [Column("name", "نام", cells.name)])
    assert names == [(text,) for text in TEXTS]


def test_every_list_of_the_admin_exports(walk, admin_client):
    walk("coin-small").to_the_end()
    for model in admin.site._registry:
        address = reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_changelist") + "export/"
        if isinstance(admin.site.get_model_admin(model), BaseAdmin):
            sheet = opened(admin_client.get(address).content).active
            assert sheet.max_row > min(model._default_manager.count(), 1), model
            assert all(cell.value for cell in sheet[1]), model


@pytest.fixture
def send(client, operator, english):
    client.force_login(operator)

    def post(model, text):
        file = SimpleUploadedFile("rows.csv", text.encode())
        address = reverse(f"admin:contracts_{model._meta.model_name}_import")
        return client.post(address, {"import_file": file, "format": 0, "resource": 0})

    return post


def test_the_import_page_lists_its_columns_beside_a_refusal(send):
    page = send(Series, "a,b\n1,2\n").text
    for words in ("No row of headings", "Accepted columns", "listed_on", "A whole number"):
        assert words in page


def test_an_import_finds_a_code_that_lost_its_zeros_and_shows_its_notes(send):
    Warehouse.objects.create(code="007", name="old")
    page = send(Warehouse, "code,name,colour\n7,<b>new</b>,red\n")
    assert (page.context["result"].totals["update"], page.context["result"].totals["new"]) == (1, 0)
    assert "“colour” is not used" in page.text
    assert "<b>new" not in page.text
    assert "has rounded the code" in send(Warehouse, "code,name\n5.4E+11,x\n").text


def test_a_totals_row_is_not_imported(send):
    page = send(Series, "expiry,right,strike\ngold-bar-option-1402-09,C,3300000\nجمع,,3300000\n")
    assert page.context["result"].total_rows == 1
    assert "confirm_form" in page.context
