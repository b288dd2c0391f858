"""From any line of a statement, its reader reaches the trades, marks, fees and matches behind it."""

from collections import Counter

import pytest
from lxml import html

from contracts.models import SpecVersion
from settlement.book import corrections, transfers
from settlement.day import reopening
from settlement.models import Broker, Client, Correction, Entry, Letter, Posting, TradingDay
from settlement.selfservice import period_statements, statement_papers, traces
from settlement.selfservice.period_statements import Period
from tahvil.persian.dates import Day
from tests.settlement.book.conftest import folder, house, options, play  # noqa: F401
from tests.settlement.book.support import COPPER
from tests.settlement.portal.support import GOLD_CALL, System
from tests.settlement.support import broker_user, client_user, clock
from tests.settlement.views.desk.support import sheets, signed_in, words
from tests.support import pdf_text

EVER = Period(Day(1403, 1, 1), Day(1404, 12, 29))
WEEK = {"first": "1403/07/01", "last": "1403/07/07"}
RICH = [(code, 10**10) for code in "ABW"]


def unexplained():
    """The memos that no trade, mark or match explains. Every posting's items must add up to its entries."""
    found = set()
    for broker in Broker.objects.all():
        sums = Counter()
        for posting, item in statement_papers.items(period_statements.of_broker(broker, EVER)):
            sums.update({(posting.pk, item.client, memo): amount for memo, amount in item.amounts.items()})
            found |= set(item.amounts) if item.kind == traces.ENTRY else set()
        own = Entry.objects.filter(party="client", asset=Entry.RIALS, code__in=broker.clients.values("code"))
        assert {key: amount for key, amount in sums.items() if amount} == {
            (one.posting_id, one.code, one.memo): one.amount for one in own
        }
    return found


def behind(browser, address, memo, query=WEEK):
    """The words of each page that a line with this memo leads to."""
    links = html.fromstring(browser.get(address, query).text).xpath(f"//a[.='{memo}']/@href")
    return [words(browser.get(link if link[0] == "/" else address + link)) for link in links]


@pytest.fixture
def traded(house):  # noqa: F811
    """A buys 10 copper futures from W, and sells 4 to B on the next day."""
    house.list(COPPER, 9)
    house.day(1, (COPPER, 6_000_000, 10, "A", "W"), cash=RICH)
    house.day(2, (COPPER, 6_050_000, 4, "B", "A"), (COPPER, 6_100_000, 50, "B", "W"))
    return house


def test_only_the_banks_own_movements_are_left_without_a_trade_or_a_match(ended):
    assert unexplained() <= {"deposit", "withdrawal"}


def test_so_it_is_with_options_on_futures(options, play):  # noqa: F811
    play(4)
    assert unexplained() <= {"deposit", "withdrawal"}


def test_a_client_its_broker_and_staff_reach_the_same_marks_and_trades(traded):
    client = Client.objects.get(code="A")
    for user, address in (
        (client_user("A"), "/me/statement/"),
        (broker_user("001"), f"/desk/clients/{client.pk}/statement/"),
        (traded.operator, f"/statements/clients/{client.pk}/"),
        (traded.operator, f"/admin/settlement/client/{client.pk}/page/"),
    ):
        [page] = behind(signed_in(user), address, "Marking to market")
        assert f"{COPPER} Long position, marked from 6,000,000 to 6,100,000 10 6,100,000 +100,000,000" in page
        assert "Sell, marked to 6,100,000 Trade number 2 1403/07/02 at 10:30 4 6,050,000 −20,000,000" in page
        assert "Broker's fee −968,000 Exchange's fee −484,000" in page
        assert "Trade number 3" not in page


def test_a_match_is_reached_from_the_cash_and_from_the_asset(ended):
    browser = signed_in(client_user("B"))
    for memo in ("Value of the asset", "Transfer"):
        [page] = behind(browser, "/me/statement/", memo)
        assert (
            f"{GOLD_CALL} Delivered; Holder of a call; reference price 4,400,000 5 4,000,000 −20,000,000"
            in page
        )


def test_a_past_day_keeps_the_fees_of_its_time(traded):
    SpecVersion.objects.update(trading_fee_broker="0.01")
    assert unexplained() == {"deposit"}


def test_a_reopened_days_trades_are_shown_undone(traded):
    reopening.reopen(TradingDay.objects.first(), traded.operator, "A wrong file")
    traded.day(2)
    assert unexplained() == {"deposit"}


