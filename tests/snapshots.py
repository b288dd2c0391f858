"""Do a costly set-up once in a process, and give later tests the rows and files that it wrote."""

from functools import cache
from itertools import chain
from pathlib import Path

from django.apps import apps
from django.conf import settings
from django.db import connection, transaction

from tahvil.hashing import sha256

_changes, _proven = {}, set()


def once(name, build):
    """Call `build`, or repeat what it wrote when it was last called under this name on the same rows.

    It must depend on nothing but the database and `name`, and write nowhere but there and in the store.
    """
    before = _tables()
    key = name, _digest(before)
    if key in _changes:
        statements, files, outcome = _changes[key]
        _repeat(statements, files)
        if key not in _proven:
            assert _digest(_tables()) == outcome, f"{name} cannot be repeated from its rows"
            _proven.add(key)
    else:
        kept = _files()
        build()
        after, files = _tables(), {path: data for path, data in _files().items() if kept.get(path) != data}
        _changes[key] = list(_statements(before, after)), files, _digest(after)


def _digest(tables):
    return sha256(repr(list(tables.values())).encode())


def _tables():
    """Every row, by its table and its key, as the database holds it."""
    queries, filled = _queries()
    with connection.cursor() as wrapped:
        cursor = wrapped.cursor
        some = cursor.execute(filled).fetchone()
        return {
            table: {row[0]: row for row in cursor.execute(query).fetchall()} if has_rows else {}
            for (table, query), has_rows in zip(queries.items(), some, strict=True)
        }


@cache
def _queries():
    """One for each table and its columns; and one that tells which tables have rows."""
    raw = "+" if connection.vendor == "sqlite" else ""  # an expression is not converted on its way out
    found = {}
    for meta in (model._meta for model in apps.get_models(include_auto_created=True)):
        if meta.managed and not meta.proxy:
            others = (field for field in meta.local_concrete_fields if field != meta.pk)
            table, columns = f'"{meta.db_table}"', tuple(f'"{field.column}"' for field in (meta.pk, *others))
            listed = ", ".join(raw + column for column in columns)
            found[table, columns] = f"SELECT {listed} FROM {table} ORDER BY 1"
    return found, "SELECT " + ", ".join(f"EXISTS (SELECT 1 FROM {table})" for table, _ in found)


def _files():
    store = Path(settings.MEDIA_ROOT)
    return {path.relative_to(store): path.read_bytes() for path in store.rglob("*") if path.is_file()}


def _statements(before, after):
    """SQL, each with its rows of values, that turns one state of the tables into the other."""
    for (table, columns), new in after.items():
        old, where = before[table, columns], f"WHERE {columns[0]} = %s"
        if gone := [[key] for key in old if key not in new]:
            yield f"DELETE FROM {table} {where}", gone
        for key, row in new.items():
            if old.get(key, row) != row:  # only the changed columns, as a guard may forbid naming the others
                changed = {
                    name: now for name, was, now in zip(columns, old[key], row, strict=True) if was != now
                }
                yield f"UPDATE {table} SET {' = %s, '.join(changed)} = %s {where}", [[*changed.values(), key]]
        if added := [row for key, row in new.items() if key not in old]:
            insert, marks = (
                f"INSERT INTO {table} ({', '.join(columns)}) VALUES ",
                ", ".join(["%s"] * len(columns)),
            )
            if connection.vendor == "postgresql":  # which checks each statement's ledger entries for balance
                yield insert + ", ".join([f"({marks})"] * len(added)), [[*chain.from_iterable(added)]]
            else:
                yield f"{insert}({marks})", added


def _repeat(statements, files):
    with transaction.atomic(), connection.cursor() as cursor:
        for statement, rows in statements:
            cursor.executemany(statement, rows)
    for path, data in files.items():
        target = Path(settings.MEDIA_ROOT, path)
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(data)
