import pytest

from tests.settlement.support import broker_user
from tests.settlement.views.desk.support import signed_in
from tests.settlement.views.desk.test_api import System


@pytest.fixture
def small(walk, english):
    """coin-small with intake open and its clients known. Broker 001 has A and B; 002 has C, D and E."""
    return walk().open().register_clients()


@pytest.fixture
def desk(small):
    return signed_in(broker_user("001"))


@pytest.fixture
def system(desk):
    return System(desk)
