"""Staff describe a trading system that writes one row for each side, and its day then closes by itself."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connections
from playwright.sync_api import expect

from tests.settlement.clock.conftest import inbox  # noqa: F401
from tests.settlement.clock.support import FIRST, base_figures, figures, tick
from tests.settlement.intake.support import ISINS, as_systems_send

pytestmark = [pytest.mark.browser, pytest.mark.django_db(transaction=True)]

ROLES = {
    "DealNo": "trade",
    "Time": "traded_at",
    "ISIN": "symbol",
    "Px": "price",
    "Account": "client",
    "BS": "side",
    "Status": "Says which rows count",
    "Terminal": "Not needed",
}


def apart(act):
    """In a thread of its own: a PDF cannot be signed inside the browser's event loop."""

    def run():
        try:
            return act()
        finally:
            connections.close_all()

    with ThreadPoolExecutor(1) as pool:
        return pool.submit(run).result()


def test_a_source_is_made_from_a_sample_with_one_row_for_each_side(inbox, visit, operator, approver):  # noqa: F811
    folder = as_systems_send(apart(inbox.begin))
    for file in folder.glob("*-1.csv"):
        file.unlink()
    inbox.restore("cash.csv")
    page = visit(operator)
    page.goto("/admin/settlement/source/")
    page.get_by_role("link", name="Describe a source").click()
    page.set_input_files("[name=file]", folder / "DEAL_1.txt")
    page.get_by_role("button", name="Show its columns").click()

    expect(page.get_by_label("File names")).to_have_value("DEAL_*.txt")
    expect(page.get_by_label("Qty", exact=True)).to_have_value("quantity")
    page.get_by_label("Name", exact=True).fill("Trading system")
    for heading, role in ROLES.items():
        page.get_by_label(heading, exact=True).select_option(label=role)
    page.get_by_role("button", name="Show the rows").click()

    expect(page.locator("#result")).to_contain_text("Say what these values of “Status” mean: CXL · OK")
    expect(page.get_by_label("Meaning S")).to_have_value("sell")
    page.get_by_label("Meaning OK").select_option("keep")
    page.get_by_label("Meaning CXL").select_option("skip")
    page.get_by_label("The values of ISIN").fill("\n".join(f"{isin}\t{own}" for own, isin in ISINS.items()))
    page.get_by_role("button", name="Show the rows").click()

    rows = page.locator("#preview tbody tr")
    expect(rows).to_have_count(4)
    assert rows.first.locator("td").all_inner_texts()[3:] == ["GBME03C400", "400,000", "20", "A", "C"]
    page.get_by_role("button", name="Propose this source").click()
    expect(page.locator("main")).to_contain_text("A second person, with the approver's role, must approve")
    assert "DEAL_1.txt" in " ".join(apart(tick))

    second = visit(approver)
    second.goto(page.url)
    expect(second.locator("#preview tbody tr")).to_have_count(4)
    second.get_by_role("button", name="Approve").click()
    expect(second.locator("main")).to_contain_text("In force")
    assert (apart(tick), figures()) == ([], base_figures(FIRST))
