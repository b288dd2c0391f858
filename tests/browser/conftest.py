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
def visit(live_server, settings, english, monkeypatch):
    """`visit(user)` opens a new browser window, signs that user in, and returns its page."""
    monkeypatch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")  # Playwright runs an event loop in this thread
    settings.TAHVIL_URL = live_server.url
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    errors = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=OFFLINE)

        def open_window(user=None, width=1280):
            page = browser.new_context(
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
        browser.close()
        connections.close_all()  # one opened under the event loop would keep the test database alive
    assert not errors
