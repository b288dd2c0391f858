import re
from pathlib import Path
from unittest import mock

import pytest
from playwright.sync_api import expect

from settlement.models import Client
from tahvil.jobs import queue
from tests import gateways
from tests.support import pdf_text
from tests.tahvil.installation import until

pytestmark = [pytest.mark.browser, pytest.mark.django_db(transaction=True)]


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_on_a_phone_a_client_goes_from_its_national_id_to_its_receipt(visit, walk, settings):
    with mock.patch.object(queue, "_send"):  # nothing can be signed in the browser's thread
        walk().to_the_end()
    Client.objects.filter(code="A").update(national_id="0012345679", mobile="09120000001")
    with gateways.Kavenegar() as sms:
        gateways.use_kavenegar(settings, sms)
        settings.TAHVIL_SMS_TIMEOUT = 15
        phone = visit(width=360)
        phone.goto("/me/")
        phone.get_by_role("link", name="Sign in with your national ID").click()
        phone.get_by_label("National ID").fill("۰۰۱۲۳۴۵۶۷۹")
        phone.get_by_role("button", name="Send me a code").click()
        (message,) = until(lambda: sms.taken)
    phone.get_by_label("The code in the SMS").fill("0")
    phone.get_by_role("button", name="Sign in").click()
    expect(phone.get_by_text("This is not the code")).to_be_visible()
    phone.get_by_role("button", name="Send a new code").click()  # with no warning of unsaved edits
    expect(phone.get_by_text("Minutes to wait: 1")).to_be_visible()
    phone.get_by_role("link", name="I already have a code").click()
    phone.get_by_label("The code in the SMS").fill(re.search("[0-9]{6}", message["message"])[0])
    assert fits(phone)
    phone.get_by_role("button", name="Sign in").click()
    expect(phone.get_by_text("Balance, in rials")).to_be_visible()
    assert fits(phone)
    with phone.expect_download() as receipt:
        phone.get_by_role("link", name="Delivery receipt (PDF)").click()
    assert "251,231,200" in pdf_text(Path(receipt.value.path()).read_bytes())
    phone.get_by_role("main").get_by_role("link", name="Statement of account").click()
    expect(phone.get_by_text("Value of the asset")).to_be_visible()
    assert fits(phone)
