from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest
from django.contrib.auth.models import Group
from django.db import IntegrityError, connection, transaction
from django.utils import timezone

from tahvil.trail import chain
from tahvil.trail.models import Record
from tests.support import staff


@pytest.fixture
def subject(db):
    subject = Group.objects.create(name="موضوع")
    for price in (1, 2**70, Decimal("9720.50")):
        chain.record(None, "Changed", subject, {"price": 0, "at": timezone.now()}, {"price": price})
    return subject


def faults():
    return [str(fault) for fault in chain.faults()]


def behind_the_guards(statement):
    """As the database's owner could."""
    with connection.cursor() as cursor:
        on = " ON trail_record" if connection.vendor == "postgresql" else ""
        for event in ("update", "delete"):
            cursor.execute(f"DROP TRIGGER trail_record_no_{event}{on}")
        cursor.execute(statement)


def test_a_chain_survives_storage(subject):
    assert faults() == []
    assert Record.objects.get(number=2).after == {"price": 2**70}


def test_the_database_refuses_to_change_or_remove_a_record(subject):
    for change in (lambda: Record.objects.update(actor="other"), Record.objects.all().delete):
        with pytest.raises(IntegrityError, match="is final"), transaction.atomic():
            change()


@pytest.mark.parametrize(
    ("statement", "fault"),
    [
        ("UPDATE trail_record SET actor = 'other' WHERE number = 2", "record 2 does not match"),
        ("UPDATE trail_record SET \"after\" = '{}' WHERE number = 1", "record 1 does not match"),
        ("DELETE FROM trail_record WHERE number = 2", "lacks record 2"),
        ("DELETE FROM trail_record WHERE number = 3", "does not end where it should"),
        ("DELETE FROM trail_head", "does not end where it should"),
    ],
)
def test_tampering_shows(subject, statement, fault):
    behind_the_guards(statement)
    (found,) = faults()
    assert fault in found


def test_an_act_that_is_rolled_back_leaves_no_gap(subject):
    with transaction.atomic():
        chain.record(None, "Changed", subject)
        transaction.set_rollback(True)
    assert chain.record(None, "Changed", subject).number == 4
    assert faults() == []


def test_a_snapshot_leaves_the_password_out(db):
    assert {"username", "groups", "password"} & chain.snapshot(staff("clerk")).keys() == {
        "username",
        "groups",
    }


def test_writers_at_once_make_one_chain(transactional_db):
    def write(_):
        try:
            return [chain.record(None, "Changed", Group(pk=1)).number for _ in range(10)]
        finally:
            connection.close()

    with ThreadPoolExecutor(4) as pool:
        numbers = [number for each in pool.map(write, range(4)) for number in each]
    assert sorted(numbers) == list(range(1, 41))
    assert faults() == []
