from io import BytesIO

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext
from python_calamine import CalamineWorkbook

from contracts.models import Product
from contracts.services import listing
from settlement.day import covered
from settlement.demo.walk import sample_broker
from settlement.expiry import reconciliation, steps
from settlement.intake import receiving
from settlement.models import ClientDay, Closing, CoverRequest, DayFile, Letter, TradingDay
from tahvil.persian.dates import parse_day
from tahvil.tables.writer import to_csv
from tests.settlement.day.support import CALL, COPPER, GOLD
from tests.settlement.support import broker_user, client_user
from tests.support import drain

STATEMENT = "/desk/days/1402-07-18/"


def text(client, address):
    response = client.get(address)
    assert response.status_code == 200
    return response.content.decode()


def sheets(response):
    book = CalamineWorkbook.from_filelike(BytesIO(response.content))
    return {name: book.get_sheet_by_name(name).to_python()[1:] for name in book.sheet_names}


def test_staff_take_a_day_from_opening_to_reopening(story, client):
    def post(**data):
        answer = client.post(day.get_absolute_url(), data)
        drain()
        return answer.content.decode() or text(client, answer.url)

    def send(row):
        content = f"trade,traded_at,symbol,price,quantity,buyer,seller\n1,1402/07/18 18:00,{row}"
        return post(upload="", kind="trades", file=SimpleUploadedFile("t.csv", content.encode()))

    client.force_login(story.operator)
    opening = "/admin/settlement/tradingday/open/"
    assert "is a Friday" in client.post(opening, {"day": "1402/07/21"}, follow=True).content.decode()
    client.post(opening, {"day": "۱۴۰۲/۰۷/۱۸"})
    day = TradingDay.objects.get()
    assert "Client “Z” is not known" in send(f"{CALL},100,1,A,Z")
    copy = client.get(day.get_absolute_url(), {"file": DayFile.objects.get().pk, "messages": ""})
    assert "is not known" in str(sheets(copy))
    send(f"{CALL},100,1,A,C")
    assert "confirm that the day should close" in post(close="")
    assert "no price for" in post(close="", confirmed="on")
    assert "is not listed" in post(enter="", kind="underlying", symbol="X", amount="1", reason="why")
    post(enter="", kind="underlying", symbol=CALL, amount="3,250,000", reason="why")
    page = post(close="", confirmed="on")
    assert all(part in page for part in ("Traded at 18:00", "3,300,000", "Margin calls", "&lt;i&gt;A"))
    assert "Positions" in sheets(client.get(day.get_absolute_url(), {"xlsx": ""}))
    assert "&lt;i&gt;C" in text(client, day.get_absolute_url() + "?broker=002")
    for name in ("tradingday", "clientday", "finding", "coverrequest", "marketmaker"):
        text(client, f"/admin/settlement/{name}/")
    assert "Margin call:" in text(
        client, f"/admin/settlement/clientday/{ClientDay.objects.last().pk}/change/"
    )
    assert "Last close" in text(client, "/admin/")
    assert "Close the day" in post(reopen="", reason="a wrong price")


def test_only_operators_change_a_day(story, auditor, approver, client):
    day = story.called().day
    for user in (auditor, approver):
        client.force_login(user)
        assert "Reopen the day" not in text(client, day.get_absolute_url())
        assert client.post(day.get_absolute_url(), {"reopen": "", "reason": "x"}).status_code == 403
        assert client.post("/admin/settlement/tradingday/open/", {"day": "1402/07/19"}).status_code == 403
    client.force_login(broker_user("001"))
    assert client.get(day.get_absolute_url()).status_code == 302
    assert Closing.latest().day == day


def test_a_broker_sees_only_its_own_side(story, client):
    story.called()
    letter = Letter.objects.get().get_absolute_url()
    assert client.get(STATEMENT).status_code == 302
    client.force_login(broker_user("001"))
    assert all(part in text(client, STATEMENT) for part in ("5,001,800", "&lt;i&gt;A", letter))
    assert STATEMENT in text(client, "/desk/")
    assert "+1,498,200" in text(client, "/desk/days/")
    book = sheets(client.get(STATEMENT + "?xlsx"))
    assert [row[2:] for row in book["Trades"]] == [
        ["A", CALL, "Sell", 150_000, 10, 1_500_000, -1200, -600, 0]
    ]
    assert [row[0] for row in book["Accounts"]] == ["A"]
    assert [client.get(f"/desk/days/{day}/").status_code for day in ("1402-07-19", "soon")] == [404, 404]
    client.force_login(broker_user("002"))
    assert "5,001,800" not in text(client, STATEMENT)
    assert client.get(letter).status_code == 404
    client.force_login(client_user("A"))
    assert client.get(STATEMENT).status_code == 403
    assert all(part in text(client, "/me/") for part in ("Pay in 5,001,800", CALL, letter))


