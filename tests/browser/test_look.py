"""What holds on every page: axe finds nothing, a phone needs no sideways scrolling, and no edit is lost."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from django.urls import reverse
from playwright.sync_api import expect

from contracts.models import Warehouse
from settlement.models import Client
from tahvil.access import roles
from tests.settlement.day.support import CALL, Story
from tests.settlement.support import broker_user
from tests.support import staff

pytestmark = [pytest.mark.browser, pytest.mark.django_db(transaction=True)]


def faults(page, addresses):
    found = []
    for address in addresses:
        assert page.goto(address).ok, address
        for violation in Axe().run(page).response["violations"]:
            found.append((address, violation["id"], [node["html"][:120] for node in violation["nodes"][:3]]))
        if page.evaluate("document.documentElement.scrollWidth > innerWidth"):
            found.append((address, "wider than the screen"))
    return found


@pytest.fixture
def market(operator, walk):
    """Made before the browser starts: a PDF cannot be signed inside its event loop."""
    return walk().to_notices().delivery, Story(operator).called().day


def test_axe_finds_nothing_on_the_main_pages(market, visit, operator, settings):
    delivery, day = market
    client, code = Client.objects.get(code="A"), delivery.expiry.code
    settings.LANGUAGE_CODE = "fa"
    office = [
        reverse("admin:index"),
        reverse("admin:risk"),
        reverse("admin:report", args=["trial-balance"]) + "?first=1402/01/01&last=1402/12/29",
        reverse("admin:month", args=[1402, 7]),
        reverse("admin:vaults", args=[delivery.pk]),
        reverse("admin:search") + "?q=0",
        reverse("admin:settlement_client_changelist"),
        reverse("admin:settlement_client_change", args=[client.pk]),
        reverse("admin:settlement_client_page", args=[client.pk]),
        reverse("admin:settlement_broker_page", args=[client.broker_id]),
        delivery.get_absolute_url(),
        day.get_absolute_url(),
    ]
    desk = [
        reverse("desk"),
        reverse("desk-clients"),
        reverse("desk-expiry", args=[code]),
        reverse("desk-requests", args=[code]),
    ]
    public = [reverse("sign-in"), reverse("board"), reverse("series-page", args=[CALL])]
    assert [
        *faults(visit(operator), office),
        *faults(visit(broker_user("001"), width=390), desk),
        *faults(visit(width=390), public),
    ] == []


def test_no_edit_is_lost_without_a_warning(visit, operator):
    page = visit(operator).context.new_page()  # a tab whose questions this test answers itself
    asked = []
    page.on("dialog", lambda dialog: (asked.append(dialog.type), dialog.dismiss()))
    page.goto(reverse("admin:contracts_warehouse_add"))
    page.click("button[name=language]")  # nothing typed, nothing asked
    page.click("button[name=language][value=en]")
    expect(page.get_by_role("button", name="Save")).to_be_visible()
    assert asked == []

    page.locator("[name=name]").press_sequentially("A vault")
    page.click("button[name=language]")
    page.get_by_role("link", name="Back to the list").click(no_wait_after=True)
    expect(page.locator("[name=name]")).to_have_value("A vault")
    assert asked == ["confirm", "beforeunload"]

    page.get_by_role("button", name="Save").click()  # refused, for want of a code
    expect(page.get_by_text("Nothing was saved.")).to_be_visible()
    page.click("button[name=language]")
    page.fill("[name=code]", "vault")
    page.get_by_role("button", name="Save").click()
    page.wait_for_url("**/warehouse/")
    assert asked == ["confirm", "beforeunload", "confirm"]
    assert Warehouse.objects.filter(name="A vault").exists()


def test_the_menu_and_the_content_are_in_reach_by_phone_and_by_keyboard(visit, operator):
    page = visit(operator, width=390)
    page.wait_for_url("**/admin/")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("main")).to_be_focused()
    page.get_by_role("button", name="Menu").click()
    page.get_by_text("Reference tables").click()
    page.locator("#menu").get_by_role("link", name="Holidays").click()
    page.wait_for_url("**/holiday/")
    expect(page.get_by_role("heading", name="Holidays")).to_be_visible()


def test_today_changes_by_itself(visit, operator):
    page = visit(operator).context.new_page()
    page.clock.install()
    page.goto(reverse("admin:index"))
    expect(page.locator("#checklist [aria-current]")).to_contain_text("Add an operator and an approver")
    staff("second", roles.APPROVER)
    page.clock.run_for(5000)
    expect(page.locator("#checklist [aria-current]")).to_contain_text("Choose whether the banks")
    page.context.set_offline(True)
    page.clock.run_for(5000)
    expect(page.get_by_text("The server does not answer")).to_be_visible()
