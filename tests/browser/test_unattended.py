"""From an empty home through an expiry. After set-up, staff only release the notices and approve."""

import io
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.contrib.auth.models import User
from django.core.management import call_command
from django.db import connections
from playwright.sync_api import expect
from python_calamine import CalamineWorkbook

from settlement.clock import arrivals
from settlement.models import Delivery, PayeeAccount
from tahvil.printing import signing
from tahvil.trail.models import Record
from tests.settlement.book.support import has, outcomes
from tests.settlement.clock.test_banks import sheba
from tests.settlement.support import clock
from tests.support import PASSWORD

pytestmark = [pytest.mark.browser, pytest.mark.django_db(transaction=True)]

CALL, GOLD = "GBME03C440", "CD1GOB0001"
BROKERS = "broker,broker_name,username,name\n001,First,first,Ali\n002,Second,second,Mina\n"
CLIENTS = f"""broker,code,name,shareholder_code,iban
001,A,Holder,نمو00001,{sheba("012", 1)}
002,W,Writer,نمو00002,{sheba("012", 2)}
"""
PAYEES = [("broker", "001"), ("broker", "002"), ("exchange", ""), ("regulator", "")]
TRADES = "trade,traded_at,symbol,price,quantity,buyer,seller\n"
# A pays 4,000,000 for ten calls, and each side 4,800 in fees.
AFTER_THE_TRADE = "client,balance\nA,95995200\nW,103995200\n"
QUIET_DAY = {
    "trades": TRADES,
    "prices": f"asset,close,volume\n{GOLD},4600000,1000\n",
    "cash": AFTER_THE_TRADE,
    "holdings": f"client,asset,quantity\nW,{GOLD},10\n",
}
FIRST_DAY = QUIET_DAY | {
    "trades": f"{TRADES}1,1403/07/01 11:00,{CALL},400000,10,A,W\n",
    "cash": "client,balance\nA,100000000\nW,100000000\n",
}


def command(name):
    """In a thread of its own: a PDF cannot be signed inside the browser's event loop."""

    def run():
        try:
            call_command(name, stdout=(out := io.StringIO()))
            return out.getvalue()
        finally:
            connections.close_all()

    with ThreadPoolExecutor(1) as pool:
        return pool.submit(run).result()


