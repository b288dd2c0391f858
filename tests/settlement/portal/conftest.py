import pytest

from tests import gateways
from tests.settlement.day.conftest import story  # noqa: F401
from tests.settlement.portal.support import play


@pytest.fixture
def sms(db, settings):
    with gateways.Kavenegar() as server:
        yield gateways.use_kavenegar(settings, server)


@pytest.fixture
def begun(operator, approver, english):
    """After the small market's first day: C is called for margin, and two expiries end tomorrow."""
    return play(operator, approver, 1)


@pytest.fixture
def ended(operator, approver, english):
    """After all four days: both expiries are final."""
    return play(operator, approver, 4)
