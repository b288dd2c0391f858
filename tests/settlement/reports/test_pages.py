"""What every report gets from the one mechanism, and what the bulletin and supervision make of persons."""

import csv
import io
import json

import pytest
from django.test import Client as Browser

from settlement.day import summaries
from settlement.models import Break, Client, DaySummary, Upload
from settlement.reports.kinds import PUBLIC, REPORTS
from settlement.views import reports
from tahvil.downloads import making
from tahvil.persian.dates import parse_day
from tests.settlement.book.support import BAR_CALL, RICH
from tests.settlement.reports.support import browser, printed, report
from tests.settlement.views.desk.support import sheets, words
from tests.support import drain, refusal

MONTH = {"first": "1403/07/01", "last": "1403/07/30"}
JOURNAL_LAYOUT = [
    *("ردیف", "تاریخ", "کد حساب کل", "عنوان حساب کل", "کد حساب معین", "عنوان حساب معین", "شرح"),
    *("مبلغ بدهکار (ریال)", "مبلغ بستانکار (ریال)"),
]


@pytest.fixture
def traded(house):
    """A and C are one person, and D is a company. B has no national ID."""
    Client.objects.filter(code__in="AC").update(national_id="0000000019")
    Client.objects.filter(code="D").update(national_id="99900000345")
    house.list(BAR_CALL, 10)
    trades = [
        (BAR_CALL, 400_000, 4, "A", "D"),
        (BAR_CALL, 420_000, 3, "C", "D"),
        (BAR_CALL, 390_000, 5, "B", "D"),
    ]
    house.close(house.load(1, *trades, cash=[(code, RICH) for code in "ABCD"]))
    return house


def test_the_bulletin_parts_natural_from_legal_persons_and_guesses_at_no_one(traded):
    [row] = report("bulletin")
    assert (row["first"], row["last"], row["high"], row["low"]) == (400_000, 390_000, 420_000, 390_000)
    assert (row["volume"], row["natural_bought"], row["legal_bought"], row["legal_sold"]) == (12, 7, 0, 12)
    assert (row["natural_bought_value"], row["legal_sold_value"]) == (2_860_000, 4_810_000)
    assert (row["buyers"], row["sellers"], row["brokers"], row["delivery_day"]) == (3, 1, 2, "1403/07/10")


def test_the_bulletins_total_of_open_interest_is_the_last_days(traded):
    traded.close(traded.load(2, (BAR_CALL, 400_000, 2, "D", "B")))
    totals = json.loads(printed("bulletin", *MONTH.values(), "--totals"))
    assert (totals["volume"], totals["open_interest"]) == (14, 10)


def test_a_persons_codes_are_one_position(traded):
    rows = [
        (row["side"], row["clients"], row["contracts"], row["share"]) for row in report("large-positions")
    ]
    assert rows == [("long", "A C", 7, 58.33), ("long", "B", 5, 41.67), ("short", "D", 12, 100)]


def test_each_report_has_a_page_and_three_files_that_agree_with_its_command(traded, auditor):
    reader = browser(auditor)
    for kind, one in REPORTS.items():
        address, rows = reports.address(one), report(kind)
        page = reader.get(address, MONTH | {"all": "1"})
        assert str(one.title) in words(page)
        assert "<i>A</i>" not in page.text
        assert reader.get(address, MONTH | {"export": "json"}).json() == rows
        as_csv = reader.get(address, MONTH | {"export": "csv"}).content.decode("utf-8-sig")
        assert as_csv == printed(kind)
        assert len(as_csv.splitlines()) == len(rows) + 1
        [sheet] = sheets(reader.get(address, MONTH | {"export": "xlsx"})).values()
        totals = json.loads(printed(kind, *MONTH.values(), "--totals"))
        assert totals == {key: sum(row[key] or 0 for row in rows) for key in totals}
        if not one.official:
            last = dict(zip((column.key for column in one.columns), sheet[-1], strict=True))
            assert {key: last[key] for key in totals} == totals


def test_the_journal_is_in_the_tax_authoritys_layout_under_the_codes_that_staff_set(traded, operator):
    clerk = browser(operator)
    assert "Set these parties' codes" in words(clerk.get("/admin/reports/journal/"))
    for memo, code in (("", "۳۱۰۱"), ("premium", "3102")):
        titles = {"general_code": "31", "general_title": "=کل", "subsidiary_title": "معین"}
        given = {"party": "client", "memo": memo, "subsidiary_code": code, **titles}
        assert clerk.post("/admin/settlement/accountcode/add/", given).status_code == 302
    headings, *rows = csv.reader(io.StringIO(printed("journal")))
    assert headings == JOURNAL_LAYOUT
    assert [int(row[0]) for row in rows] == list(range(1, len(rows) + 1))
    assert [row[1:4] + row[7:] for row in rows if row[4] == "3102"] == [
        ["1403/07/01", "31", "'=کل", "4810000", "0"],
        ["1403/07/01", "31", "'=کل", "0", "4810000"],
    ]
    assert {row[4] for row in rows} == {"", "3101", "3102"}
    [sheet] = sheets(clerk.get("/admin/reports/journal/", MONTH | {"export": "xlsx"})).values()
    assert (sheet[0], len(sheet)) == (JOURNAL_LAYOUT, len(rows) + 1)


