"""A real Chromium against a live server. Jobs run as soon as their transaction commits."""

import shutil

import pytest
from django.db import connections
from playwright.sync_api import sync_playwright

from tests.support import PASSWORD

OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


@pytest.fixture
def chromium(monkeypatch):
    """Django opens another connection under it, so ask for it before a fixture that begins a transaction."""
    monkeypatch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")  # Playwright runs an event loop in this thread
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=OFFLINE)
        yield browser
        browser.close()
        connections.close_all()  # one opened under the event loop would keep the test database alive


@pytest.fixture
def visit(live_server, settings, english, chromium):
    """`visit(user)` opens a new browser window, signs that user in, and returns its page."""
    settings.TAHVIL_URL = live_server.url
    errors = []

    def open_window(user=None, width=1280):
        page = chromium.new_context(
            base_url=live_server.url, viewport={"width": width, "height": 900}
        ).new_page()
        page.on("pageerror", lambda error: errors.append(error))
        page.on("dialog", lambda dialog: dialog.accept())
        if user:
            page.goto("/sign-in/")
            page.fill("[name=username]", user.username)
            page.fill("[name=password]", PASSWORD)
            page.click("main button.primary")
        return page

    yield open_window
    assert not errors
