"""Staff define a pistachio future, list a month, clear its day and settle it, with no code."""

import pytest
from playwright.sync_api import expect

from contracts.calendar import Calendar
from contracts.services.publishing import today
from contracts.symbols import Symbol
from settlement.book import accounts
from settlement.expiry import steps
from settlement.models import Broker, Client
from tahvil.approvals.models import Proposal
from tahvil.persian.dates import format_day
from tests.browser.test_expiry import press
from tests.settlement.book.support import faults
from tests.settlement.support import clock

pytestmark = [pytest.mark.browser, pytest.mark.django_db(transaction=True)]

PRODUCT = {
    "Commodity": "پسته",
    "Commodity in English": "Pistachio",
    "Code": "pistachio-future",
    "Symbol prefix": "PS",
    "Underlying": "پستهٔ فندقی",
    "Symbol of the deliverable": "PISTACHIO1",
}
# Made up. A buys two at the auction, and asks for delivery of only one.
TRADES = "trade,traded_at,symbol,price,quantity,buyer,seller\n1,{day} 12:00,{symbol},7000000,2,A,B"
REQUESTS = "client,symbol,quantity\nA,{symbol},1\nB,{symbol},2"
STATEMENTS = {
    "prices": "asset,close,volume\nPISTACHIO1,6990000,50",
    "cash": "client,balance\nA,2000000000\nB,200000000",
    "holdings": "client,asset,quantity\nB,PISTACHIO1,200",
}


def send(page, kind, text):
    form = page.locator(f"#files form:has([name=kind][value={kind}])")
    form.locator("[type=file]").set_input_files(
        {"name": f"{kind}.csv", "mimeType": "text/csv", "buffer": text.encode()}
    )
    form.get_by_role("button", name="Send the file").click()
    expect(page.get_by_text(f"{kind}.csv").first).to_be_visible()


def define(staff):
    staff.goto("/admin/contracts/specversion/")
    staff.get_by_role("link", name="Define a product").click()
    staff.get_by_role("link", name="Saffron future").click()
    for label, text in PRODUCT.items():
        staff.get_by_label(label, exact=True).fill(text)
    staff.fill("[name=day]", "1404/01/05")
    press(staff, "Make the product")

    expect(staff.get_by_label("Source of the final dollar price")).to_be_hidden()
    expect(staff.get_by_label("Strike interval")).to_have_count(0)
    staff.get_by_label("Unit of the size").fill("کیلوگرم")
    staff.get_by_label("Margin A", exact=True).fill("12")
    press(staff, "Save and check")
    expect(staff.get_by_text("Review these copied figures")).to_be_visible()
    staff.get_by_role("link", name="Back to the figures").click()
    expect(staff.get_by_role("button", name="Save and check")).to_be_visible()  # the whole form has come
    for box in staff.get_by_label("Checked", exact=True).all():
        box.check()
    press(staff, "Save and check")
    expect(staff.get_by_text("PSFA04")).to_be_visible()
    expect(staff.get_by_text("12,120,000", exact=True)).to_be_visible()
    expect(staff.get_by_text("۱۰۰ کیلوگرم")).to_be_visible()
    press(staff, "Propose putting it in force")


def list_month(staff, day):
    staff.goto("/admin/contracts/expiry/list/")
    staff.get_by_label("Product").select_option(label="Pistachio future")
    staff.get_by_label("Contract month").select_option(str(day.month))
    staff.get_by_label("Year").fill(str(day.year))
    for label in ("First trading day", "Last trading day"):
        staff.get_by_label(label).fill(format_day(day))
    press(staff, "Show the series and deadlines")
    press(staff, "List these and draft the announcement")
    expect(staff.get_by_text("قرارداد آتی پسته").first).to_be_visible()


def approve(second, staff):
    expect(staff.get_by_text("A second person, with")).to_be_visible()
    second.goto(Proposal.objects.get(state="pending").get_absolute_url())
    press(second, "Approve")


def test_a_pistachio_future_needs_no_code(visit, operator, approver):
    broker = Broker.objects.create(code="1", name="کارگزاری نمونه")
    for number, code in enumerate("AB", 1):
        Client.objects.create(
            code=code, broker=broker, name=f"مشتری نمونه {code}", shareholder_code=f"نمو0000{number}"
        )
    last = Calendar().after(today())
    day, symbol = format_day(last), str(Symbol("PS", last.year, last.month))
    with clock(f"{day} 15:05"):
        staff, second = visit(operator), visit(approver)
        define(staff)
        approve(second, staff)
        list_month(staff, last)
        expiry = steps.ensure_deliveries().get(expiry__product__prefix="PS").get_absolute_url()
        staff.goto(expiry)
        press(staff, "Open intake")
        staff.goto("/admin/settlement/tradingday/")
        staff.get_by_label("Next trading day").fill(day)
        press(staff, "Open the day")
        send(staff, "trades", TRADES.format(day=day, symbol=symbol))
        send(staff, "requests", REQUESTS.format(symbol=symbol))

    with clock(f"{day} 15:20"):
        for kind, text in STATEMENTS.items():
            send(staff, kind, text)
        press(staff, "Close the day")
        staff.goto(expiry)
        expect(staff.get_by_text("LME")).to_have_count(0)
        press(staff, "Close intake and allocate")
        expect(staff.get_by_text("6,990,000").first).to_be_visible()
        press(staff, "Issue the notices")
        press(staff, "Propose making it final")
        approve(second, staff)
        expect(second.get_by_text("This expiry is final.")).to_be_visible()
        expect(second.get_by_text("no longer the final price")).to_have_count(0)

    buyer = accounts.of({"A"})["A"]
    trading, delivered = 840_000, 700_000_000 + 980_000
    defaulted = 7_000_000 + 1_000_000 + 2 * 700_000 + 280_000  # damages, the difference, and fees
    assert buyer.balance == 2_000_000_000 - trading - delivered - defaulted
    assert (buyer.holdings["PISTACHIO1"].held, buyer.positions, faults()) == (100, [], [])