def test_the_public_sees_its_own_reports_and_nothing_of_a_client(walk, english):
    walk("coin-1402-08").to_the_end()
    year, visitor = {"first": "1402/01/01", "last": "1402/12/29", "export": "json"}, Browser()
    told = "".join(visitor.get(f"/reports/{one.kind}/", year).text for one in PUBLIC)
    assert "GCAB02C27000" in told
    assert [one for one in Client.objects.all() if one.code in told or one.name in told] == []
    for kind in REPORTS.keys() - {one.kind for one in PUBLIC}:
        assert visitor.get(f"/reports/{kind}/", year).status_code == 404
        assert visitor.get(f"/admin/reports/{kind}/", year).status_code == 302


def test_an_expirys_summary_accounts_for_every_open_contract(walk):
    walk().to_the_end()
    totals = json.loads(printed("deliveries", "1402/08/21", "1402/08/21", "--totals"))
    assert totals["open_interest"] == totals["delivered"] + totals["settled_in_cash"] + totals["lapsed"]
    assert (totals["exercised"], totals["delivered"], totals["settled_in_cash"]) == (5, 3, 2)
    vaults = {
        row["warehouse"]: (row["quantity"], row["physical"])
        for row in report("vaults", "1402/08/21", "1402/08/21")
    }
    assert vaults == {"خزانهٔ بانک ملت": (100, 0), "خزانهٔ پردیس بانک رفاه": (100, 1)}


def test_a_long_report_is_left_to_a_job_even_for_the_public(traded, monkeypatch):
    monkeypatch.setattr(making, "MOST_CELLS", 5)
    monkeypatch.setattr(making, "_MOST_PUBLIC", 1)
    traded.close(traded.load(2))
    monkeypatch.setattr(reports, "_MOST_ROWS", 1)
    visitor = Browser()
    assert "Choose a shorter period, or download it" in words(visitor.get("/reports/bulletin/", MONTH))
    [waiting] = {visitor.get("/reports/bulletin/", MONTH | {"export": "json"})["Location"] for _ in "12"}
    assert visitor.get("/reports/bulletin/", MONTH | {"export": "csv"}).status_code == 429
    drain()
    assert visitor.get(waiting, {"file": ""}).json() == report("bulletin")
    assert visitor.get("/reports/bulletin/", MONTH | {"export": "json"})["Location"] == waiting
    monkeypatch.setattr(making, "_MOST_PUBLIC", 2)
    traded.close(traded.load(3))
    assert visitor.get("/reports/bulletin/", MONTH | {"export": "json"})["Location"] != waiting


def test_a_bad_period_is_named(db, english):
    assert "ends before it begins" in words(
        Browser().get("/reports/bulletin/?first=1403/07/02&last=1403/07/01")
    )
    unmet = Browser().get("/reports/bulletin/?first=1403/07/31&export=csv")
    assert unmet.status_code == 400
    assert "real date" in unmet.text
    assert "1403/13/01" in refusal(printed, "fees", "1403/13/01")


def test_a_closing_of_an_earlier_release_gets_the_same_sums(traded, monkeypatch):
    keep = summaries.keep
    monkeypatch.setattr(summaries, "keep", lambda *ignored: None)
    traded.close(traded.load(2, (BAR_CALL, 400_000, 4, "A", "D")))
    monkeypatch.setattr(summaries, "keep", keep)
    summaries.keep_missing()
    traded.close(traded.load(3, (BAR_CALL, 400_000, 4, "A", "D")))
    late, prompt = DaySummary.objects.order_by("closing_id").values_list("trading", "fees")[1:]
    assert late == prompt


def test_breaks_are_those_that_stood_in_the_period_with_their_age(walk):
    walk().open().file_first_day()
    for client, asset, amount, since, cleared_on in (
        ("A", "IRR", -700, "1403/06/28", None),
        ("B", "IRR", 50, "1403/07/02", "1403/07/05"),
        ("C", "طلا", -3, "1403/07/20", "1403/08/05"),
        ("D", "IRR", -9, "1403/06/01", "1403/06/31"),
        ("E", "IRR", -9, "1403/08/01", None),
    ):
        days = {"since": parse_day(since), "cleared_on": cleared_on and parse_day(cleared_on)}
        Break.objects.create(client=client, asset=asset, amount=amount, file=Upload.objects.first(), **days)
    assert [(row["client"], row["amount"], row["age"]) for row in report("breaks")] == [
        ("A", -700, 33),
        ("B", 50, 3),
        ("C", -3, 10),
    ]
    assert json.loads(printed("breaks", *MONTH.values(), "--totals")) == {"shortfall": 700, "surplus": 50}
