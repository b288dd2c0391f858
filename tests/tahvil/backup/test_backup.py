"""Backups of a real installation, taken while it writes."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace
from zipfile import ZipFile

import pytest

from tahvil.backup.archive import verified
from tahvil.hashing import sha256
from tests.support import refusal
from tests.tahvil.installation import Installation, until

pytestmark = [pytest.mark.workers, pytest.mark.sqlite]
SETTLE = """
from settlement.demo.walk import EXAMPLES, Walk
from tahvil.access import roles
from tests.support import drain, staff
people = staff("operator", roles.OPERATOR), staff("approver", roles.APPROVER)
Walk(EXAMPLES / "coin-small", *people, wait=drain).to_the_end()
drain(printing=True)
"""
WRITE_UNTIL_TOLD = """
from django.conf import settings
from django.contrib.auth.models import Group
from tahvil.printing import documents
from tahvil.trail.chain import record
draft = documents.Draft("Letter", "documents/letter.html", {}, "letters", "letter")
for _ in range(2000):
    (letter,) = documents.issue([draft], "10", Group.objects.first(), None)
    documents.read(letter)
    record(None, "Downloaded", letter)
    if (settings.TAHVIL_HOME / "stop").exists():
        break
"""
CARRY_ON = """
from django.contrib.auth.models import Group
from django.db import IntegrityError
from settlement.models import Delivery
from tahvil.printing import documents
from tahvil.printing.models import Document
from tahvil.trail.models import Record
assert Delivery.objects.filter(state="final").exists()
assert Document.objects.filter(path__contains="letters").exclude(sha256="").exists()
draft = documents.Draft("Letter", "documents/letter.html", {}, "letters", "letter")
documents.read(documents.issue([draft], "10", Group.objects.first(), None)[0])
try:
    Record.objects.update(actor="other")
except IntegrityError as error:
    print(str(error).splitlines()[0])
