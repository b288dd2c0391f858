"""What letters, workbooks and the client's page say, and to whom."""

import io
import json
from dataclasses import replace

import pytest
from pypdf import PdfReader
from python_calamine import CalamineWorkbook

from contracts.models import Expiry
from settlement.demo.walk import EXAMPLES
from settlement.expiry import letters, workbooks
from settlement.expiry.rehearsal import rehearse
from settlement.expiry.spec_terms import Setting
from settlement.models import Client, Letter
from tahvil.persian.dates import Day
from tahvil.printing import documents, pdf
from tahvil.trail.models import Record
from tests.settlement.support import broker_user, client_user, expected
from tests.support import drain, pdf_text, refusal


def letter(client, final):
    return Letter.objects.get(client__code=client, final=final)


def text_of(one):
    return pdf_text(documents.read(one.document))


def sheets(walk, name):
    book = CalamineWorkbook.from_filelike(
        io.BytesIO(workbooks.workbook(walk.delivery, name, walk.operator)[1])
    )
    return {title: book.get_sheet_by_name(title).to_python() for title in book.sheet_names}


def test_a_notice_gives_the_shortfall_the_deadline_the_cost_and_the_announcement(walk):
    Expiry.objects.update(announcement_number="1402/30/77")
    walk().to_notices()
    text = text_of(letter("B", final=False))
    for fact in ("260,000,000", "1402/08/22", "15:30", "578,000", "1402/30/77", "GCAB02C28000", "15:15:01"):
        assert fact in text


def test_a_letter_prints_the_address_at_which_it_is_verified(walk):
    walk().to_notices()
    notice = letter("B", final=False)
    assert notice.document.verify_url in text_of(notice)


def test_a_receipt_gives_each_match_the_vault_and_the_net_amount(walk):
    walk().to_the_end()
    document = letter("C", final=True).document
    text = text_of(document.letter)
    for fact in (
        "540,377,600",
        "GCAB02P30000",
        "19,000,000",
        "289,000",
        "4,000",
        "186",
        "484",
        document.number,
    ):
        assert fact in text
    assert len(PdfReader(io.BytesIO(documents.read(document))).pages) == 1
    html = pdf.render_html(document.template, document.content, pdf.Letterhead("1", document.day))
    assert "پانصد و چهل میلیون و سیصد و هفتاد و هفت هزار و ششصد" in html


def test_a_futures_receipt_shows_vat_apart_and_the_announced_warehouse(walk):
    copper = walk("copper-1400-11")
    copper.expiry.warehouses.create(code="sample", name="انبار نمونه", address="پلاک 4321")
    run = copper.to_the_end().delivery.final_run
    buyer = run.results.filter(asset__gt=0).first()
    value = buyer.asset * run.reference_price
    text = text_of(letter(buyer.client, final=True))
    assert f"{sum(leg.vat for leg in buyer.account.legs):,}".lstrip("-") in text
    assert f"{value:,}" in text
    assert "4321" in text


def test_sixty_matches_of_four_kinds_are_four_rows_on_one_page(catalogue):
    rehearsal = rehearse(EXAMPLES / "coin-small")
    account = rehearsal.result.accounts[2]
    party = {"code": "C", "name": "نمونه", "shareholder_code": "", "broker": "002"}
    draft = letters.client_draft(
        Setting(rehearsal.facts, 289_000_000), account._replace(legs=account.legs * 15), party, True
    )
    draft = replace(draft, content=json.loads(json.dumps(draft.content)))
    text = pdf_text(
        pdf.render_pdf(draft.template, draft.content, pdf.Letterhead("1402/40/7", Day(1402, 8, 22)))
    )
    assert text.count("GCAB02") == 4 + len(account.stakes)
    assert "4,200,000,000" in text
    assert text.count("1402/40/7") == 1


def test_no_letter_or_page_names_a_counterparty(walk, client):
    run = walk("coin-1402-08").to_the_end().delivery.final_run
    codes = set(Client.objects.values_list("code", flat=True))
    for one in Letter.objects.select_related("document", "client"):
        allowed = {one.client.code} if one.client else set(one.broker.clients.values_list("code", flat=True))
        assert {code for code in codes if f'"{code}"' in json.dumps(one.document.content)} <= allowed
    match = run.matches.first()
    client.force_login(client_user(match.long))
    client.cookies["django_language"] = "en"
    page = client.get("/me/").text
    assert [code for code in codes if code in page] == [match.long]


def test_a_users_text_stays_text(walk, client):
    started = walk().open().file_first_day()
    Client.objects.filter(code="A").update(name='=1+1<img src="x">')
    started.close().confirm_figures().issue_notices().to_the_end()
    assert 'img src="x' in text_of(letter("A", final=True))
    assert sheets(started, "banks")["مشتریان"][1][2] == '=1+1<img src="x">'
    client.force_login(client_user("A"))
    assert '<img src="x">' not in client.get("/me/").text


def test_a_client_sees_nothing_of_a_preview(walk, client, english):
    started = walk().open().file_first_day().close()
    client.force_login(client_user("B"))
    assert "No expiry has a result" in client.get("/me/").text
    started.issue_notices()
    assert "Bring 260,809,200 rials more by 1402/08/22 at 15:30" in client.get("/me/").text
    started.confirm_figures().to_the_end()
    page = client.get("/me/").text
    assert "560,809,200" in page
    assert "Bring" not in page


@pytest.mark.parametrize(("who", "status"), [("A", 200), ("B", 404), ("001", 200), ("002", 404)])
def test_a_letter_reaches_only_its_client_and_that_clients_broker(walk, client, who, status):
    walk().to_notices()
    client.force_login(broker_user(who) if who.isdigit() else client_user(who))
    assert client.get(letter("A", final=False).get_absolute_url()).status_code == status
    assert Record.objects.filter(action="Downloaded").exists() == (status == 200)


def test_the_workbooks_carry_the_final_result(walk):
    started = walk().to_notices()
    assert "already out" in refusal(sheets, started, "banks")
    started.to_the_end()
    [transfers] = sheets(started, "depository").values()
    assert [[row[0], row[1], row[2], row[5]] for row in transfers[1:]] == [
        ["سکه0211پ02", 100, "نمو00003", "نمو00001"],
        ["سکه0312پ01", 100, "نمو00003", "نمو00002"],
    ]
    clients, fees = sheets(started, "banks").values()
    assert {row[1]: row[5] - row[4] for row in clients[1:-1]} == {
        code: change["cash"] for code, change in expected("coin-small")["clients"].items()
    }
    assert clients[-1][4] == clients[-1][5] + fees[-1][3]
    refah = sheets(started, "warehouses")["خزانهٔ پردیس بانک رفاه"]
    assert [row[1:3] for row in refah[1:]] == [[100, 0], [0, 1]]


def test_a_notice_tells_what_can_be_mended_from_what_cannot(walk):
    started = walk().open().file_first_day()
    started.send(
        "holdings", b"client,asset,quantity\n"
    )  # C is now short on its put, and on the calls it wrote
    drain()
    started.close().issue_notices()
    account = letter("C", final=False).document.content["account"]
    assert (account["mendable"], account["past_mending"]) == (
        {"count": 1, "cost": 578_000},
        {"count": 3, "cost": 1_734_000},
    )
    text = text_of(letter("C", final=False))
    assert [fact for fact in ("578,000", "1,734,000", "1402/08/22") if fact not in text] == []
