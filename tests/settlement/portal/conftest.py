import pytest

from tests import gateways


@pytest.fixture
def sms(db, settings):
    with gateways.Kavenegar() as server:
        yield gateways.use_kavenegar(settings, server)
