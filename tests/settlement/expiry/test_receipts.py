"""A receipt's table as it is printed, and the stationery under every letter."""

import io
import json
import re
import subprocess
from pathlib import Path

import pytest
from pypdf import PdfReader

from settlement.demo.walk import EXAMPLES
from settlement.expiry import letters
from settlement.expiry.rehearsal import rehearse
from settlement.expiry.spec_terms import Setting
from tahvil.persian.dates import Day
from tahvil.persian.text import ascii_digits
from tahvil.printing import pdf
from tests.support import pdf_text

HEAD = pdf.Letterhead("1402/40/7", Day(1402, 8, 22))
RELEASED = json.loads(Path(__file__).with_name("released_letters.json").read_text("utf-8"))


def receipts(case):
    done = rehearse(EXAMPLES / case)
    setting = Setting(done.facts, done.result.reference_price)
    for account in done.result.accounts:
        if account.legs:
            yield setting, account, letters.client_draft(setting, account, done.parties[account.client], True)


def table(draft):
    """The cells of each row under the headings."""
    html = pdf.render_html(draft.template, draft.content, HEAD)
    rows = [re.findall("<td.*?>(.*?)</td>", row) for row in re.findall("<tr.*?</tr>", html, re.DOTALL)]
    return [row for row in rows if row]


def pdf_words(data):
    """Each word with its left and right edge, in millimetres."""
    done = subprocess.run(["pdftotext", "-bbox", "-", "-"], input=data, capture_output=True, check=True)
    found = re.findall(r'xMin="(.*?)".*?xMax="(.*?)".*?>(.*?)</word>', done.stdout.decode())
    return [(word, float(left) * 25.4 / 72, float(right) * 25.4 / 72) for left, right, word in found]


def figure(cell):
    return int(re.sub(r"[^\d-]", "", ascii_digits(cell).replace("−", "-")) or 0)


@pytest.mark.parametrize("case", ["coin-1402-08", "copper-1400-11", "lotus-1403-02"])
def test_each_series_and_outcome_has_one_row_and_the_rows_add_up_to_the_rial(catalogue, case):
    merged = 0
    for setting, account, draft in receipts(case):
        *lines, total = table(draft)
        assert sum(figure(line[-1]) for line in lines) == figure(total[-1]) == account.cash
        rows = [line for line in lines if len(line) > 2]
        assert len(rows) == len({(leg.symbol, leg.outcome) for leg in account.legs})
        merged += len(account.legs) - len(rows)
        for symbol, *_, units, price, amount in rows:
            assert figure(units) * figure(price) == abs(figure(amount)), symbol
        if not setting.terms.future:
            assert [figure(row[1]) for row in rows] == [setting.series[row[0]].strike for row in rows]
    assert merged


def test_a_receipt_reads_as_the_case_worked_on_paper(catalogue):
    [draft] = [draft for _, account, draft in receipts("coin-small") if account.client == "C"]
    rows = table(draft)
    assert [[row[0], figure(row[1]), *map(figure, row[3:])] for row in rows[:4]] == [
        ["GCAB02C27000", 270_000_000, 1, 270_000_000, 270_000_000],
        ["GCAB02C27000", 270_000_000, 1, 19_000_000, -19_000_000],
        ["GCAB02C28000", 280_000_000, 1, 280_000_000, 280_000_000],
        ["GCAB02P30000", 300_000_000, 1, 11_000_000, 11_000_000],
    ]
    # The damages that C receives and pays are equal, and must not vanish into one nought.
    assert [(label.split(" در ")[0], figure(amount)) for label, amount in rows[4:6]] == [
        ("خسارت نکول طرف مقابل", 289_000),
        ("خسارت نکول شما", -289_000),
    ]


def test_rows_and_reasons_go_by_strike_and_not_by_the_symbols_text(catalogue):
    [draft] = [draft for _, account, draft in receipts("coin-1400-06") if account.client == "0091134"]
    rows = [(row[0][6], figure(row[1])) for row in table(draft) if len(row) > 2]
    assert rows == sorted(rows)
    assert {90_000_000, 100_000_000} <= {strike for _, strike in rows}
    in_table, reasons = pdf.render_html(draft.template, draft.content, HEAD).split("</table>")
    symbols = [list(dict.fromkeys(re.findall(r"GC\w+", part))) for part in (in_table, reasons)]
    assert symbols[0] == symbols[1]


