"""Back up a running installation.

The database is copied first. A stored file is written before the row that points to it and never
changes afterwards, so every file that the copy knows is there when the files are copied next.
"""

import io
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZIP_DEFLATED, ZipFile

from django.conf import settings
from django.core.files.storage import default_storage
from django.db import connection
from django.utils import timezone

from tahvil import home
from tahvil.backup import databases
from tahvil.backup.archive import DATABASE, HOME, STORE, Archive, Manifest
from tahvil.backup.models import Backup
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
        target /= f"tahvil-{timezone.now():%Y%m%dT%H%M%SZ}.zip"
    target = target.resolve()
    if any(target.is_relative_to(Path(own).resolve()) for own in (settings.TAHVIL_HOME, settings.MEDIA_ROOT)):
        raise Refused(Message("Put the backup outside the folder that it protects."))
    if target.exists():
        raise Refused(Message("%(name)s already exists.", name=str(target)))
    if not target.parent.is_dir():
        raise Refused(Message("There is no folder %(name)s.", name=str(target.parent)))
    return target


def back_up(target: Path) -> tuple[Path, Manifest, list[Message]]:
    """Damage found in the store is returned, not raised: what is left is still worth keeping."""
    target = _place(target)
    if databases.is_empty():
        raise Refused(Message("The database is empty: there is nothing to back up."))
    printed = dict(Document.objects.exclude(sha256="").values_list("path", "sha256"))
    now, migrated = timezone.now(), is_migrated()  # a new release may back up before its init has run
    made_at = now.isoformat(timespec="seconds")
    manifest = Manifest(made_at, connection.vendor, databases.migrations(), databases.triggers())
    damage: list[Message] = []
    with TemporaryDirectory(dir=target.parent, prefix=".unfinished-") as scratch:
        draft = Path(scratch, "backup.zip")
        draft.touch(mode=0o600)
        with ZipFile(draft, "w", ZIP_DEFLATED, compresslevel=1) as opened:
            try:  # before the copy, so that the copy holds the record that was signed
                opened.writestr(anchor.FILE, anchor.signed_head(keep_certificate=migrated) + "\n")
            except Refused as refusal:
                damage += [problem.message for problem in refusal.problems]
            _fill(Archive(opened, manifest), Path(scratch, DATABASE))
        flush(draft)
        os.replace(draft, target)
    flush(target.parent)
    damage += [
        Message("The stored file %(name)s is missing or has been altered.", name=path)
        for path, issued in printed.items()
        if manifest.files.get(STORE + path) != issued
    ]
    if migrated:
        Backup.objects.create(made_at=now, size=target.stat().st_size, whole=not damage)
    return target, manifest, damage


def _fill(archive: Archive, dump: Path) -> None:
    databases.dump(dump)
    with dump.open("rb") as source:
        archive.add(DATABASE, source)
    for name, content in _home_files().items():
        archive.add(HOME + name, io.BytesIO(content))
    with reaching_the_store():
        for name in stored_files():
            # A printer removes a dead printer's file before it writes its own; no row pointed to that one.
            with suppress(FileNotFoundError), default_storage.open(name) as stored:
                archive.add(STORE + name, stored)
    archive.seal()
