"""Bring a backup back, into an empty home, store and database only."""

from collections.abc import Iterator
from contextlib import ExitStack
from datetime import datetime
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from django.conf import settings
from django.core.files import File
from django.core.files.storage import default_storage
from django.core.management import call_command
from django.db import connection
from django.db.migrations.loader import MigrationLoader

from tahvil.access.roles import create_roles
from tahvil.backup import databases, hold, moving
from tahvil.backup.archive import DATABASE, HOME, STORE, Archive, Manifest, verified
from tahvil.backup.make import stored_files
from tahvil.backup.models import Backup
from tahvil.health import store
from tahvil.health.models import Pulse
from tahvil.home import RESTORING, keep_secret
from tahvil.message import Message, Refused, listing, refuse_if
from tahvil.storage import reaching_the_store


def _obstacles(manifest: Manifest) -> Iterator[Message]:
    if manifest.engine not in (connection.vendor, "sqlite"):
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
    else:
        with reaching_the_store():
            used = any(stored_files())
        if used:
            yield Message("The document store is not empty.")
    if not databases.is_empty():
        yield Message("The database is not empty.")


def restore(path: Path, nothing_lost: bool = False) -> Manifest:
    """Restore a backup, bring it up to this release, and put it on hold. A failure leaves nothing behind.

    `nothing_lost`: the backup was made after the installation's last act, so there is no hold.
    """
    with verified(path) as archive:
        refuse_if(_obstacles(archive.manifest))
        settings.TAHVIL_HOME.mkdir(mode=0o700, parents=True, exist_ok=True)
        (unfinished := settings.TAHVIL_HOME / RESTORING).touch()  # tells of a restore that was killed
        with ExitStack() as undo:
            undo.callback(unfinished.unlink)
            with reaching_the_store():
                _restore_files(archive, undo)
            with databases.emptied_on_failure():
                _restore_database(archive)
                made_at = datetime.fromisoformat(archive.manifest.made_at)
                Backup.objects.create(made_at=made_at, size=path.stat().st_size, whole=True)
                if not nothing_lost:
                    hold.begin(made_at)
                store.mark()
            undo.pop_all()
        unfinished.unlink()
    return archive.manifest


def _restore_database(archive: Archive) -> None:
    manifest = archive.manifest
    with TemporaryDirectory(dir=settings.TAHVIL_HOME) as scratch:
        copy = Path(archive.zip.extract(DATABASE, scratch))
        if manifest.engine == connection.vendor:
            databases.load(copy)
            if lost := sorted(set(manifest.triggers) - set(databases.triggers())):
                raise Refused(
                    Message("The restored database lacks these guards: %(names)s", names=listing(lost))
                )
        else:
            moving.into_postgresql(copy, manifest.migrations)
    call_command("migrate", verbosity=0, skip_checks=True)
    create_roles()
    Pulse.objects.all().delete()  # of processes that ran when the backup was made


def _restore_files(archive: Archive, undo: ExitStack) -> None:
    for name in archive.manifest.under(HOME):
        undo.callback((settings.TAHVIL_HOME / name).unlink, missing_ok=True)
        keep_secret(settings.TAHVIL_HOME / name, partial(archive.zip.read, HOME + name))
    for name in archive.manifest.under(STORE):
        undo.callback(default_storage.delete, name)
        with archive.open(STORE + name) as member:
            saved = default_storage.save(name, File(member, name))
        if saved != name:
            default_storage.delete(saved)
            raise OSError(f"The store renamed {name}")