@pytest.fixture
def arrive(settings, tmp_path, monkeypatch):
    """`arrive("1403-07-01", files)` fills a day's folder, as the other systems do, and runs the clock."""
    settings.TAHVIL_INBOX, settings.TAHVIL_OUTGOING = tmp_path / "inbox", tmp_path / "outgoing"
    monkeypatch.setattr(arrivals, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(signing.Key, "check", lambda key: None)  # the tests' key is younger than these days

    def put(day, files):
        (folder := settings.TAHVIL_INBOX / day).mkdir(parents=True)
        for kind, text in files.items():
            (folder / f"{kind}.csv").write_text(text, "utf-8")
        (folder / "ready").touch()
        assert command("tick") == f"Last closed day: {day.replace('-', '/')}\n"

    return put


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def send(page, text):
    page.set_input_files("[type=file]", {"name": "file.csv", "mimeType": "text/csv", "buffer": text.encode()})
    press(page, "Check the file")


def next_step(page, name):
    page.goto("/admin/")
    step = page.locator("#checklist [aria-current]")
    expect(step).to_contain_text(name)
    return step.get_by_role("link")


def set_up(staff):
    """Follow the checklist. Returns the link that invites each broker's user."""
    next_step(staff, "Choose whether the banks confirm").click()
    press(staff, "Save the settings")  # no bank answers here, so payments are presumed

    next_step(staff, "Load the brokers").click()
    send(staff, BROKERS)
    press(staff, "Save these rows")
    with staff.expect_download() as sheet:
        press(staff, "Download a sheet of links")
    book = CalamineWorkbook.from_filelike(io.BytesIO(sheet.value.path().read_bytes()))
    links = {row[2]: row[6] for row in book.get_sheet_by_index(0).to_python()[1:]}

    for number, (party, code) in enumerate(PAYEES, 3):
        PayeeAccount.objects.create(party=party, code=code, iban=sheba("012", number))

    next_step(staff, "Load the clients").click()
    send(staff, CLIENTS)
    press(staff, "Save these changes")

    next_step(staff, "List the months").click()
    staff.get_by_label("Product").select_option(label="Gold bar option")
    staff.get_by_label("Contract month").select_option("7")
    staff.get_by_label("Year").fill("1403")
    staff.get_by_label("First trading day").fill("1403/07/01")
    staff.get_by_label("Last trading day").fill("1403/07/02")
    staff.get_by_label("The underlying's price").fill("4400000")
    staff.keyboard.press("Enter")
    press(staff, "List these and draft the announcement")

    next_step(staff, "Confirm the assumed figures").click()
    staff.wait_for_url("**/specversion/**")
    for box in staff.locator("[name=figure]").all():
        box.check()
    press(staff, "Confirm the ticked figures")
    expect(staff.get_by_text("The ticked figures are confirmed.")).to_be_visible()
    next_step(staff, "Send the first day's files")
    return links


def publish(staff, second, subject):
    staff.goto("/admin/")
    staff.get_by_role("link", name=subject).click()
    press(staff, "Propose publishing")
    expect(staff.get_by_text("Awaiting approval")).to_be_visible()
    second.goto(staff.url)
    press(second, "Approve")
    expect(second.get_by_role("link", name="See it on the board")).to_be_visible()


def test_an_expiry_takes_two_actions_and_the_brokers_requests(visit, operator, approver, arrive, settings):
    with clock("1403/07/01 08:00"):
        staff, second = visit(operator), visit(approver)
        links = set_up(staff)
        command("tick")  # the month is so short that its delivery announcement is due at once
        for subject in ("راه‌اندازی", "فرآیند تحویل"):
            publish(staff, second, subject)
        invited = visit()
        invited.goto(links["first"])
        for box in invited.locator("[type=password]").all():
            box.fill(PASSWORD)
        invited.click("main button.primary")
        invited.wait_for_url("**/desk/")
    set_up_ends = Record.objects.first().number

    with clock("1403/07/01 18:00"):
        arrive("1403-07-01", FIRST_DAY)
        staff = visit(operator)
        expect(staff.get_by_text("Nothing needs you now.")).to_be_visible()
        expect(staff.locator("#checklist")).to_have_count(0)
        expect(staff.locator("#automatic")).to_contain_text("Closed the day")

    delivery = Delivery.objects.get(expiry__code="gold-bar-option-1403-07")
    with clock("1403/07/02 14:00"):
        broker = visit(User.objects.get(username="first"))
        broker.goto(f"/desk/expiries/{delivery.expiry.code}/requests/")
        broker.locator("#page").get_by_role("button", name="Record the request").click()
        expect(broker.locator("#history")).to_contain_text(CALL)

    with clock("1403/07/02 18:00"):
        arrive("1403-07-02", QUIET_DAY)
        staff = visit(operator)
        staff.get_by_role("link", name="Review and release").click()
        press(staff, "Issue the notices")
        expect(staff.get_by_role("link", name="Letters", exact=True).last).to_be_visible()

    with clock("1403/07/03 18:00"):
        arrive("1403-07-03", QUIET_DAY)
        staff = visit(operator)
        expect(staff.get_by_text("Nothing needs you now.")).to_be_visible()
        expect(staff.locator("#waiting")).to_contain_text("Proposed by operator")
        second = visit(approver)
        second.locator("#waiting .waiting", has_text="Proposed by").get_by_role("link", name="Review").click()
        press(second, "Approve")
        expect(second.get_by_text("This expiry is final.")).to_be_visible()
        command("tick")
        command("audit")

    acts = Record.objects.filter(number__gt=set_up_ends).exclude(action="Signed in").order_by("number")
    by_people = acts.exclude(actor__in=("(clock)", "", "first"))
    assert list(by_people.values_list("actor", "action")) == [
        ("operator", "Issued notices"),
        ("operator", "Proposed"),  # by the clock, in the name of whoever released the notices
        ("approver", "Made final"),  # what the approval does
        ("approver", "Approved"),
    ]
    following = acts.filter(number__gt=by_people.get(action="Proposed").number).first()
    assert (following.actor, following.action) == ("(clock)", "Prepared the proposal")
    assert outcomes(delivery) == {"delivered": 10}
    assert (has("A").holdings[GOLD].held, has("A").positions, has("W").positions) == (10, [], [])
    assert {path.parent.name for path in settings.TAHVIL_OUTGOING.rglob("*.csv")} >= {"banks", "depository"}
