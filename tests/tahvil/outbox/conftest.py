import pytest

from tahvil.access import roles
from tests import gateways
from tests.support import staff


@pytest.fixture
def clerk(db):
    roles.create_roles()
    return staff("clerk", roles.OPERATOR)


@pytest.fixture
def sms(db, settings):
    with gateways.Kavenegar() as server:
        yield gateways.use_kavenegar(settings, server)


@pytest.fixture
def mail(db, settings):
    with gateways.MailServer() as server:
        yield gateways.use_mail_server(settings, server)