def test_a_broker_blocks_its_own_clients_holdings(story, client):
    story.called()
    form = {"code": "A", "symbol": CALL.lower(), "contracts": "۴", "block": ""}
    client.force_login(broker_user("002"))
    assert "is not known" in client.post("/desk/covered-calls/", form).content.decode()
    client.force_login(broker_user("001"))
    page = client.post("/desk/covered-calls/", form, follow=True)
    assert [(row.short, row.covered, row.asked) for row, _ in page.context["page"]] == [(10, 0, 4)]
    assert CoverRequest.objects.count() == 1


def test_the_series_page_is_public_and_names_no_client(story, client):
    assert "No day has been closed" in text(client, f"/series/{COPPER}/")
    story.copper()
    story.load("1400/09/28", ("11:00", COPPER, 2_050_000, 4, "B", "A"))
    page = text(client, f"/series/{COPPER}/")
    assert all(
        part in page for part in ("Live settlement price", "2,050,000", "Auction: 10 at 2,000,000", "<circle")
    )
    assert "sample" not in page
    assert client.get("/series/NOPE/").status_code == 404


@pytest.mark.parametrize(
    ("query", "shown"),
    [
        ("symbol=GBBA03C460&date=1403/10/25&close=2,999,999&underlying=7067104", "is 4,413,420."),
        ("symbol=COPBA00&date=1400/10/01&close=2300000 ۲۲۹۹۹۹۹", "34,500,000"),
        ("symbol=GBBA03C460&date=1403/10/25&close=5", "needs the underlying"),
        ("symbol=<b>&date=1403/10/25&close=5", "“&lt;b&gt;” is not a symbol"),
        ("symbol=COPBA00&date=1403/10/25&close=much", 'class="wrong"'),
    ],
)
def test_the_calculator_shows_its_working_or_the_cause(catalogue, english, client, query, shown):
    assert shown in text(client, f"/margin/?{query}")


def file_for(delivery, user, kind, *rows, broker=None):
    headings = {
        "positions": "client symbol side quantity opened_at",
        "holdings": "client asset quantity pledged",
    }
    data = to_csv([headings[kind].split(), *rows])
    receiving.receive(
        kind, data, "f.csv", user, delivery, broker and sample_broker(broker), "by phone", confirmed=True
    )
    drain()


def test_position_files_are_compared_with_closed_and_loaded_trades(story, client):
    delivery = steps.ensure_deliveries().get(expiry__code="copper-future-1400-11")
    steps.open_intake(delivery, story.operator)
    assert reconciliation.report(delivery) is None
    story.copper()
    file_for(
        delivery, story.operator, "positions", ("A", COPPER, "long", 6, "1400/09/27 10:30"), broker="001"
    )
    report = reconciliation.report(delivery)
    assert ([row[:4] for row in report.brokers[0].rows], report.unfiled) == ([("A", COPPER, 10, 6)], ["002"])

    story.load("1400/09/28", ("11:00", COPPER, 2_050_000, 4, "C", "A"))
    file_for(
        delivery, story.operator, "positions", ("C", COPPER, "short", 6, "1400/09/27 10:31"), broker="002"
    )
    client.force_login(story.operator)
    page = text(client, delivery.get_absolute_url())
    assert all(part in page for part in ("Lot times differ", "1400/09/27 at 10:30", "1400/09/27 at 10:31"))
    with CaptureQueriesContext(connection) as queries:
        assert [one.count for one in reconciliation.report(delivery).brokers] == [0, 1]
    assert len(queries) <= 7
    assert not any("lotrow" in query["sql"] or '"implied"' in query["sql"] for query in queries)
    for code, differs in (("001", False), ("002", True)):
        client.force_login(broker_user(code))
        assert ("Lot times differ" in text(client, f"/desk/expiries/{delivery.expiry.code}/")) == differs


def test_staff_see_blocks_that_the_holdings_file_does_not_pledge(story, client):
    first, last = parse_day("1402/07/18"), parse_day("1402/08/01")
    product = Product.objects.get(code="gold-bar-option")
    sooner = listing.list_month(product, 1402, 8, first, last, 3_000_000, user=story.operator).expiry
    story.called()
    covered.request(sample_broker("001"), story.operator, "A", CALL, 10)
    story.gold("1402/07/19")
    delivery = steps.ensure_deliveries().get(expiry=sooner)
    steps.open_intake(delivery, story.operator)
    file_for(delivery, story.operator, "holdings", ("A", GOLD, 12, 9))
    assert reconciliation.report(delivery).pledges.rows == [("A", 10, 9)]
    assert reconciliation.report(delivery, sample_broker("001")) is None
    client.force_login(story.operator)
    assert "but not pledged" in text(client, delivery.get_absolute_url())
    file_for(delivery, story.operator, "holdings", ("A", GOLD, 12, 10))
    assert reconciliation.report(delivery) is None


def test_the_list_of_accounts_exports_with_its_dates(story, client):
    story.called()
    client.force_login(story.operator)
    [rows] = sheets(client.get("/admin/settlement/clientday/export/")).values()
    assert [row[:2] for row in rows] == [["Tuesday 1402/07/18", "A"], ["Tuesday 1402/07/18", "C"]]
