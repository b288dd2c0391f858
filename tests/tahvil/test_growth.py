"""An installation outgrows SQLite, its folder of files, and its one host."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests.faults.traps import needs_servers
from tests.tahvil.backup.test_backup import NEXT_NUMBER
from tests.tahvil.installation import free_port, own_redis

pytestmark = [pytest.mark.slow, needs_servers]
SETTLE = """
from settlement.demo.walk import EXAMPLES, Walk
from tahvil.access import roles
from tahvil.jobs.models import Job
from tests.settlement.day.support import CALL, Story
from tests.support import drain, staff
from tests.tahvil.installation import until
people = staff("operator", roles.OPERATOR), staff("approver", roles.APPROVER)
"""
HERE = """
Walk(EXAMPLES / "coin-small", *people, wait=drain).to_the_end()
Story(people[0]).gold("1402/07/18", ("11:00", CALL, 150_000, 30, "C", "A"), cash=[("C", 10**9)])
drain(printing=True)
"""
ELSEWHERE = """
def wait():
    until(lambda: not Job.objects.exclude(state="done").exists())
Walk(EXAMPLES / "coin-small", *people, wait=wait).to_the_end()
wait()
"""
EVERY_ROW = """
import json
from django.apps import apps
from tahvil.hashing import digest
def plain(row):
    return digest([bytes(value) if isinstance(value, memoryview) else value for value in row])
print(json.dumps({
    model._meta.label: sorted(map(plain, model._base_manager.values_list()))
    for model in apps.get_models(include_auto_created=True)
    if model._meta.label not in ("backup.Backup", "trail.Signer")  # making the backup adds to these
}))
"""
GUARDED = """
from django.db import IntegrityError
from tahvil.trail.models import Record
try:
    Record.objects.update(actor="other")
except IntegrityError as error:
    print(str(error).splitlines()[0])
"""


def test_a_sqlite_backup_restores_into_postgresql_row_for_row_and_passes_audit(install, tmp_path):
    small, large = install("small", DATABASE_URL=""), install("large")
    small.run("init")
    rows = json.loads(small.python(SETTLE + HERE + EVERY_ROW))
    assert all(rows[name] for name in ("settlement.Entry", "settlement.Closing", "printing.Document"))
    backup = small.run("backup", tmp_path).splitlines()[-1]

    # SQLite keeps no column's length. Nothing is cut short, and the failure leaves nothing behind.
    with closing(sqlite3.connect(small.home / "tahvil.sqlite3")) as database, database:
        database.execute("UPDATE auth_user SET first_name = ?", ["x" * 151])
    small.run("backup", tmp_path / "unfit.zip")
    assert "auth_user" in large.refusal("restore", tmp_path / "unfit.zip")

    assert "reconciled" not in large.run("restore", backup, "--nothing-lost")
    moved, guarded, number = large.python(EVERY_ROW + GUARDED + NEXT_NUMBER).splitlines()
    assert json.loads(moved) == rows
    assert (guarded, number.split("/")[1:]) == ("trail_record is final", ["10", "1"])
    assert {line.rpartition(": ")[2] for line in large.run("audit", "--against", backup).splitlines()} == {
        "ok"
    }


@pytest.fixture
def s3(monkeypatch):
    """The settings of a store on a stand-in for S3, and a client of it."""
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    import boto3
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", port := free_port(), verbose=False)
    server.start()
    place = {"endpoint_url": f"http://127.0.0.1:{port}", "region_name": "us-east-1"}
    options = {**place, "bucket_name": "tahvil", "access_key": "made-up", "secret_key": "made-up"}
    yield (
        {"TAHVIL_STORE_BACKEND": "tahvil.s3.S3Store", "TAHVIL_STORE_OPTIONS": json.dumps(options)},
        boto3.client("s3", **place, aws_access_key_id="made-up", aws_secret_access_key="made-up"),
    )
    server.stop()


def test_two_worker_hosts_with_homes_of_their_own_settle_an_expiry_through_s3(install, s3, tmp_path):
    (store, bucket), port = s3, free_port()
    first = install("first", **store, REDIS_URL=f"redis://127.0.0.1:{port}/0")
    shared = {name: value for name, value in first.env.items() if name != "TAHVIL_HOME"}
    second, third = install("second", **shared), install("third", **shared)
    assert "NoSuchBucket" in first.refusal("check", "--deploy", TAHVIL_URL="https://tahvil.example")
    bucket.create_bucket(Bucket="tahvil")
    first.run("init")

    with own_redis(port):
        own_folder = dict.fromkeys(store, "")
        assert "must reach the same store" in third.refusal("worker", "--queue", "print", **own_folder)
        assert "Copy signing.pem" in third.refusal("worker", "--queue", "print")
        assert "Copy secret.key" in second.refusal("worker", "--queue", "work")
        for host, key in ((second, "secret.key"), (third, "signing.pem")):
            host.home.mkdir(exist_ok=True)
            shutil.copy(first.home / key, host.home)
        with (
            second.running(["worker", "--queue", "work", "--concurrency", "1"]),
            third.running(["worker", "--queue", "print", "--concurrency", "1"]),
        ):
            first.python(SETTLE + ELSEWHERE)

    names = [each["Key"] for each in bucket.list_objects_v2(Bucket="tahvil")["Contents"]]
    assert sum("/receipt-" in name for name in names) == 5
    assert [*tmp_path.glob("*/documents"), *tmp_path.glob("*/uploads")] == []

    backup = Path(first.run("backup", tmp_path).splitlines()[-1])
    bucket.create_bucket(Bucket="again")
    again = install("again", **{name: value.replace('"tahvil"', '"again"') for name, value in store.items()})
    again.run("restore", backup)
    assert {line.rpartition(": ")[2] for line in again.run("audit").splitlines()} == {"ok"}
