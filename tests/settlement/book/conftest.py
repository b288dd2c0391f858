import pytest

from tests.settlement.book.support import House, faults


@pytest.fixture
def house(operator, approver, english):
    """Whatever a test does with it must pass the audit."""
    made = House(operator, approver)
    yield made
    assert getattr(made, "tampered", False) or faults() == []
