"""From an empty installation through an expiry, with two actions by staff and one request by a broker."""

import pytest
from django.contrib.auth.models import User
from playwright.sync_api import expect

from settlement.clock import arrivals, ticking
from settlement.demo.trading import GOLD
from tahvil.trail.models import Record
from tests.settlement.book.support import BAR_CALL, date, faults, has
from tests.settlement.support import clock
from tests.support import PASSWORD

pytestmark = [pytest.mark.browser, pytest.mark.django_db(transaction=True)]
TRADES = "trade,traded_at,symbol,price,quantity,buyer,seller\n"


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).first.click()


def load(staff, text, save):
    """Take the checklist's next step."""
    staff.goto("/admin/")
    follow(staff, "Send the file")
    staff.set_input_files("[type=file]", {"name": "list.csv", "mimeType": "text/csv", "buffer": text.encode()})
    press(staff, "Check the file")
    press(staff, save)


def set_up(staff):
    load(staff, "broker,broker_name,username\n001,Sample broker,desk\n", "Save these rows")
    clients = "broker,client,name,shareholder_code\n001,A,Holder,نمو00001\n001,W,Writer,نمو00002\n"
    load(staff, clients, "Save these changes")
    staff.goto("/admin/")
    follow(staff, "List a new month")
    staff.get_by_label("Product").select_option(label="Gold bar option")
    staff.get_by_label("Contract month").select_option("7")
    staff.get_by_label("Year").fill("1403")
    staff.get_by_label("First trading day").fill(date(1))
    staff.get_by_label("Last trading day").fill(date(2))
    staff.get_by_label("The underlying's price").fill("4000000")
    staff.keyboard.press("Enter")
    press(staff, "List these and draft the announcement")
    staff.goto("/admin/")
    follow(staff, "Confirm the assumed figures")
    for box in staff.locator("[name=figure]").all():
        box.check()
    press(staff, "Confirm the ticked figures")
    broker = User.objects.get(username="desk")
    broker.set_password(PASSWORD)
    broker.save()
    return broker


@pytest.fixture
def evening(settings, tmp_path, monkeypatch):
    """The day's files reach the inbox, and the clock runs."""
    settings.TAHVIL_INBOX, settings.TAHVIL_OUTGOING = tmp_path / "inbox", tmp_path / "outgoing"
    monkeypatch.setattr(arrivals, "_QUIET_SECONDS", 0)

    def come(number, trades="", cash=""):
        files = {
            "trades.csv": TRADES + trades,
            "cash.csv": f"client,balance\n{cash}",
            "holdings.csv": f"client,asset,quantity\nW,{GOLD},10\n",
            "prices.csv": f"asset,close,volume\n{GOLD},4400000,1\n",
            "ready": "",
        }
        (folder := settings.TAHVIL_INBOX / date(number).replace("/", "-")).mkdir(parents=True)
        for name, text in files.items():
            (folder / name).write_text(text)
        ticking.run()

    return come


def test_two_actions_and_a_request_settle_an_expiry(visit, evening, operator, approver):
    with clock(f"{date(1)} 09:00"):
        desk = set_up(visit(operator))
    set_up_until = Record.objects.latest("id").pk
    with clock(f"{date(1)} 18:00"):
        evening(1, f"1,{date(1)} 10:30,{BAR_CALL},400000,10,A,W\n", "A,100000000\nW,100000000\n")

    with clock(f"{date(2)} 12:00"):
        broker = visit(desk)
        expect(broker.get_by_text("Your positions come from the book.")).to_be_visible()
        follow(broker, "Exercise requests")
        broker.locator("#page").get_by_role("button", name="Record the request").click()
        expect(broker.get_by_role("button", name="Change the request")).to_be_visible()

    with clock(f"{date(2)} 18:00"):
        staff = visit(operator)
        evening(2)
        staff.get_by_role("link", name="Review and release").click()  # Today brings it without a reload
        press(staff, "Issue the notices")

    with clock(f"{date(3)} 18:00"):
        evening(3)
        second = visit(approver)
        second.locator("#waiting").get_by_role("link", name="Review", exact=True).click()
        press(second, "Approve")
        expect(second.get_by_text("This expiry is final.")).to_be_visible()

    assert (has("A").holdings[GOLD].held, has("A").balance) == (10, 100_000_000 - 4_004_800 - 40_061_600)
    assert faults() == []
    by_staff = Record.objects.filter(id__gt=set_up_until, actor__in=("operator", "approver"))
    assert sorted(by_staff.exclude(action="Signed in").values_list("actor", "action")) == []
