import pytest

from tahvil.access import roles
from tests.support import staff


@pytest.fixture(autouse=True)
def _as_in_production(settings, english, db):
    settings.AXES_ENABLED = True
    roles.create_roles()


@pytest.fixture
def codes_required(settings):
    settings.TAHVIL_STAFF_NEED_CODES = True


@pytest.fixture
def clerk():
    return staff("clerk", roles.OPERATOR)


@pytest.fixture
def administrator():
    return staff("keeper", roles.ADMINISTRATOR)
