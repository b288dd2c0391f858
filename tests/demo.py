"""The demo in the test's own process, on the demo's clock."""

from django.utils import timezone

from settlement.clock import arrivals
from settlement.demo import clock
from tahvil.home import SIGNING_KEY


def enter_demo(settings, monkeypatch, home):
    settings.TAHVIL_HOME, settings.TAHVIL_DEMO = home, True
    settings.TAHVIL_INBOX, settings.TAHVIL_OUTGOING = home / "inbox", home / "outgoing"
    settings.TAHVIL_SIGNING_KEY = home / SIGNING_KEY
    monkeypatch.setattr(arrivals, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(timezone, "now", clock.now)
