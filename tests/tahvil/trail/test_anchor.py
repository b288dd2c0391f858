"""Copies of the chain's signed head, kept by others, show a trail that was rewritten whole."""

from datetime import timedelta
from io import StringIO

import pytest
from cryptography.hazmat.primitives.asymmetric import ed25519, rsa
from django.contrib.auth.models import Group
from django.core.management import call_command
from django.db import connection, transaction
from django.urls import reverse
from django.utils import timezone

from settlement.demo.walk import sample_broker
from settlement.models import Client
from tahvil.backup import hold
from tahvil.persian.dates import format_moment
from tahvil.trail import anchor, chain
from tahvil.trail.models import Head, Record
from tests.settlement.day.support import CALL, Story
from tests.settlement.support import broker_user, clock
from tests.support import refusal
from tests.tahvil.certificates import SIGNS, authority, certified


def acts(*names):
    for name in names:
        chain.record(None, "Added", Group.objects.create(name=name))


def said(copy):
    return "\n".join(map(str, anchor.faults(copy)))


def rewrite_the_whole_trail():
    """As the database's owner could: change the first record, and make every hash fit."""
    with connection.cursor() as cursor:
        on = " ON trail_record" if connection.vendor == "postgresql" else ""
        cursor.execute(f"DROP TRIGGER trail_record_no_update{on}")
    previous = ""
    for entry in Record.objects.order_by("number"):
        entry.actor = entry.actor if previous else "another"
        entry.hash = previous = entry.hash_after(previous)
        entry.save()
    Head.objects.update(hash=previous)


@pytest.fixture
def copy(db, tmp_path):
    return tmp_path / "copy.txt"


def test_a_brokers_daily_statement_shows_a_trail_that_was_rewritten_whole(client, operator, tmp_path):
    for code in "AC":
        Client.objects.create(code=code, broker=sample_broker("001"), name="Made up")
    Story(operator).gold("1402/07/18", ("11:00", CALL, 150_000, 3, "C", "A"), cash=[("C", 10**9)])
    client.force_login(broker_user("001"))
    statement = tmp_path / "statement.xlsx"
    statement.write_bytes(client.get(reverse("daily-statement", args=["1402-07-18"]) + "?xlsx").content)
    acts("later")
    call_command("audit", "--against", str(statement), stdout=(out := StringIO()))
    assert "statement.xlsx: ok" in out.getvalue()
    rewrite_the_whole_trail()
    assert list(chain.faults()) == []  # by itself, the chain cannot tell
    assert "is not what it was on" in refusal(call_command, "audit", against=[statement], stdout=out)


def test_a_later_head_tells_how_much_is_missing(copy):
    acts("one")
    with transaction.atomic():
        acts("two", "three")
        copy.write_text(anchor.signed_head(), "utf-16")
        transaction.set_rollback(True)
    assert "lacks records 2 to 3" in said(copy)
    acts("another", "and another")
    assert "up to record 3 is not what it was" in said(copy)


def test_a_head_outlasts_the_key_that_signed_it(copy, settings, tmp_path):
    heads = [anchor.signed_head()]  # of an empty trail
    for name, key in {
        "rsa": rsa.generate_private_key(65537, 2048),
        "ed": ed25519.Ed25519PrivateKey.generate(),
        "ec": None,
    }.items():
        settings.TAHVIL_SIGNING_KEY = certified(name, SIGNS, by=authority(), key=key).save(tmp_path / name)
        acts(name)
        heads.append(anchor.signed_head())
    copy.write_text("\n".join(heads))
    assert said(copy) == ""


def test_a_head_cannot_be_made_up(copy):
    acts("one")
    copy.write_text(anchor.signed_head().replace("trail:1:", "trail:9:"))
    assert "was not signed by this installation" in said(copy)
    copy.write_text("no head")
    assert "holds no signed head" in refusal(said, copy)


def test_what_a_restore_lost_is_told_apart_from_a_rewritten_trail(copy):
    acts("one")
    with transaction.atomic():
        acts("two", "three")
        copy.write_text(anchor.signed_head())
        transaction.set_rollback(True)
    hold.begin(timezone.now())
    assert "Records 2 to 3, which the trail had on" in said(copy)
    acts("done again", "and again")
    assert "Records 2 to 3, which the trail had on" in said(copy)

    with clock(format_moment(timezone.now() + timedelta(minutes=2))):  # a later head cannot be blamed on it
        copy.write_text(anchor.signed_head())
    rewrite_the_whole_trail()
    assert "is not what it was" in said(copy)
