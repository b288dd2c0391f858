import pytest

from tests.settlement.support import broker_user
from tests.settlement.views.desk.support import signed_in


@pytest.fixture
def first(small):
    return signed_in(broker_user("001"))


@pytest.fixture
def second(small):
    return signed_in(broker_user("002"))
