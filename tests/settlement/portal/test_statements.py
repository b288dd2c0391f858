import io
import zipfile
from itertools import combinations_with_replacement

from django.db.models import Sum

from settlement.book import balances, transfers
from settlement.models import Broker, Client, Entry, Letter
from settlement.selfservice import period_statements, statement_papers
from settlement.selfservice.period_statements import Period
from tahvil.hashing import sha256
from tahvil.persian.dates import Day, format_day
from tahvil.printing import documents
from tests.settlement.book.support import faults
from tests.settlement.portal.support import EXPECTED, GOLD, play
from tests.settlement.support import broker_user, client_user
from tests.settlement.views.desk.support import sheets, signed_in, words
from tests.support import drain, pdf_text, refusal

DAYS = [Day(1403, 7, number) for number in range(1, 5)]
WHOLE = {"first": "1403/07/01", "last": "1403/07/04"}


def at_close(day, code):
    """By the separate implementation that gave the market its figures."""
    return EXPECTED.get(format_day(day), {"clients": {}})["clients"].get(code, {"balance": 0, "holdings": {}})


def test_every_period_opens_and_closes_at_the_markets_own_figures(ended):
    for first, last in combinations_with_replacement(DAYS, 2):
        before = Day(1403, 6, 31) if first.day == 1 else Day(1403, 7, first.day - 1)
        for client in Client.objects.all():
            cash, *assets = period_statements.of_client(client, Period(first, last)).accounts
            opening, closing = at_close(before, client.code), at_close(last, client.code)
            assert (cash.opening, cash.closing) == (opening["balance"], closing["balance"])
            assert {one.asset: one.closing for one in assets if one.closing} == closing["holdings"]
            assert cash.opening + cash.credits - cash.debits == cash.closing
        for broker, codes in (("001", "AB"), ("002", "CD")):
            made = period_statements.of_broker(Broker.objects.get(code=broker), Period(first, last))
            closing = {code: at_close(last, code)["balance"] for code in codes}
            assert {line.code: line.closing for line in made.clients} == closing
            assert made.accounts[0].closing == sum(closing.values())
            fees = Entry.objects.filter(
                party="broker", code=broker, memo="broker_fee", posting__day__lte=last
            )
            assert made.accounts[1].closing == fees.aggregate(sum=Sum("amount"))["sum"] > 0


def test_the_page_the_workbook_and_the_signed_letter_agree(ended):
    browser, closing = signed_in(client_user("B")), at_close(DAYS[2], "B")["balance"]
    period = {"first": "۱۴۰۳/۰۷/۰۲", "last": "1403/07/03"}
    assert closing == -22_200
    assert "At the end of 1403/07/03 −22,200" in words(browser.get("/me/statement/", period))
    book = sheets(browser.get("/me/statement/", {**period, "export": "xlsx"}))
    assert [book[name][-1][-1] for name in ("Cash, in rials", f"Holding of {GOLD}")] == [closing, 5]
    for _ in range(2):
        browser.post("/me/statement/?first=1403/07/02&last=1403/07/03")
    letter = Letter.objects.get(document__kind=statement_papers.KIND)
    data = browser.get(letter.get_absolute_url()).content
    assert b"/ByteRange" in data
    assert all(figure in pdf_text(data) for figure in ("22,200", f"{at_close(DAYS[0], 'B')['balance']:,}"))
    assert faults() == []


def test_a_brokers_statement_says_why_its_two_tables_can_turn_over_different_sums(ended):
    assert "the net of their entries" in words(signed_in(broker_user("001")).get("/desk/statement/", WHOLE))


def test_a_bad_period_and_too_much_signing_are_refused(ended, monkeypatch):
    browser = signed_in(client_user("A"))
    assert "ends before it begins" in words(browser.get("/me/statement/", {**WHOLE, "last": "1403/06/01"}))
    assert "Enter a real date" in words(browser.get("/me/statement/", {**WHOLE, "last": "1403/07/31"}))
    made = period_statements.of_client(browser.user.client, Period(DAYS[0], DAYS[3]))
    monkeypatch.setattr(statement_papers, "MOST_A_DAY", 0)
    assert "in a day" in refusal(statement_papers.issue, made, browser.user)
    monkeypatch.setattr(statement_papers, "MOST_ROWS", 2)
    assert "shorter period" in refusal(statement_papers.issue, made, browser.user)


def test_a_client_that_moves_leaves_its_past_with_its_old_broker(operator, approver, english):
    player = play(operator, approver, 3)
    old, new = broker_user("001"), broker_user("002")
    moved = transfers.ask_to_move(old.desk.broker, old, "A", "002")
    transfers.agree(moved, new.desk.broker, new)
    transfers.approve(moved, operator)
    player.play_day(player.market.days[3])
    client, whole, now = Client.objects.get(code="A"), Period(DAYS[0], DAYS[3]), balances.cash()
    left, joined = (period_statements.of_broker(user.desk.broker, whole) for user in (old, new))
    assert (left.accounts[0].closing, joined.accounts[0].closing) == (
        now["B"],
        now["A"] + now["C"] + now["D"],
    )
    assert [one.accounts[0].closing for one in (left, joined)] == [
        sum(line.closing for line in one.clients) for one in (left, joined)
    ]
    assert "A" not in [
        line.code for line in period_statements.of_broker(new.desk.broker, Period(DAYS[0], DAYS[2])).clients
    ]
    desk = signed_in(new)
    assert "Delivery of" not in words(desk.get(f"/desk/clients/{client.pk}/statement/", WHOLE))
    assert "Delivery receipt" not in words(desk.get(f"/desk/clients/{client.pk}/"))
    own = client_user("A")
    assert "changed broker" in refusal(
        statement_papers.issue, period_statements.of_client(client, whole), own
    )
    assert (
        statement_papers.issue(period_statements.of_client(client, Period(DAYS[0], DAYS[2])), own).broker.code
        == "001"
    )


def test_a_broker_fetches_a_days_documents_as_one_archive_made_by_a_job(begun):
    desk = signed_in(broker_user("002"))
    page = desk.post("/desk/archives/", {"day": "۱۴۰۳/۰۷/۰۱"})["Location"]
    assert desk.get(f"{page}?progress").json()["total"]
    assert desk.post("/desk/archives/", {"day": "1403/07/01"})["Location"] == page
    assert "not ready" in words(desk.get(f"{page}?download", follow=True))
    drain()
    bundle = zipfile.ZipFile(io.BytesIO(b"".join(desk.get(f"{page}?download").streaming_content)))
    calls = [letter.document for letter in Letter.objects.filter(broker__code="002")]
    assert [name.rpartition(".")[2] for name in bundle.namelist()] == ["pdf"] * len(calls) + ["xlsx", "csv"]
    assert bundle.read(bundle.namelist()[0]) == documents.read(calls[-1])
    assert sha256(documents.read(calls[-1])) in bundle.read("index.csv").decode()
    assert signed_in(broker_user("001")).get(f"{page}?download").status_code == 404