def test_the_workbook_the_letter_and_the_api_list_them(traded):
    system, own = System("001"), signed_in(client_user("A"))
    for browser, address, numbers in (
        (own, "/me/statement/", "12"),
        (signed_in(system.user), "/desk/statement/", "1223"),
    ):
        book = sheets(browser.get(address, {**WEEK, "export": ""}))
        rows = book["Trades, marks and matches"][1:]
        assert "".join(row[4] for row in rows) == numbers
        assert sum(row[-1] for row in rows) == next(iter(book.values()))[-1][-1]
    own.post("/me/statement/?first=1403/07/01&last=1403/07/02")
    text = pdf_text(
        own.get(Letter.objects.get(document__kind=statement_papers.KIND).get_absolute_url()).content
    )
    assert all(part in text for part in (COPPER, "6,050,000", "1,452,000"))
    items = system.read(f"statement/postings/{Posting.objects.first().pk}", client="A")["items"]
    assert [(one["kind"], one["amounts"]["mark"]) for one in items] == [
        ("mark", 10**8),
        ("trade", -2 * 10**7),
    ]


def test_a_letter_with_too_many_items_points_to_the_workbook(traded, monkeypatch):
    monkeypatch.setattr(
        statement_papers, "items", lambda made, real=statement_papers.items: [*real(made)] * 1000
    )
    made = period_statements.of_client(Client.objects.get(code="A"), EVER)
    assert statement_papers.issue(made, traded.operator).document.content["too_many_items"]


def test_no_one_reaches_what_is_not_on_its_own_statement(traded):
    second = Posting.objects.first()
    for posting in (second.pk, "x", 10**30, ""):
        assert signed_in(client_user("C")).get("/me/statement/", {"posting": posting}).status_code == 404
    old, new = broker_user("001"), broker_user("002")
    moved = transfers.ask_to_move(old.desk.broker, old, "A", "002")
    transfers.agree(moved, new.desk.broker, new)
    transfers.approve(moved, traded.operator)
    for address in ("/desk/statement/", f"/desk/clients/{moved.source_id}/statement/"):
        answers = (signed_in(user).get(address, {"posting": second.pk}) for user in (old, new))
        assert [answer.status_code for answer in answers] == [200, 404]


def test_a_statement_is_not_signed_for_days_to_come(traded):
    with clock("1403/07/02 18:00"):
        page = signed_in(client_user("A")).post(
            "/me/statement/?first=1403/07/01&last=1410/01/01", follow=True
        )
    assert "cannot end after today" in words(page)
    assert not Letter.objects.filter(document__kind=statement_papers.KIND).exists()


def test_a_correction_shows_the_trade_as_it_was_and_as_it_is(traded):
    traded.approve(corrections.propose("1", traded.operator, "The wrong buyer", buyer="B", quantity=6))
    assert unexplained() == {"deposit"}
    posting = Posting.objects.get(key=corrections.posting_key(Correction.objects.get()))
    page = words(signed_in(client_user("W")).get("/me/statement/", {"posting": posting.pk}))
    trade = "Sell, marked to 6,100,000 Trade number 1 1403/07/01 at 10:30"
    assert f"Reversal: {trade} 10 6,000,000 +100,000,000" in page
    assert f"{trade} 6 6,000,000 −60,000,000" in page
    old, new = broker_user("001"), broker_user("002")
    moved = transfers.ask_to_move(old.desk.broker, old, "A", "002")
    transfers.agree(moved, new.desk.broker, new)
    transfers.approve(moved, traded.operator)
    seen = [{one.code for one in corrections.entries_of(user.desk.broker)} for user in (old, new)]
    assert seen == [{"A", "B"}, set()]


def test_an_advance_and_its_repayment_are_on_both_statements_and_lead_to_their_cause(ended):
    own = period_statements.of_client(Client.objects.get(code="B"), EVER)
    brokers = period_statements.of_broker(Broker.objects.get(code="001"), EVER)
    for made in (own, brokers):
        lines = [(line.change.memo, line.balance) for line in made.debts.lines]
        assert lines == [("advance", -22_200), ("repayment", 0)]
    assert {line.change.memo for line in brokers.accounts[1].lines} == {"broker_fee"}
    assert period_statements.of_broker(Broker.objects.get(code="002"), EVER).debts is None
    assert System("001").read("statement", **WEEK)["debts"]["lines"][0]["amount"] == -22_200
    advance = signed_in(client_user("B")).get(
        "/me/statement/", {"posting": own.debts.lines[0].change.posting}
    )
    assert advance.context["cause"].key.startswith("expiry:")
