"""Keep a migrated SQLite database between runs, so that a run applies only the migrations that are new."""

import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from django.apps import apps

from tahvil.hashing import sha256
from tests.support import ROOT

KEPT = ROOT / ".pytest_cache/schema"


def _fingerprint(database):
    """Of the source of every migration that the database has had, as that source is now."""
    with closing(sqlite3.connect(f"{database.as_uri()}?immutable=1", uri=True)) as link:
        applied = link.execute("SELECT app, name FROM django_migrations ORDER BY 1, 2").fetchall()
    folders = {app.label: app.path for app in apps.get_app_configs()}
    sources = [Path(folders.get(app, ROOT), "migrations", f"{name}.py") for app, name in applied]
    sources.append(ROOT / "tahvil/database.py")  # it writes the triggers
    return sha256(b"".join(path.read_bytes() if path.exists() else b"gone" for path in sources))


def fetch(target):
    """Copy the kept database to `target`, unless a migration that made it has changed."""
    try:
        for kept in KEPT.glob("*.sqlite3"):
            if kept.stem == _fingerprint(kept):
                shutil.copyfile(kept, target)
    except (OSError, sqlite3.Error):  # another run has just replaced it
        Path(target).unlink(missing_ok=True)


def keep(source):
    """`source` is freshly migrated, and closed."""
    kept = KEPT / f"{_fingerprint(Path(source))}.sqlite3"
    if not kept.exists():
        KEPT.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, partial := KEPT / str(os.getpid()))
        partial.replace(kept)
        for older in set(KEPT.glob("*.sqlite3")) - {kept}:
            older.unlink(missing_ok=True)
