"""Three days at the lower limit: a call in the session, a broker's default, and the recovery."""

import pytest
from playwright.sync_api import expect

from settlement.book import confirmations, fund
from settlement.models import Call, Client, Letter
from tahvil.persian.dates import format_moment
from tests.browser.test_sources import apart
from tests.settlement.book.support import NEXT_COPPER, House, faults, has
from tests.settlement.defaults.support import M, answer, broker, day, desk_user, set_up_fund
from tests.support import pdf_text

pytestmark = [pytest.mark.browser, pytest.mark.django_db(transaction=True)]


def _open_the_market(house):
    """W, of broker 003, buys two copper futures with 130 million."""
    confirmations.switch(True, house.operator)
    house.list(NEXT_COPPER, 28)
    set_up_fund(house)
    cash = [(code, 130 * M if code == "W" else 10_000 * M) for code in "ABCDW"]
    day(house, 1, 6 * M, (NEXT_COPPER, 6 * M, 2, "W", "D"), cash=cash)
    answer(house)


def _approve(staff, second, broker_page):
    """The second person approves the proposal that the first has just made, and the first goes back."""
    staff.wait_for_url("**/proposal/**")
    second.goto(staff.url)
    second.get_by_role("button", name="Approve").click()
    expect(second.locator(".badge.approved")).to_be_visible()
    staff.goto(broker_page)


def test_a_crash_from_the_first_call_to_the_last_recovery(visit, operator, approver):
    house = House(operator, approver)
    apart(lambda: _open_the_market(house))
    before, staff, second = fund.means(), visit(operator), visit(approver)

    # The first day at the limit is seen, and called for, while the session runs.
    session = apart(lambda: house.load(2, (NEXT_COPPER, 5_700_000, 1, "A", "B")))
    staff.goto("/admin/risk/")
    expect(staff.locator("#live")).to_contain_text("W")
    expect(staff.locator("#cover")).to_contain_text("would meet both losses")
    staff.fill("#live [name=deadline]", "1403/07/02 14:00")
    staff.click("[name=call_now]")
    staff.wait_for_load_state()
    assert [(one.client.code, format_moment(one.due_at)[:16]) for one in Call.objects.all()] == [
        ("W", "1403/07/02 14:00")
    ]
    apart(lambda: (house.close(session), answer(house)))
    apart(lambda: (day(house, 3, 5_415_000), answer(house)))
    apart(lambda: (day(house, 4, 5_145_000), answer(house, "003")))
    loss = has("W").debt

    # From Today to the broker's page, its suspension and its default.
    staff.goto("/admin/")
    staff.get_by_role("link", name="See its account").click()
    staff.locator("#stake").get_by_role("link", name="Suspension and default").click()
    staff.wait_for_url("**/defaults/**")
    page = staff.url
    expect(staff.locator("#loss .whole")).to_contain_text(f"{loss:,}")
    staff.fill("[name=suspend-reason]", "Its advance failed")
    staff.click("[name=suspend]")
    _approve(staff, second, page)
    staff.fill("[name=declare-reason]", "It says that it cannot pay")
    staff.click("[name=declare]")
    expect(staff.locator(".waterfall .own_capital")).to_contain_text("7,000,000")
    expect(staff.locator(".waterfall .others")).to_contain_text(f"{loss - 14 * M:,}")
    assert fund.means() == before
    _approve(staff, second, page)
    assert fund.means().fund == before.fund - (loss - 12 * M)

    # Broker 001 reads what it bore, and takes the client.
    staff.select_option("[name=offer-broker]", str(broker("001").pk))
    staff.click("[name=offer]")
    expect(staff.locator("#clients")).to_contain_text("Awaiting the other broker")
    desk = visit(desk_user("001"))
    desk.goto("/desk/accounts/")
    expect(desk.locator("#stake")).to_contain_text(f"{fund.to_make_up()['001']:,}")
    letter = desk.locator("#stake").get_by_role("link", name="Default of a broker").get_attribute("href")
    assert "003" in pdf_text(desk.request.get(letter).body())
    desk.goto("/desk/transfers/")
    desk.click("[name=agree_to_offered]")
    expect(desk.locator("#page")).to_contain_text("Awaiting staff")
    staff.reload()
    staff.click("[name=move]")
    expect(staff.locator("#clients")).to_contain_text("Approved")
    assert Client.objects.get(code="W").broker.code == "001"

    # The client pays in 20 million, and the broker's estate pays the rest.
    apart(lambda: (answer(house), day(house, 5, 5_145_000, cash=[("W", 20 * M)]), answer(house)))
    staff.reload()
    expect(staff.locator("#loss .whole")).to_contain_text(f"{loss - 20 * M:,}")
    staff.fill("[name=recover-amount]", str(loss - 20 * M))
    staff.fill("[name=recover-reason]", "Paid by its liquidator")
    staff.click("[name=recover]")
    _approve(staff, second, page)
    expect(staff.locator("#loss")).to_contain_text("Nothing is left to recover")
    assert fund.means() == before
    assert Letter.objects.filter(document__kind="Recovery of a loss").count() == 3
    assert apart(faults) == []
