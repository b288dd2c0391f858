"""Do a costly set-up once in a process, and give later tests the rows and files that it wrote."""

from pathlib import Path

from django.apps import apps
from django.conf import settings
from django.db import connection

_changes = {}


def once(name, build):
    """Call `build`, or repeat what it wrote when it was last called under this name on the same rows.

    It must depend on nothing but the database and `name`, and write nowhere but there and in the store.
    """
    before = _tables()
    key = name, repr(before)
    if key in _changes:
        return _repeat(*_changes[key])
    files = _files()
    build()
    after = _tables()
    changed = {table: (rows, after[table]) for table, rows in before.items() if rows != after[table]}
    _changes[key] = changed, {path: data for path, data in _files().items() if path not in files}
    return None


def _tables():
    """Every row, by its table and its key, as the database holds it."""
    raw = "+" if connection.vendor == "sqlite" else ""  # an expression is not converted on its way out
    found = {}
    with connection.cursor() as cursor:
        for model in apps.get_models(include_auto_created=True):
            meta = model._meta
            if meta.managed and not meta.proxy:
                others = (field for field in meta.local_concrete_fields if field != meta.pk)
                columns = tuple(f'"{field.column}"' for field in (meta.pk, *others))
                listed = ", ".join(raw + column for column in columns)
                cursor.execute(f'SELECT {listed} FROM "{meta.db_table}" ORDER BY 1')
                found[f'"{meta.db_table}"', columns] = {row[0]: row for row in cursor.fetchall()}
    return found


def _files():
    store = Path(settings.MEDIA_ROOT)
    return {path.relative_to(store): path.read_bytes() for path in store.rglob("*") if path.is_file()}


def _repeat(changed, files):
    with connection.cursor() as cursor:
        for (table, columns), (before, after) in changed.items():
            where = f"WHERE {columns[0]} = %s"
            cursor.executemany(f"DELETE FROM {table} {where}", [[key] for key in before if key not in after])
            cursor.executemany(
                f"UPDATE {table} SET {' = %s, '.join(columns)} = %s {where}",
                [(*row, key) for key, row in after.items() if before.get(key, row) != row],
            )
            cursor.executemany(
                f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({', '.join(['%s'] * len(columns))})",
                [row for key, row in after.items() if key not in before],
            )
    for path, data in files.items():
        target = Path(settings.MEDIA_ROOT, path)
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(data)
