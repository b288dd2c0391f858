from datetime import timedelta

import pytest
from playwright.sync_api import expect

from contracts import symbols
from contracts.calendar import Calendar
from contracts.models import Announcement
from contracts.services.publishing import today
from tahvil.persian.dates import format_day

pytestmark = [pytest.mark.browser, pytest.mark.django_db(transaction=True)]


def test_a_new_gold_bar_month_reaches_the_board(visit, operator, approver):
    first, last = (Calendar().after(today() + timedelta(days=days)) for days in (3, 60))
    stem = f"GB{symbols.MONTHS[last.month - 1]}{last.year % 100:02}"
    ten = [f"{stem}{right}{digits}" for right in "CP" for digits in range(690, 731, 10)]

    staff = visit(operator)
    staff.goto("/admin/")
    staff.get_by_role("link", name="List a new month").click()
    staff.get_by_label("Product").select_option(label="Gold bar option")
    staff.get_by_label("Contract month").select_option(str(last.month))
    staff.get_by_label("Year").fill(str(last.year))
    staff.get_by_label("First trading day").fill(format_day(first))
    staff.get_by_label("Last trading day").fill(format_day(last))
    staff.get_by_label("The underlying's price").fill("۷٬۰۶۷٬۱۰۴")
    staff.keyboard.press("Enter")
    expect(staff.get_by_text(stem)).to_have_text(ten)
    staff.get_by_role("button", name="List these and draft the announcement").click()
    staff.get_by_role("button", name="Propose publishing").click()
    expect(staff.get_by_text("Awaiting approval")).to_be_visible()

    second = visit(approver)
    second.goto(staff.url)
    second.get_by_role("button", name="Approve").click()
    expect(second.get_by_role("link", name="See it on the board")).to_be_visible()
    assert Announcement.objects.get().document.sha256

    public = visit(width=390)
    public.goto("/board/")
    public.get_by_role("searchbox").fill(ten[0].lower())
    public.keyboard.press("Enter")
    public.wait_for_url("**/board/?q=*")
    public.get_by_role("link", name="راه‌اندازی").click()
    expect(public.get_by_text(stem)).to_have_text(ten)
    public.get_by_role("link", name="Gold bar option").click()
    for symbol in ten:
        expect(public.get_by_text(symbol)).to_be_visible()
    assert public.evaluate("document.documentElement.scrollWidth <= innerWidth")
