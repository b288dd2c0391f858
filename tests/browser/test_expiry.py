"""Staff, a broker and a client walk the demo's practice expiry, from the first upload to the receipt."""

import pytest
from playwright.sync_api import expect

from settlement.demo import practice
from settlement.files import kinds
from settlement.intake import receiving
from tests.settlement.support import broker_user
from tests.support import pdf_text

pytestmark = [pytest.mark.browser, pytest.mark.django_db(transaction=True)]


def download(page, name):
    with page.expect_download() as started:
        page.get_by_role("link", name=name).first.click()
    return started.value.path()


def press(page, name):
    page.locator("button").get_by_text(name, exact=True).click()


def back(page):
    expect(page.get_by_text("The whole file is accepted.")).to_be_visible()
    page.get_by_role("link", name="Back to the expiry").click()


def staff_sends(page, kind):
    page.click(f"#send-{kind}")
    page.set_input_files("[type=file]", download(page, f"{kind}.csv"))
    if kind.endswith("-2"):
        page.get_by_label("Partial").check()
    press(page, "Send the file")
    back(page)


def test_a_whole_expiry(visit, operator, approver):
    delivery, desk_user = practice.create(operator), broker_user(practice.BROKER)
    register = practice.sample(delivery.expiry, kinds.CLIENTS)
    receiving.receive(kinds.CLIENTS, register, "clients.csv", desk_user, broker=desk_user.desk.broker)

    broker = visit(desk_user)
    broker.get_by_role("link", name=str(delivery)).first.click()
    for kind in (kinds.POSITIONS, kinds.REQUESTS):
        broker.set_input_files(f"#send-{kind} [type=file]", download(broker, f"{kind}.csv"))
        press(broker, f"Send {kind}")
        back(broker)

    staff = visit(operator)
    staff.get_by_role("link", name=str(delivery)).first.click()
    for kind in (kinds.HOLDINGS, kinds.CASH, kinds.PRICES):
        staff_sends(staff, kind)
    press(staff, "Close intake and allocate")
    expect(staff.get_by_text("289,000,000").first).to_be_visible()
    press(staff, "Issue the notices")
    expect(staff.get_by_text("Not yet", exact=True)).to_be_visible()

    broker.reload()
    press(broker, "Acknowledge the notices")
    expect(broker.get_by_text("You acknowledged the notices")).to_be_visible()
    broker.get_by_role("link", name="مشتری نمونه B").click()
    press(broker, "Issue a sign-in link")
    link = broker.input_value("#link")
    client = visit(width=390)
    client.goto(link)
    press(client, "Sign in")
    expect(client.get_by_text("Bring 260,809,200 rials more").first).to_be_visible()
    assert client.evaluate("document.documentElement.scrollWidth") <= 390
    assert "260,000,000" in pdf_text(download(client, "Delivery notice").read_bytes())

    staff.reload()
    expect(staff.get_by_text("Not yet", exact=True)).to_have_count(0)
    staff_sends(staff, kinds.CASH_2)
    press(staff, "Run the allocation")
    staff.get_by_role("link", name="Confirm the assumed figures").click()
    expect(staff.locator("[name=figure]")).to_have_count(6)
    for box in staff.locator("[name=figure]").all():
        box.check()
    press(staff, "Confirm the ticked figures")
    expect(staff.get_by_text("The ticked figures are confirmed.")).to_be_visible()
    staff.goto(delivery.get_absolute_url())
    staff.fill("#next [name=reason]", "The banks report no other change")
    press(staff, "Propose making it final")

    expect(staff.get_by_text("A second person, with")).to_be_visible()
    second = visit(approver)
    second.get_by_role("link", name="final").first.click()
    expect(second.get_by_text("809,200").first).to_be_visible()  # the debt that falls on B's broker
    press(second, "Approve")
    expect(second.get_by_text("This expiry is final.")).to_be_visible()
    assert download(second, "Payments, for the banks").read_bytes().startswith(b"PK")

    client.reload()
    assert "560,809,200" in pdf_text(download(client, "Delivery receipt").read_bytes())
