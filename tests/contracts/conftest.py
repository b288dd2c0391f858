from datetime import time

import pytest

from contracts.models import Expiry
from contracts.services import drafts, publishing
from tahvil.approvals import decisions
from tahvil.persian.dates import at


@pytest.fixture
def desk(client, operator, english):
    client.force_login(operator)
    return client


@pytest.fixture
def draft(operator):
    """`draft(kind, expiry's code, **fields)`"""

    def start(kind="delivery", code="coin-option-1402-08", **fields):
        return drafts.edit(drafts.of_expiry(kind, Expiry.objects.get(code=code), operator), fields, operator)

    return start


@pytest.fixture
def publish(operator, approver):
    def through_a_second_person(announcement):
        decisions.approve(publishing.propose(announcement, operator), approver)
        announcement.refresh_from_db()
        return announcement

    return through_a_second_person


@pytest.fixture
def set_today(monkeypatch):
    """`set_today(Day(...))` moves the clock to that day's noon."""
    return lambda day: monkeypatch.setattr("django.utils.timezone.now", lambda: at(day, time(12)))
