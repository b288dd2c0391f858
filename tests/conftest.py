import gc
from functools import partial

import pytest
from django.conf import settings
from django.contrib.auth.models import User
from django.db import connection
from django.db.backends.base.operations import BaseDatabaseOperations
from django.utils import timezone, translation
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis

from contracts import catalogue as shipped
from settlement.demo.walk import EXAMPLES, Walk
from tahvil.access import roles
from tests import schema, snapshots
from tests.support import drain, staff

hypothesis.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
hypothesis.load_profile("seeded")
REAL_CLOCK = timezone.now


def pytest_addoption(parser):
    parser.addoption(
        "--slow", action="store_true", help="also run the long fault, upgrade, browser and demo runs"
    )


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--slow"):
        for item in items:
            if any(map(item.get_closest_marker, ("slow", "browser", "workers"))):
                item.add_marker(pytest.mark.skip(reason="needs --slow"))
    items.sort(key=lambda item: not item.get_closest_marker("first"))
    gc.freeze()  # or each full collection walks every module that was imported


@pytest.fixture(scope="session")
def django_db_keepdb():
    """On SQLite the test database starts as the last run left its schema, in a home that is removed."""
    if connection.vendor == "sqlite":
        schema.fetch(connection.settings_dict["TEST"]["NAME"])
    return connection.vendor == "sqlite"


@pytest.fixture(scope="session")
def django_db_modify_db_settings():
    """Each process has a database of its own already; see tests/settings.py."""


@pytest.fixture(scope="session")
def django_db_setup(django_db_setup, django_db_blocker):
    made = connection.settings_dict["TEST"]["NAME"]
    if connection.vendor == "sqlite" and connection.settings_dict["NAME"] == made:
        with django_db_blocker.unblock():
            connection.close()
        schema.keep(made)


@pytest.fixture(scope="session", autouse=True)
def _empty_guarded_tables_between_tests():
    """The triggers that keep rows final would also stop Django from emptying the test database."""
    flush = BaseDatabaseOperations.execute_sql_flush

    def unguarded(operations, statements):
        with connection.cursor() as cursor:
            if connection.vendor == "sqlite":
                cursor.execute(
                    "SELECT 'DROP TRIGGER ' || name, sql FROM sqlite_master WHERE type = 'trigger'"
                )
            else:
                cursor.execute(
                    "SELECT 'DROP TRIGGER ' || tgname || ' ON ' || tgrelid::regclass, pg_get_triggerdef(oid) "
                    "FROM pg_trigger WHERE NOT tgisinternal"
                )
            triggers = cursor.fetchall()
        flush(operations, [*(drop for drop, _ in triggers), *statements, *(make for _, make in triggers)])

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(BaseDatabaseOperations, "execute_sql_flush", unguarded)
        yield


@pytest.fixture(autouse=True)
def _own_document_store(settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path / "store"
    yield
    translation.deactivate()


@pytest.fixture
def english(settings):
    """Pages in English, so that a test can read them."""
    settings.LANGUAGE_CODE = "en"
    translation.activate("en")


@pytest.fixture
def catalogue(db):
    year = timezone.now().year  # the holidays reach a little beyond it
    snapshots.once(("catalogue", year), lambda: (roles.create_roles(), shipped.load()))


def _shared_staff(name, role):
    snapshots.once(("staff", name, timezone.now is REAL_CLOCK or timezone.now()), lambda: staff(name, role))
    return User.objects.get(username=name)


@pytest.fixture
def operator(catalogue):
    return _shared_staff("operator", roles.OPERATOR)


@pytest.fixture
def approver(catalogue):
    return _shared_staff("approver", roles.APPROVER)


@pytest.fixture
def auditor(catalogue):
    return _shared_staff("auditor", roles.AUDITOR)


@pytest.fixture
def walk(operator, approver, monkeypatch):
    """`walk("coin-small").to_notices()` takes an example that far; see settlement.demo.walk.

    Intake is opened and files are sent once; a later test that starts from the same rows gets the result.
    """

    class SharedWalk(Walk):
        def _once(self, step, act):
            patched = monkeypatch._setattr or monkeypatch._setitem or timezone.now is not REAL_CLOCK
            if patched or self.wait is not drain or not connection.in_atomic_block:
                return act()
            ours = [getattr(settings, name) for name in dir(settings) if name.startswith("TAHVIL_")]
            given = self.folder, self.operator.pk, translation.get_language(), settings.STORAGES, ours
            return snapshots.once((step, repr(given)), act)

        def open(self):
            self._once("open", super().open)
            return self

        def _send_all(self, *wanted):
            self._once(wanted, partial(super()._send_all, *wanted))

    return lambda case="coin-small": SharedWalk(EXAMPLES / case, operator, approver, drain)