"""
NEXT_NUMBER = """
from django.contrib.auth.models import Group
from tahvil.printing import documents
draft = documents.Draft("Letter", "documents/letter.html", {}, "letters", "letter")
print(documents.issue([draft], "10", Group.objects.first(), None)[0].number)
"""


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    folder = tmp_path_factory.mktemp("source")
    with Installation(folder / "home") as site, ThreadPoolExecutor(1) as pool:
        site.run("init")
        (site.home / "later/kind").mkdir(parents=True)
        (site.home / "later/kind/پرونده ۱.bin").write_bytes(b"in a folder that backup has not heard of")
        writer = pool.submit(site.python, SETTLE + WRITE_UNTIL_TOLD)
        try:
            until(lambda: len(list(site.home.glob("documents/letters/*"))) > 1 or writer.done(), 300)
            backup = Path(site.run("backup", folder).splitlines()[-1])
        finally:
            (site.home / "stop").touch()
        writer.result()
        yield SimpleNamespace(site=site, backup=backup)


def rewritten(backup, target, changes):
    """A copy of the backup with other bytes for some members; None leaves one out."""
    with ZipFile(backup) as old, ZipFile(target, "w") as new:
        for name, data in ({name: old.read(name) for name in old.namelist()} | changes).items():
            if data is not None:
                new.writestr(name, data)
    return target


def manifest_of(backup):
    with ZipFile(backup) as opened:
        return json.loads(opened.read("manifest.json"))


def fault_in(backup):
    return refusal(verified(backup).__enter__)


def test_a_restored_installation_passes_audit_and_carries_on(source, install):
    site = install()
    site.run("restore", source.backup)
    for name in ("secret.key", "signing.pem", "later/kind/پرونده ۱.bin"):
        assert (site.home / name).read_bytes() == (source.site.home / name).read_bytes()
    for private in (source.backup, site.home, site.home / "signing.pem"):
        assert private.stat().st_mode & 0o077 == 0
    assert len(list(site.home.glob("documents/*/receipt-*.pdf"))) == 5
    assert site.python(CARRY_ON) == "trail_record is final"
    assert {line.rpartition(": ")[2] for line in site.run("audit").splitlines()} == {"ok"}
    next(site.home.glob("uploads/*/*")).unlink()  # the control: audit does look at what was restored
    assert "missing or altered" in site.refusal("audit")


def test_after_a_restore_no_number_is_given_again_and_the_operator_is_told(source, install):
    lost = source.site.python(NEXT_NUMBER)  # given after the backup
    site = install()
    said = site.run("restore", source.backup)
    assert int(site.python(NEXT_NUMBER).split("/")[2]) > int(lost.split("/")[2])
    assert "Nothing runs by itself until staff have reconciled" in said
    assert f"The last numbers known: {lost.rpartition('/')[0]}/" in said
    assert "backup.zip: ok" in site.run(
        "audit", "--against", shutil.copy(source.backup, site.home / "backup.zip")
    )


def test_a_restore_that_was_killed_is_not_taken_for_whole(install):
    site = install()
    site.home.mkdir()
    (site.home / "restoring").touch()
    assert "A restore has not finished" in site.refusal("init")


def test_the_store_may_live_elsewhere(source, install, tmp_path):
    site = install(TAHVIL_STORE_OPTIONS=json.dumps({"location": str(tmp_path / "shared")}))
    site.run("restore", source.backup)
    assert not (site.home / "documents").exists()
    again = manifest_of(site.run("backup", tmp_path / "again.zip").splitlines()[-1])
    assert {**again["files"], "database": ""} == {**manifest_of(source.backup)["files"], "database": ""}
    other = install("other", TAHVIL_STORE=str(tmp_path / "shared"))
    assert "document store is not empty" in other.refusal("restore", source.backup)


def test_restore_never_overwrites(source, install):
    site = install()
    in_use = source.site.env["DATABASE_URL"] or f"sqlite:///{source.site.home}/tahvil.sqlite3"
    assert site.refusal("restore", source.backup, DATABASE_URL=in_use) == "The database is not empty.\n"
    site.home.mkdir()
    (site.home / "notes.txt").touch()
    assert "is not empty" in site.refusal("restore", source.backup)
    assert [path.name for path in site.home.iterdir()] == ["notes.txt"]


def test_a_restore_that_fails_can_be_run_again(source, install, tmp_path):
    facts = manifest_of(source.backup)
    facts["files"]["database"] = sha256(junk := b"no database" * 999)
    broken = rewritten(
        source.backup, tmp_path / "b.zip", {"database": junk, "manifest.json": json.dumps(facts)}
    )
    site = install()
    assert "failed" in site.refusal("restore", broken)
    assert "Restored" in site.run("restore", source.backup)


def test_a_backup_from_another_engine_or_a_later_release_is_refused(source, install, tmp_path):
    facts = manifest_of(source.backup) | {"engine": "other", "migrations": ["trail.9999_later"]}
    later = rewritten(source.backup, tmp_path / "b.zip", {"manifest.json": json.dumps(facts)})
    said = install().refusal("restore", later)
    assert "a backup of a other database" in said
    assert "A later release" in said


def test_damage_is_found_before_anything_is_written(source, tmp_path):
    copy, facts = tmp_path / "copy.zip", manifest_of(source.backup)
    assert "database is missing or damaged" in fault_in(rewritten(source.backup, copy, {"database": b"x"}))
    assert "signing.pem is missing" in fault_in(rewritten(source.backup, copy, {"home/signing.pem": None}))
    facts["files"]["home/../outside"] = sha256(b"")
    stray = {"home/../outside": b"", "manifest.json": json.dumps(facts)}
    assert "does not belong" in fault_in(rewritten(source.backup, copy, stray))
    copy.write_bytes(source.backup.read_bytes()[:-500])
    assert "not a whole backup" in fault_in(copy)


def test_backup_keeps_older_ones_and_tells_of_a_damaged_store(source, tmp_path):
    assert "already exists" in source.site.refusal("backup", source.backup)
    assert "outside the folder" in source.site.refusal("backup", source.site.home)
    store = shutil.copytree(source.site.home / "documents", tmp_path / "copy/documents")
    (lost := next(store.glob("letters/*"))).unlink()
    assert lost.name in source.site.refusal("backup", tmp_path / "b.zip", TAHVIL_STORE=str(store.parent))
    assert "is whole" in source.site.run("restore", "--check", tmp_path / "b.zip")


def test_an_incremental_backup_restores_after_its_elders_are_pruned(source, install, tmp_path):
    (folder := tmp_path / "backups").mkdir()
    first = Path(source.site.run("backup", folder, "--incremental").splitlines()[-1])
    first.rename(folder / "tahvil-20200101T000000Z.zip")
    source.site.python(CARRY_ON)
    said = source.site.run("backup", folder, "--incremental", "--keep", "1")
    assert ("New among them: 1." in said, "Deleted tahvil-20200101T000000Z.zip" in said) == (True, True)
    site = install()
    site.run("restore", said.splitlines()[-1])
    assert {line.rpartition(": ")[2] for line in site.run("audit").splitlines()} == {"ok"}
