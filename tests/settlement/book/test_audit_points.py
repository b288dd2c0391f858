"""An audit that starts from the signed point of the last one that passed."""

from io import StringIO

import pytest
from django.core.files.storage import default_storage
from django.core.management import call_command
from django.db.models import F

from settlement.audit import closings, points, scope
from settlement.book import confirmations, instructions
from settlement.demo.trading import GOLD
from settlement.models import Balance, Batch, Closing, Entry, Upload
from tahvil.persian.dates import Day
from tahvil.printing import signing
from tahvil.printing.models import Document
from tahvil.trail.models import Record
from tests.settlement.book.support import BAR_CALL, fresh
from tests.settlement.expiry.test_finality import as_database_owner
from tests.support import refusal


@pytest.fixture(autouse=True)
def own_home(settings, tmp_path):
    signing.ensure_key()
    settings.TAHVIL_HOME = tmp_path


@pytest.fixture
def replayed(monkeypatch):
    """The days of the month that audits have closed again."""
    days, real = [], closings._replay
    monkeypatch.setattr(closings, "_replay", lambda one: days.append(one.day.day.day) or real(one))
    return days


@pytest.fixture
def traded(house):
    house.delivery = house.list(BAR_CALL, 1)
    cash = [("A", 10**9), ("W", 10**9)]
    house.day(1, (BAR_CALL, 400_000, 10, "A", "W"), cash=cash, holdings=[("W", GOLD, 10)])
    return house


def audit(*flags):
    call_command("audit", *flags, stdout=(said := StringIO()))
    return said.getvalue()


def since_last():
    assert audit("--since-last").startswith("Checking what came after")


def carried():
    point = points.last()
    return {name: dict(sums) for name, sums in point.sums.items()}, point.walked


def test_only_new_days_are_replayed_and_the_full_audit_stays_the_default(traded, replayed):
    assert "Everything is checked" in audit("--since-last")
    traded.day(2)
    since_last(), since_last()
    assert replayed == [1, 2]
    audit()
    assert replayed == [1, 2, 1, 2]


def test_a_new_release_replays_the_last_day_even_if_nothing_is_new(traded, replayed, monkeypatch):
    traded.day(2)
    audit()
    monkeypatch.setattr(scope, "_rules", lambda: "a later release's")
    since_last(), since_last()
    assert replayed == [1, 2, 2]


def test_audits_after_every_step_carry_what_one_full_audit_finds(traded):
    """An old line fails, an expiry is delivered against payment, and its result is replaced."""
    house, delivery, old = traded, traded.delivery, Batch.objects.get()

    def confirm_all():
        while batch := instructions.unconfirmed().first():
            confirmations.confirm(batch, house.operator)
            since_last()

    audit()
    for step in (
        lambda: confirmations.confirm(old, house.operator, [old.lines.get(code="A").number]),
        lambda: confirmations.switch(True, house.operator),
        lambda: house.ask(delivery, ("A", BAR_CALL, 10)),
        lambda: house.notices(delivery),
        lambda: house.day(2),
        confirm_all,
        lambda: house.finish(delivery),
        confirm_all,
        lambda: house.reverse(fresh(delivery)),
        lambda: house.notices(fresh(delivery)),
        lambda: house.finish(fresh(delivery)),
        lambda: house.day(3),
    ):
        step()
        since_last()
    step_by_step = carried()
    audit()
    assert step_by_step == carried()
    assert step_by_step[1].replaced == [delivery.pk]


def test_it_finds_a_fault_in_what_is_new_and_in_the_book_as_it_stands(traded):
    traded.tampered = True
    audit()
    traded.day(2)
    Balance.objects.filter(client="A").update(amount=F("amount") + 1)
    kept = Upload.objects.filter(day=Closing.latest().day).first().sha256
    default_storage.delete(f"uploads/{kept[:2]}/{kept}")
    for _ in range(2):  # a failure does not move the point
        said = refusal(audit, "--since-last")
        assert ("not the sum of their postings: A" in said, kept in said) == (True, True)


def test_what_a_full_audit_has_found_is_not_passed_over_afterwards(traded):
    traded.tampered = True
    audit()
    with as_database_owner(Entry) as rows:
        rows.filter(code="A").update(code="B")
    since_last()  # it does not read old entries
    assert "do not match its hash" in refusal(audit)
    assert "do not match its hash" in refusal(audit, "--since-last")


def test_a_trail_that_no_longer_passes_through_the_point_is_a_fault(traded):
    traded.tampered = True
    audit()
    last = Record.objects.first().number
    traded.day(2)
    with as_database_owner(Record) as rows:
        rows.filter(number=last).update(hash="0" * 64)
    assert "is not what the last audit saw" in refusal(audit, "--since-last")


def test_an_altered_point_is_not_trusted(traded, replayed, tmp_path):
    audit()
    file = tmp_path / "audit-point"
    file.write_bytes(file.read_bytes().replace(b'"closing":', b'"closing":9'))
    assert "is damaged" in audit("--since-last")
    assert replayed == [1, 1]


@pytest.mark.parametrize("late", ["printed", "committed"])
def test_a_document_that_comes_after_a_later_one_is_still_checked(db, late):
    def letter(pk, **fields):
        Document.objects.create(pk=pk, number=pk, path=pk, day=Day(1403, 7, 1), content={}, **fields)

    letter(900_001), letter(900_003)
    if late == "printed":
        letter(900_002)
    audit()
    if late == "printed":
        since_last()
        Document.objects.filter(pk=900_002).update(sha256="0" * 64)
    else:
        letter(900_002, sha256="0" * 64)
    assert refusal(audit, "--since-last") == "The file of document 900002 is missing."


def test_several_processes_find_what_one_does(transactional_db, traded):
    traded.tampered = True
    traded.day(2)
    assert audit("--processes", "2") == audit("--processes", "1")
    kept = Upload.objects.first().sha256
    default_storage.delete(f"uploads/{kept[:2]}/{kept}")
    assert refusal(audit, "--processes", "2") == f"The kept file {kept} is missing or altered."
