"""Bring a backup back, into an empty home, store and database only."""

from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from django.conf import settings
from django.core.files import File
from django.core.files.storage import default_storage
from django.db import connection
from django.db.migrations.loader import MigrationLoader

from tahvil.backup import databases
from tahvil.backup.archive import DATABASE, HOME, STORE, Archive, Manifest, verified
from tahvil.backup.make import stored_files
from tahvil.home import keep_secret
from tahvil.message import Message, Refused, listing, refuse_if


def _obstacles(manifest: Manifest) -> Iterator[Message]:
    if manifest.engine != connection.vendor:
        yield Message(
            "This is a backup of a %(theirs)s database, and DATABASE_URL gives a %(ours)s one.",
            theirs=manifest.engine,
            ours=connection.vendor,
        )
    on_disk = MigrationLoader(None).disk_migrations
    if set(manifest.migrations) - {f"{app}.{name}" for app, name in on_disk}:
        yield Message("A later release made this backup. Restore it with that release.")
    if any(path.is_file() for path in settings.TAHVIL_HOME.rglob("*")):
        yield Message("The home folder %(name)s is not empty.", name=str(settings.TAHVIL_HOME))
    elif any(stored_files()):
        yield Message("The document store is not empty.")
    if not databases.is_empty():
        yield Message("The database is not empty.")


def restore(path: Path) -> Manifest:
    """The database comes last, in one transaction. If anything fails, the files are taken away again."""
    with verified(path) as archive:
        refuse_if(_obstacles(archive.manifest))
        settings.TAHVIL_HOME.mkdir(mode=0o700, parents=True, exist_ok=True)
        with ExitStack() as undo:
            _restore_files(archive, undo)
            with TemporaryDirectory(dir=settings.TAHVIL_HOME) as scratch:
                databases.load(Path(archive.zip.extract(DATABASE, scratch)))
            undo.pop_all()
    if lost := sorted(set(archive.manifest.triggers) - set(databases.triggers())):
        raise Refused(Message("The restored database lacks these guards: %(names)s", names=listing(lost)))
    return archive.manifest


def _restore_files(archive: Archive, undo: ExitStack) -> None:
    for name in archive.manifest.under(HOME):
        undo.callback((settings.TAHVIL_HOME / name).unlink, missing_ok=True)
        keep_secret(settings.TAHVIL_HOME / name, partial(archive.zip.read, HOME + name))
    for name in archive.manifest.under(STORE):
        undo.callback(default_storage.delete, name)
        with archive.zip.open(STORE + name) as member:
            saved = default_storage.save(name, File(member, name))
        if saved != name:
            default_storage.delete(saved)
            raise OSError(f"The store renamed {name}")
