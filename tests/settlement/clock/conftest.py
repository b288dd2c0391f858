import pytest

from settlement.clock import arrivals
from tests.settlement.clock.support import Inbox


@pytest.fixture
def inbox(operator, approver, english, settings, tmp_path, monkeypatch):
    settings.TAHVIL_INBOX, settings.TAHVIL_OUTGOING = tmp_path / "inbox", tmp_path / "outgoing"
    monkeypatch.setattr(arrivals, "_QUIET_SECONDS", 0)
    return Inbox(settings.TAHVIL_INBOX, operator, approver)
