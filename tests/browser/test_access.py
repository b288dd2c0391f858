"""Signing in with a code, and the admin's scripts under the content security policy."""

from base64 import b32decode

import pytest
from django.urls import include, path
from ninja import NinjaAPI
from playwright.sync_api import expect

from tests.tahvil.access.support import app_code

pytestmark = pytest.mark.browser
api = NinjaAPI(urls_namespace="trial")
api.get("/ping")(lambda request: "pong")
urlpatterns = [path("trial/", api.urls), path("", include("tahvil.urls"))]


def watch_policy(page):
    blocked = []
    page.on("console", lambda line: "Content Security Policy" in line.text and blocked.append(line.text))
    return blocked


def test_staff_enrol_and_come_back_with_a_recovery_code(visit, operator, settings):
    settings.TAHVIL_STAFF_NEED_CODES = True
    page = visit(operator)
    expect(page.locator("img.qr")).not_to_have_js_property("naturalWidth", 0)
    page.click("summary")
    page.fill("[name=code]", app_code(b32decode(page.inner_text(".secret").replace(" ", ""))))
    page.click("main button.primary")
    recovery = page.inner_text(".recovery span >> nth=0")

    page = visit(operator)
    page.fill("[name=code]", recovery)
    page.click("main button.primary")
    page.wait_for_url("**/admin/")


def test_the_date_picker_works_and_an_inline_script_does_not(visit, operator):
    page = visit(operator)
    page.goto("/admin/contracts/holiday/add/")
    blocked = watch_policy(page)  # from here on: as it loads, the picker's jQuery probes for inline handlers
    page.locator(".vjDateField").blur()  # it has the focus before the picker is attached
    page.click(".vjDateField")
    page.click(".ui-datepicker-next")
    page.click(".ui-datepicker-calendar a >> nth=9")
    assert page.input_value(".vjDateField").endswith("10")
    assert blocked == []

    page.evaluate("document.body.append(Object.assign(document.createElement('script'), {text: 'ran = 1'}))")
    assert page.evaluate("window.ran") is None


@pytest.mark.urls(__name__)
def test_the_page_that_describes_an_api_works(visit):
    page = visit()
    blocked = watch_policy(page)
    page.goto("/trial/docs")
    page.click(".opblock-summary-control")
    page.click(".try-out__btn")
    page.click(".execute")
    expect(page.locator(".live-responses-table")).to_contain_text("pong", timeout=30_000)
    assert blocked == []
