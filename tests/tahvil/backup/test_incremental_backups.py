"""Backups that share their stored files, and the pruning of old ones."""

import json
from datetime import timedelta
from io import StringIO
from itertools import count
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import pytest
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.core.management import call_command
from django.utils import timezone

from tahvil.backup import databases, shelf
from tahvil.backup.archive import STORE, read_manifest, verified
from tahvil.hashing import sha256
from tahvil.persian.dates import Day
from tahvil.printing.models import Document
from tests.support import refusal


@pytest.fixture
def folder(db, settings, tmp_path, monkeypatch):
    """Each backup is a night later. The database's own copy is tried in test_backup.py."""
    settings.MEDIA_ROOT = tmp_path / "store"
    nights = (timezone.now() + timedelta(days) for days in count())
    monkeypatch.setattr(shelf, "dated_name", lambda: f"tahvil-{next(nights):%Y%m%dT%H%M%SZ}.zip")
    monkeypatch.setattr(databases, "dump", lambda target: target.write_bytes(b"the database"))
    (tmp_path / "backups").mkdir()
    return tmp_path / "backups"


def letter(name):
    path = default_storage.save(f"documents/{name}.pdf", ContentFile(data := name.encode()))
    Document.objects.create(number=name, day=Day(1403, 1, 5), content={}, path=path, sha256=sha256(data))
    return path


def back_up(folder, *flags):
    call_command("backup", folder, *flags, stdout=(said := StringIO()))
    return Path(said.getvalue().splitlines()[-1])


def copied_by(backup):
    pack = backup.with_suffix(".files.zip")
    with ZipFile(pack if pack.exists() else backup) as opened:
        return {name.removeprefix(STORE) for name in opened.namelist() if name.startswith(STORE)}


def held_by(backup):
    with verified(backup) as archive:
        return {name: archive.open(STORE + name).read() for name in archive.manifest.under(STORE)}


def test_each_stored_file_is_copied_once_and_every_backup_holds_all(folder, monkeypatch):
    old, upload = letter("old"), default_storage.save(f"uploads/ab/{sha256(b'rows')}", ContentFile(b"rows"))
    first = back_up(folder, "--incremental")
    new, read, real = letter("new"), [], default_storage.open
    monkeypatch.setattr(default_storage, "open", lambda name: read.append(name) or real(name))
    second, third = back_up(folder, "--incremental"), back_up(folder, "--incremental")
    assert [copied_by(one) for one in (first, second, third)] == [{old, upload}, {new}, set()]
    assert read == [new]
    assert held_by(third) == {old: b"old", new: b"new", upload: b"rows"}
    assert not any(path.stat().st_mode & 0o077 for path in folder.iterdir())


def test_a_file_that_has_changed_is_copied_again(folder):
    name = default_storage.save("documents/half.pdf", ContentFile(b"a dead printer's"))
    first = back_up(folder, "--incremental")
    default_storage.delete(name)
    letter("half")
    assert held_by(back_up(folder, "--incremental")) == {name: b"half"}
    assert held_by(first) == {name: b"a dead printer's"}


@pytest.mark.parametrize("spoil", [Path.unlink, lambda pack: pack.write_bytes(pack.read_bytes()[:-30])])
def test_a_lost_pack_is_named_and_the_next_backup_replaces_it(folder, spoil):
    name = letter("old")
    first = back_up(folder, "--incremental")
    spoil(pack := first.with_suffix(".files.zip"))
    assert f"needs {pack.name} beside it" in refusal(held_by, first)
    assert held_by(back_up(folder, "--incremental")) == {name: b"old"}


def test_pruning_keeps_the_newest_backups_and_every_pack_that_one_needs(folder):
    letter("old")
    passing = [back_up(folder, "--incremental")]
    default_storage.save("later/a", ContentFile(b"for the auditor"))
    named = back_up(folder, "--incremental").rename(folder / "year-end.zip")
    default_storage.delete("later/a")
    default_storage.save("later/b", ContentFile(b"soon gone"))
    passing += [back_up(folder, "--incremental"), back_up(folder)]
    default_storage.delete("later/b")
    (folder / "notes.txt").touch()
    kept = [back_up(folder, "--incremental"), back_up(folder, "--incremental", "--keep", "2"), named]
    packs = {pack for one in kept for pack in read_manifest(one).packs.values()}
    assert {path.name for path in folder.iterdir()} == {one.name for one in kept} | packs | {"notes.txt"}
    assert passing[0].with_suffix(".files.zip").name in packs
    assert [len(held_by(one)) for one in kept] == [1, 1, 2]


def test_a_document_lost_from_the_store_is_told_of_and_kept_and_nothing_is_pruned(folder):
    name = letter("old")
    first = back_up(folder, "--incremental")
    default_storage.delete(name)
    assert name in refusal(back_up, folder, "--incremental", "--keep", "1")
    older, newer = sorted(folder.glob("*Z.zip"))
    assert (older, held_by(newer)) == (first, {name: b"old"})


@pytest.mark.parametrize("flags", [["--incremental"], ["--keep", "3"]])
def test_both_need_a_folder(folder, flags):
    assert "There is no folder" in refusal(back_up, folder / "one.zip", *flags)


@pytest.mark.parametrize(
    "text",
    ["[" * 100_000, " " * 5_000_000 + "%s", '{"format": 1, "files": 7}'],
    ids=["deep", "swollen", "odd"],
)
def test_a_manifest_that_no_backup_has_is_refused_by_name(tmp_path, text):
    facts = {"format": 1, "made_at": "", "engine": "", "migrations": [], "triggers": []}
    with ZipFile(tmp_path / "odd.zip", "w", ZIP_DEFLATED) as odd:
        odd.writestr("manifest.json", text.replace("%s", json.dumps(facts)))
    assert "odd.zip is not a whole backup" in refusal(read_manifest, tmp_path / "odd.zip")
