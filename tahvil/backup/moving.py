"""Move a SQLite database into an empty PostgreSQL one, row for row."""

import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from datetime import timedelta
from pathlib import Path
from typing import Any

from django.db import DatabaseError, connection, transaction
from django.db.migrations.executor import MigrationExecutor

from tahvil.message import Message, Refused, listing

_COLUMNS = """
SELECT column_name, data_type, pg_get_serial_sequence(quote_ident(table_name), column_name)
FROM information_schema.columns
WHERE table_schema = current_schema() AND table_name = %s AND is_generated = 'NEVER'
"""
# Every other value is stored by SQLite in a form that PostgreSQL reads. Times are in UTC on both.
_CONVERTERS: dict[str, Callable[[Any], Any]] = {
    "numeric": lambda number: f"{number:.15g}" if isinstance(number, float) else number,  # as Django reads it
    "interval": lambda microseconds: timedelta(microseconds=microseconds),
}


def into_postgresql(source: Path, migrations: Sequence[str]) -> None:
    """Build the tables as those migrations left them, guards and all, and copy every row in."""
    executor = MigrationExecutor(connection)
    targets = executor.loader.graph.leaf_nodes()
    executor.migrate(
        targets, [step for step in executor.migration_plan(targets) if str(step[0]) in migrations]
    )
    tables = [name for name in connection.introspection.table_names() if name != "django_migrations"]
    quoted = list(map(connection.ops.quote_name, tables))
    try:
        with closing(sqlite3.connect(source)) as old, transaction.atomic(), connection.cursor() as cursor:
            _refuse_unknown(old, tables)
            for table in quoted:
                cursor.execute(f"ALTER TABLE {table} DISABLE TRIGGER USER")
            cursor.execute(f"TRUNCATE {', '.join(quoted)}")  # of what the migrations put there
            for table in tables:
                _copy(old, table)
            connection.check_constraints()
            for table in quoted:
                cursor.execute(f"ALTER TABLE {table} ENABLE TRIGGER USER")
            cursor.execute(f"ANALYZE {', '.join(quoted)}")
    except (sqlite3.Error, DatabaseError) as error:
        raise Refused(Message("The move to PostgreSQL failed: %(why)s", why=str(error))) from None


def _refuse_unknown(old: sqlite3.Connection, tables: list[str]) -> None:
    theirs = {name for (name,) in old.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
    if unknown := [
        name for name in theirs - {*tables, "django_migrations"} if not name.startswith("sqlite_")
    ]:
        raise Refused(
            Message(
                "These tables are not Tahvil's, and would be lost: %(names)s", names=listing(sorted(unknown))
            )
        )


def _copy(old: sqlite3.Connection, table: str) -> None:
    quote = connection.ops.quote_name
    with connection.cursor() as cursor, connection.wrap_database_errors:
        cursor.execute(_COLUMNS, [table])
        columns = cursor.fetchall()
        names = ", ".join(quote(name) for name, _, _ in columns)
        with cursor.copy(f"COPY {quote(table)} ({names}) FROM STDIN") as copy:
            rows = old.execute(f"SELECT {names} FROM {quote(table)}")
            for row in _converted(rows, [kind for _, kind, _ in columns]):
                copy.write_row(row)
        # SQLite's own count, so that the id of a deleted row, which the trail may name, is not given again.
        if last := old.execute("SELECT max(seq) FROM sqlite_sequence WHERE name = ?", [table]).fetchone()[0]:
            for sequence in filter(None, (sequence for _, _, sequence in columns)):
                cursor.execute("SELECT setval(%s, %s)", [sequence, last])


def _converted(rows: sqlite3.Cursor, kinds: list[str]) -> Iterator[list[Any]]:
    converters = [(place, _CONVERTERS[kind]) for place, kind in enumerate(kinds) if kind in _CONVERTERS]
    for row in map(list, rows):
        for place, convert in converters:
            if row[place] is not None:
                row[place] = convert(row[place])
        yield row
