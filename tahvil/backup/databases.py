"""Copy a whole database with its own engine's tools, which keep triggers and sequences as they are."""

import os
import shutil
import sqlite3
import subprocess
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from django.db import connection
from django.db.migrations.recorder import MigrationRecorder
from psycopg.conninfo import make_conninfo

from tahvil.management.base import database_exists
from tahvil.message import Message, Refused


def is_empty() -> bool:
    return not database_exists() or not connection.introspection.table_names(include_views=True)


def migrations() -> list[str]:
    return sorted(f"{app}.{name}" for app, name in MigrationRecorder(connection).applied_migrations())


def triggers() -> list[str]:
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":
            cursor.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'")
        else:
            cursor.execute("SELECT tgname FROM pg_trigger WHERE NOT tgisinternal AND tgenabled <> 'D'")
        return sorted(name for (name,) in cursor.fetchall())


def dump(target: Path) -> None:
    """Both engines copy one moment's state while others go on writing."""
    if connection.vendor == "sqlite":
        _copy_sqlite(connection.settings_dict["NAME"], target)
    else:
        _postgresql("pg_dump", "--format=custom", f"--file={target}")


def load(source: Path) -> None:
    """All or nothing. `source` lies in a scratch folder."""
    connection.close()
    if connection.vendor == "sqlite":
        _copy_sqlite(source, draft := source.with_suffix(".sqlite3"))
        shutil.move(draft, connection.settings_dict["NAME"])
    else:
        _postgresql("pg_restore", "--single-transaction", "--no-owner", "--no-privileges", str(source))


@contextmanager
def emptied_on_failure() -> Iterator[None]:
    """Around the filling of an empty database: if that fails, leave it empty again."""
    if not is_empty():
        raise Refused(Message("The database is not empty."))
    theirs = _functions()
    try:
        yield
    except BaseException:
        connection.close()
        if connection.vendor == "sqlite":
            for ending in ("", "-wal", "-shm"):
                Path(f"{connection.settings_dict['NAME']}{ending}").unlink(missing_ok=True)
        else:
            with connection.cursor() as cursor:
                for table in connection.introspection.table_names():
                    cursor.execute(f"DROP TABLE IF EXISTS {connection.ops.quote_name(table)} CASCADE")
                for function in _functions() - theirs:
                    cursor.execute(f"DROP FUNCTION {function}")
        raise


def _functions() -> set[str]:
    if connection.vendor == "sqlite":
        return set()
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT oid::regprocedure::text FROM pg_proc WHERE pronamespace = current_schema()::regnamespace"
        )
        return {name for (name,) in cursor.fetchall()}


def _copy_sqlite(source: Path, target: Path) -> None:
    try:
        with closing(sqlite3.connect(source, timeout=60)) as old, closing(sqlite3.connect(target)) as new:
            old.backup(new)
    except sqlite3.Error as error:
        raise Refused(Message("%(program)s failed: %(why)s", program="SQLite", why=str(error))) from None


def _postgresql(program: str, *arguments: str) -> None:
    given = connection.get_connection_params()
    details = {name: value for name, value in given.items() if type(value) in (str, int)}
    # In the environment, because every user of the host can read a command line.
    secret = {"PGPASSWORD": str(details.pop("password"))} if "password" in details else {}
    command = [program, "--no-password", f"--dbname={make_conninfo('', **details)}", *arguments]
    try:
        done = subprocess.run(command, env={**os.environ, **secret}, capture_output=True, text=True)
    except FileNotFoundError:
        raise Refused(
            Message("%(program)s is not installed. It comes with PostgreSQL's client.", program=program)
        ) from None
    if done.returncode:
        raise Refused(Message("%(program)s failed: %(why)s", program=program, why=done.stderr.strip()))
