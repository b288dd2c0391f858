"""From a market in mid-life, through five days beside an old system with two faults, to the switch."""

import csv
from collections import Counter

import pytest
from playwright.sync_api import expect

from settlement.models import Client
from tests import gateways
from tests.browser.test_unattended import arrive, command, press  # noqa: F401
from tests.settlement.book.support import BAR_CALL, COPPER, GOLD, House, date, faults, has
from tests.settlement.changeover.old_system import FUTURES_MARGIN, UNDERLYING, OldSystem
from tests.settlement.changeover.support import as_file

pytestmark = [pytest.mark.browser, pytest.mark.django_db(transaction=True)]

LOST = (COPPER, 2_030_000, 1, "B", "C")  # the old system never books it
TRADES = {
    2: [(COPPER, 2_010_000, 2, "A", "C"), (BAR_CALL, 460_000, 5, "B", "W")],
    3: [(BAR_CALL, 470_000, 5, "A", "B")],
    4: [(COPPER, 2_030_000, 1, "C", "A"), LOST, (BAR_CALL, 480_000, 5, "A", "B")],
    5: [(COPPER, 2_020_000, 1, "A", "C")],
    7: [],
    8: [(COPPER, 2_040_000, 1, "A", "C")],
}
WRONG_PRICES = {3: {BAR_CALL: 740_000}}


def days_files(number, old):
    """What the trading system and the bank send. The bank has done as the old system said."""
    trades = [(f"{number}{place}", f"{date(number)} 12:00", *one) for place, one in enumerate(TRADES[number])]
    return {"trades": trades, "prices": [(GOLD, UNDERLYING, 1)], "cash": list(old.at_the_bank().items())}


def as_text(files):
    return {kind: as_file(kind, rows).decode() for kind, rows in files.items()}


def approve(approver):
    approver.goto("/admin/")
    approver.get_by_role("link", name="Review", exact=True).first.click()
    press(approver, "Approve")


def move_in(staff, approver, old):
    staff.get_by_label("The old system's close of").fill(date(1))
    staff.keyboard.press("Enter")
    expect(staff.locator("#totals")).to_contain_text("Send the old system's accounts")
    for kind, rows in old.to_move_in().items():
        form = staff.locator(f"form:has([name=kind][value='{kind}'])")
        file = {"name": f"{kind}.csv", "mimeType": "text/csv", "buffer": as_file(kind, rows)}
        form.locator("[type=file]").set_input_files(file)
        form.get_by_role("button", name="Send the file").click()
    expect(staff.locator("#totals")).to_contain_text(f"{sum(old.balances.values()):,}")
    press(staff, "Sign, and ask a second person")
    approve(approver)


def test_a_market_moves_in_shadows_five_days_and_goes_live(visit, operator, approver, arrive, settings):  # noqa: F811
    house, old = House(operator, approver), OldSystem()
    house.list(BAR_CALL, 30), house.list(COPPER, 29)
    Client.objects.update(mobile="09120000001")
    staff, second = visit(operator), visit(approver)
    with gateways.Kavenegar() as server:
        sms = gateways.use_kavenegar(settings, server)
        staff.get_by_role("link", name="Going live").first.click()
        press(staff, "Begin shadow mode")
        expect(staff.get_by_label("Shadow mode")).to_be_visible()
        move_in(staff, second, old)

        for number in (2, 3, 4, 5, 7):
            files = days_files(number, old)
            old.close([one for one in TRADES[number] if one != LOST], WRONG_PRICES.get(number))
            arrive(date(number).replace("/", "-"), as_text(files | old.figures()))
        assert (list(settings.TAHVIL_OUTGOING.rglob("*.csv")), sms.taken) == ([], [])

        staff.goto("/admin/changeover/")
        expect(staff.locator(".agreement a")).to_have_count(6)
        causes = staff.locator("#causes a")
        expect(causes).to_have_text(
            [f"Positions in {COPPER}: a trade is missing or differs", f"The price of {BAR_CALL}"]
        )
        for place, reason in enumerate(("The trade is real", "Their typing error")):
            causes.nth(place).click()
            staff.get_by_label("Why it is accepted").fill(reason)
            press(staff, "Accept the difference")
            staff.goto("/admin/changeover/")
        with staff.expect_download() as evidence:
            staff.get_by_role("link", name="Download the evidence").click()
        assert evidence.value.suggested_filename == "evidence.xlsx"

        staff.get_by_label("Reason").fill("Five days agree but for two known causes")
        press(staff, "Propose going live")
        approve(second)
        expect(second.get_by_label("Shadow mode")).to_have_count(0)
        command("tick")
        assert (list(settings.TAHVIL_OUTGOING.rglob("*.csv")), sms.taken) == ([], [])

        arrive("1403-07-08", as_text(days_files(8, old)))

    # The bank carries out Tahvil's first file on top of what the old system had it do.
    [file] = settings.TAHVIL_OUTGOING.rglob("*.csv")
    held, blocked = Counter(old.at_the_bank()), Counter(old.blocked())
    for line in csv.DictReader(file.read_text("utf-8-sig").splitlines()):
        if line["کد"] in held:
            held[line["کد"]] += int(line["واریز (ریال)"]) - int(line["برداشت (ریال)"])
            sign = 1 if line["نوع دستور"] == "مسدود کردن" else -1
            blocked[line["کد"]] += sign * int(line["مسدودی یا آزادسازی (ریال)"])
    assert held == {code: has(code).balance + has(code).debt for code in held}
    assert blocked == {code: has(code).required for code in held}
    assert blocked["B"] - old.required("B") == FUTURES_MARGIN  # for the lost trade, and only once
    assert faults() == []
