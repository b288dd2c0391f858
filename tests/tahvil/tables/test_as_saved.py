"""The small coin expiry, saved in many ways, always settles the same."""

import csv
import io
import json
import shutil

import pytest
from django.core.management import call_command

from settlement.demo.walk import EXAMPLES
from settlement.files import kinds
from tahvil.persian import dates
from tahvil.persian.text import persian_digits
from tahvil.tables.headings import Names
from tests.settlement.support import comparable, expected
from tests.support import ROOT
from tests.tahvil.saving import excel_xml, html, read, text, xls, xlsx

SUMMED = ("quantity", "physical", "storage_fee", "balance", "blocked_margin", "volume")


def rehearsed(folder):
    printed = io.StringIO()
    call_command("rehearse", folder, "--json", stdout=printed, stderr=io.StringIO())
    return comparable(json.loads(printed.getvalue()))


@pytest.mark.parametrize("form", ["html-as-xls", "persian-digits", "titled-xlsx", "windows-1256"])
def test_as_saved(catalogue, form):
    assert rehearsed(ROOT / "tests/as_saved" / form) == expected("coin-small")


def as_report(kind, rows):
    """With a title, synonyms for headings, columns reversed, row numbers, totals and a footer."""
    columns = {column.name: column for column in kinds.COLUMNS[kind]}
    headings = [(*columns[name].aliases, columns[name].heading)[0] for name in rows[0]]
    totals = [sum(map(int, cells)) if name in SUMMED else "" for name, *cells in zip(*rows, strict=True)]
    body = [[number, *row[::-1]] for number, row in enumerate(rows[1:], 1)]
    return [["گزارش نمونه"], ["ردیف", *headings[::-1]], *body, ["جمع کل", *totals[::-1]], ["صفحه 1 از 1"]]


def as_typed(rows):
    """As Excel keeps what is typed: figures, codes and times are no longer text."""

    def typed(cell):
        if ":" in cell:
            return dates.parse_moment(cell).astimezone(dates.TEHRAN).replace(tzinfo=None)
        return int(cell) if cell.isdigit() else {"no": False}.get(cell, cell)

    return [list(map(typed, row)) for row in rows]


FORMS = {
    "utf-16 report": lambda kind, rows: persian_digits(text(as_report(kind, rows), "\t")).encode("utf-16"),
    "binary xls report": lambda kind, rows: xls(as_report(kind, rows)),
    "html report": lambda kind, rows: html(as_report(kind, rows)).encode(),
    "2003 xml report": lambda kind, rows: excel_xml(as_report(kind, rows)).encode(),
    "typed xlsx": lambda kind, rows: xlsx(as_typed(rows)),
    "typed but for clients": lambda kind, rows: xlsx(rows if kind == "clients" else as_typed(rows)),
}


@pytest.mark.parametrize("form", FORMS)
def test_other_forms(catalogue, tmp_path, form):
    shutil.copy(EXAMPLES / "coin-small/expiry.toml", tmp_path)
    for path in (EXAMPLES / "coin-small").glob("*.csv"):
        rows = list(csv.reader(path.read_text("utf-8").splitlines()))
        (tmp_path / f"{path.stem}.xls").write_bytes(FORMS[form](path.stem, rows))
    assert rehearsed(tmp_path) == expected("coin-small")


@pytest.mark.parametrize("kind", kinds.COLUMNS)
def test_every_heading_names_one_column_and_is_documented(kind):
    names, manual = Names(kinds.COLUMNS[kind]), (ROOT / "docs/reference/files.md").read_text("utf-8")
    for column in kinds.COLUMNS[kind]:
        assert {names(word) for word in (column.name, column.heading, *column.aliases)} == {column.name}
        assert f"`{column.name}`" in manual
        assert column.heading in manual


def test_a_totals_row_need_not_add_up_prices():
    assert len(read("asset,close,volume\na,10,1\nb,20,2\nجمع,15,3\n", kinds.COLUMNS[kinds.PRICES])) == 2