@pytest.mark.parametrize("contracts", [99_999, 12_345_678, 987_654_321])
def test_a_large_count_stays_clear_of_the_unit_price(contracts):
    content = RELEASED[1]["content"]
    account = content["account"]
    leg = account["legs"][0] | {"quantity": contracts, "amount": contracts * 220_000}
    data = pdf.render_pdf("documents/receipt.html", content | {"account": account | {"legs": [leg]}}, HEAD)
    edges = {re.sub(r"\D", "", ascii_digits(word)): edge for word, *edge in reversed(pdf_words(data))}
    assert edges[str(contracts)][0] - edges["220000"][1] > 2


def test_a_specimen_receipt_is_dated_on_the_second_deadline(catalogue, monkeypatch):
    monkeypatch.setattr(pdf, "render_pdf", lambda template, content, head: head.day)
    days = dict(rehearse(EXAMPLES / "coin-small").documents())
    assert (days["notice-C.pdf"], days["receipt-C.pdf"]) == (Day(1402, 8, 21), Day(1402, 8, 22))


def test_sixty_series_run_on_under_repeated_headings():
    content = RELEASED[1]["content"]
    account, symbols = content["account"], [f"GCAB02C{strike}" for strike in range(100, 160)]
    many = {
        "legs": [account["legs"][0] | {"symbol": symbol} for symbol in symbols],
        "stakes": [account["stakes"][0] | {"symbol": symbol, "due": 0} for symbol in symbols],
    }
    text = pdf_text(pdf.render_pdf("documents/receipt.html", content | {"account": account | many}, HEAD))
    assert re.findall(r"GCAB02C\d+", text) == symbols
    assert text.count("1402/40/7") == text.count("نماد قیمت اعمال") == 3


@pytest.mark.parametrize("stored", RELEASED, ids=lambda stored: stored["name"])
def test_a_letter_that_the_first_release_stored_still_prints(stored):
    text = pdf_text(pdf.render_pdf(stored["template"], stored["content"], HEAD))
    assert [fact for fact in stored["says"] if fact not in text] == []


@pytest.mark.parametrize("stored", RELEASED, ids=lambda stored: stored["name"])
def test_the_longest_names_stay_on_the_page(stored):
    content = stored["content"]
    long = {"name": "ش" * 200, "broker_name": "W" * 200, "code": "W" * 40, "client": "W" * 40}
    content = content | {key: content[key] | long for key in ("party", "broker") if key in content}
    if "lines" in content:
        content["lines"] = [content["lines"][0] | long]
    words = pdf_words(pdf.render_pdf(stored["template"], content, HEAD))
    assert sum(word.count("W") for word, _, _ in words) >= 40
    assert [word for word, left, right in words if left < 12 or right > 198] == []


def test_letters_share_their_stationery_but_never_a_number_or_a_day():
    heads = [HEAD, pdf.Letterhead("1402/40/8", HEAD.day), pdf.Letterhead("1402/40/9", Day(1402, 8, 23))]
    for head, day in zip(heads, ("1402/08/22", "1402/08/22", "1402/08/23"), strict=True):
        text = pdf_text(pdf.render_pdf("documents/letter.html", {}, head))
        assert sorted(re.findall(r"1402/\d+/\d+", text)) == [day, head.number]
        assert "Sample Clearing House" in text


def test_every_page_of_a_long_letter_has_the_letterhead_the_code_and_its_own_place():
    head = pdf.Letterhead("1402/40/7", HEAD.day, verify_url="https://tahvil.example/v/made-up/")
    html = pdf.render_html("documents/letter.html", {}, head)
    data = pdf.html_to_pdf(html.replace("</body>", '<p>a</p><p class="annex">b</p><p class="annex">c</p>'))
    assert [len(page.images) for page in PdfReader(io.BytesIO(data)).pages] == [1, 1, 1]
    for place, text in enumerate(pdf_text(data).split("Sample Clearing House")[1:], 1):
        assert sorted(re.findall(r"(?<![\d/])\d(?![\d/])", text)) == [str(place), "3"]
    assert (place, pdf_text(data).count("1402/40/7")) == (3, 3)
