"""Back up a running installation.

The database is copied first. A stored file is written before the row that points to it and never
changes afterwards, so every file that the copy knows is there when the files are copied next.
"""

import io
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZIP_DEFLATED, ZipFile

from django.conf import settings
from django.core.files.storage import default_storage
from django.db import connection
from django.utils import timezone

from tahvil import home
from tahvil.backup import databases, shelf
from tahvil.backup.archive import DATABASE, HOME, PACK_ENDING, STORE, Archive, Manifest
from tahvil.backup.models import Backup
from tahvil.hashing import sha256
from tahvil.management.base import is_migrated
from tahvil.message import Message, Refused
from tahvil.printing import signing
from tahvil.printing.models import Document
from tahvil.storage import flush, reaching_the_store
from tahvil.trail import anchor

# By default the store shares its folder with the queue, the SQLite file and the keys.
_NOT_KEPT = {"archives", "queue", "django-import-export", "lost+found"}


def _passing_folders() -> set[str]:
    """The inbox and outgoing folders, if in the store. Restored, their files would be acted on again."""
    root = Path(settings.MEDIA_ROOT).resolve()
    folders = (Path(each).resolve() for each in (settings.TAHVIL_INBOX, settings.TAHVIL_OUTGOING))
    return {each.relative_to(root).as_posix() for each in folders if each.is_relative_to(root)}


def stored_files(folder: str = "") -> Iterator[str]:
    """Every file in a folder of the store, whichever part of the product made the folder."""
    try:
        folders, files = default_storage.listdir(folder)
    except FileNotFoundError:
        return
    if folder:
        yield from (folder + name for name in sorted(files))
    left_out = _NOT_KEPT | _passing_folders()
    for name in sorted(folders):
        if folder + name not in left_out:
            yield from stored_files(f"{folder}{name}/")


def _home_files() -> dict[str, bytes]:
    """The keys in use, wherever they are kept."""
    files = {home.SECRET_KEY: str(settings.SECRET_KEY).encode(), home.SIGNING_KEY: signing.ensure_key()}
    if (demo := settings.TAHVIL_HOME / home.DEMO).exists():
        files[home.DEMO] = demo.read_bytes()
    return files


def _place(target: Path) -> Path:
    if target.is_dir():
        target /= shelf.dated_name()
    target = target.resolve()
    if any(target.is_relative_to(Path(own).resolve()) for own in (settings.TAHVIL_HOME, settings.MEDIA_ROOT)):
        raise Refused(Message("Put the backup outside the folder that it protects."))
    if target.exists():
        raise Refused(Message("%(name)s already exists.", name=str(target)))
    if not target.parent.is_dir():
        raise Refused(Message("There is no folder %(name)s.", name=str(target.parent)))
    return target


def back_up(target: Path, incremental: bool = False) -> tuple[Path, Manifest, list[Message]]:
    """Write a backup, and return its path, its manifest and any damage found: what is left is worth keeping.

    An `incremental` one goes in a folder, and copies only the stored files that no pack there holds yet.
    """
    if incremental and not target.is_dir():
        raise Refused(Message("There is no folder %(name)s.", name=str(target)))
    target = _place(target)
    if databases.is_empty():
        raise Refused(Message("The database is empty: there is nothing to back up."))
    printed = dict(Document.objects.exclude(sha256="").values_list("path", "sha256"))
    now, migrated = timezone.now(), is_migrated()  # a new release may back up before its init has run
    made_at = now.isoformat(timespec="seconds")
    manifest = Manifest(made_at, connection.vendor, databases.migrations(), databases.triggers())
    damage: list[Message] = []
    with shelf.locked(target.parent) if incremental else nullcontext(), _written(_place(target)) as opened:
        try:  # before the copy, so that the copy holds the record that was signed
            opened.writestr(anchor.FILE, anchor.signed_head(keep_certificate=migrated) + "\n")
        except Refused as refusal:
            damage += [problem.message for problem in refusal.problems]
        archive = Archive(opened, manifest)
        _add_database_and_keys(archive)
        with reaching_the_store():
            names = list(stored_files())
        if incremental:
            _pack(manifest, names, printed, target)
        else:
            _add_stored(archive, names)
        archive.seal()
    absent = printed.keys() - set(names)
    damage += [
        Message("The stored file %(name)s is missing or has been altered.", name=path)
        for path, issued in printed.items()
        if path in absent or manifest.files.get(STORE + path) != issued
    ]
    if migrated:
        Backup.objects.create(made_at=now, size=target.stat().st_size, whole=not damage)
    return target, manifest, damage


@contextmanager
def _written(target: Path) -> Iterator[ZipFile]:
    """A private zip in a scratch folder, which gets its name once it is whole and on the disk."""
    with TemporaryDirectory(dir=target.parent, prefix=".unfinished-") as scratch:
        draft = Path(scratch, target.name)
        draft.touch(mode=0o600)
        with ZipFile(draft, "w", ZIP_DEFLATED, compresslevel=1) as opened:
            yield opened
        flush(draft)
        os.replace(draft, target)
    flush(target.parent)


def _add_database_and_keys(archive: Archive) -> None:
    dump = Path(f"{archive.zip.filename}.{DATABASE}")  # in the draft's scratch folder
    databases.dump(dump)
    with dump.open("rb") as source:
        archive.add(DATABASE, source)
    for name, content in _home_files().items():
        archive.add(HOME + name, io.BytesIO(content))


def _add_stored(archive: Archive, names: Iterable[str]) -> None:
    with reaching_the_store():
        for name in names:
            # A printer removes a dead printer's file before it writes its own; no row pointed to that one.
            with suppress(FileNotFoundError), default_storage.open(name) as stored:
                archive.add(STORE + name, stored)


def _pack(manifest: Manifest, names: list[str], printed: Mapping[str, str], target: Path) -> None:
    """Point the manifest to the folder's packs for the files that they hold, and put the rest in a new one.

    A document that the store has lost since stays in the backup.
    """
    if last := shelf.last_packed(target.parent):
        for name in dict.fromkeys([*names, *printed]):
            member = STORE + name
            if member in last.packs and _still_has(name, last.files[member], printed):
                manifest.files[member], manifest.packs[member] = last.files[member], last.packs[member]
    if new := [name for name in names if STORE + name not in manifest.packs]:
        pack = target.with_suffix(PACK_ENDING)
        with _written(pack) as opened:
            _add_stored(Archive(opened, manifest), new)
            manifest.packs |= dict.fromkeys(opened.namelist(), pack.name)


def _still_has(name: str, digest: str, printed: Mapping[str, str]) -> bool:
    """Whether a stored file has this hash. A document's is in its row, and an upload's is its name."""
    if name in printed:
        return printed[name] == digest
    if name.endswith(digest):
        return True
    with reaching_the_store(), suppress(FileNotFoundError), default_storage.open(name) as stored:
        return sha256(stored.read()) == digest
    return False
