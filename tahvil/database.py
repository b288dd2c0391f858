"""What the ORM lacks: fast inserts, and tables that the database itself keeps unchanged."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from typing import Any

import msgspec
from django.db import connection, migrations, models
from django.db.backends.base.schema import BaseDatabaseSchemaEditor
from django.db.models.functions import Cast

_to_json = msgspec.json.Encoder(enc_hook=str.__str__).encode  # takes a subclass of text, and nothing else
_FROM_TEXT: dict[Any, Callable[[str], Any]] = {
    models.DateTimeField: datetime.fromisoformat,
    models.JSONField: msgspec.json.decode,
}


def insert_rows(model: type[models.Model], names: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Insert plain tuples, by COPY on PostgreSQL. A foreign key's value is the row's id."""
    fields: list[Any] = [model._meta.get_field(name) for name in names]
    quote = connection.ops.quote_name
    target = f"{quote(model._meta.db_table)} ({', '.join(quote(field.column) for field in fields)})"
    adapters = [(place, adapt) for place, field in enumerate(fields) if (adapt := _adapter(field))]
    if adapters:
        rows = (_adapted(row, adapters) for row in rows)
    with connection.cursor() as cursor, connection.wrap_database_errors:
        if connection.vendor == "postgresql":
            with cursor.copy(f"COPY {target} FROM STDIN (FORMAT BINARY)") as copy:
                copy.set_types(list(map(_sent_as, fields)))
                for row in rows:
                    copy.write_row(row)
        else:
            cursor.executemany(f"INSERT INTO {target} VALUES ({', '.join(['%s'] * len(fields))})", list(rows))


def _sent_as(field: Any) -> str:
    return "bytea" if isinstance(field, models.JSONField) else field.db_type(connection).partition("(")[0]


def _adapter(field: Any) -> Callable[[Any], Any] | None:
    binary = connection.vendor == "postgresql"
    if isinstance(field, models.JSONField):  # binary jsonb is a version, and then the text
        return (lambda value: b"\1" + _to_json(value)) if binary else lambda value: _to_json(value).decode()
    if isinstance(field, models.DateTimeField):
        return None if binary else connection.ops.adapt_datetimefield_value
    if isinstance(field, models.DateField):
        return lambda day: field.get_db_prep_value(day, connection)
    return None


def _adapted(row: Sequence[Any], adapters: list[tuple[int, Callable[[Any], Any]]]) -> list[Any]:
    values = list(row)
    for place, adapt in adapters:
        values[place] = adapt(values[place])
    return values


def delete_rows(model: type[models.Model], ids: Sequence[int]) -> None:
    """Delete rows that nothing refers to, without the ORM's work for each id."""
    table = connection.ops.quote_name(model._meta.db_table)
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            array = f"{{{','.join(map(str, ids))}}}"
            cursor.execute(f"DELETE FROM {table} WHERE id = ANY(%s::bigint[])", [array])
        else:
            cursor.executemany(f"DELETE FROM {table} WHERE id = %s", [(pk,) for pk in ids])


def select_rows(rows: models.QuerySet[Any], names: Sequence[str]) -> Iterable[Sequence[Any]]:
    """Like `values_list`. On PostgreSQL times and JSON come as text, which parses faster."""
    own = {field.name: type(field) for field in rows.model._meta.concrete_fields if not field.null}
    parsers = {
        place: _FROM_TEXT[own[name]] for place, name in enumerate(names) if own.get(name) in _FROM_TEXT
    }
    if connection.vendor != "postgresql" or not parsers:
        return rows.values_list(*names)
    wanted = (
        Cast(name, models.TextField()) if place in parsers else name for place, name in enumerate(names)
    )
    columns: list[Iterable[Any]] = list(zip(*rows.values_list(*wanted), strict=True))
    for place, parse in parsers.items() if columns else ():
        columns[place] = map(parse, columns[place])
    return zip(*columns, strict=True)


def skip_ids(model: type[models.Model], past: int) -> None:
    """Make the table's next id higher than `past`, as well as than any that it has given."""
    table = model._meta.db_table
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(
                "SELECT setval(ids, greatest(nextval(ids), %s)) FROM pg_get_serial_sequence(%s, 'id') ids",
                [past, table],
            )
        else:
            cursor.execute("UPDATE sqlite_sequence SET seq = max(seq, %s) WHERE name = %s", [past, table])
            if not cursor.rowcount:
                cursor.execute("INSERT INTO sqlite_sequence (seq, name) VALUES (%s, %s)", [past, table])


def check_references() -> None:
    """Check this transaction's foreign keys now, not at commit. Call it before taking a lock that many want.

    The check locks each row referred to. At commit it would wait for them while holding that lock.
    """
    if connection.vendor == "postgresql":
        connection.check_constraints()


class RunWithoutModels(migrations.RunPython):
    """A migration step that only runs SQL. `RunPython` would first build every model again, which is slow."""

    def database_forwards(self, app_label: str, schema_editor: Any, from_state: Any, to_state: Any) -> None:
        self.code(None, schema_editor)  # type: ignore[arg-type]

    def database_backwards(self, app_label: str, schema_editor: Any, from_state: Any, to_state: Any) -> None:
        self.reverse_code(None, schema_editor)  # type: ignore[arg-type, misc]


def guard(table: str, name: str, event: str, when: str = "") -> migrations.RunPython:
    """A migration step: the database refuses `event` on the table's rows (those where `when` holds).

    SQLite drops a table's triggers when a later migration rebuilds it; that migration must guard it again.
    """
    trigger = f"{table}_{name}"
    condition = f"WHEN ({when})" if when else ""

    def add(apps: Any, editor: BaseDatabaseSchemaEditor) -> None:
        drop(apps, editor)
        if editor.connection.vendor == "postgresql":
            editor.execute(
                "CREATE OR REPLACE FUNCTION tahvil_refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN "
                "RAISE integrity_constraint_violation USING MESSAGE = TG_TABLE_NAME || ' is final'; END $$"
            )
            action = "EXECUTE FUNCTION tahvil_refuse()"
        elif event == "TRUNCATE":  # SQLite has none
            return
        else:
            action = f"BEGIN SELECT RAISE(ABORT, '{table} is final'); END"
        each = "STATEMENT" if event == "TRUNCATE" else "ROW"
        editor.execute(
            f"CREATE TRIGGER {trigger} BEFORE {event} ON {table} FOR EACH {each} {condition} {action}"
        )

    def drop(apps: Any, editor: BaseDatabaseSchemaEditor) -> None:
        on = f" ON {table}" if editor.connection.vendor == "postgresql" else ""
        editor.execute(f"DROP TRIGGER IF EXISTS {trigger}{on}")

    return RunWithoutModels(add, drop)


def append_only(*tables: str) -> list[migrations.RunPython]:
    """Migration steps: rows of these tables can be added, never changed or removed."""
    events = ("UPDATE", "DELETE", "TRUNCATE")
    return [guard(table, f"no_{event.lower()}", event) for table in tables for event in events]
