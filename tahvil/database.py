"""What the ORM lacks: fast work on many rows, and tables that the database itself keeps unchanged."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from itertools import chain
from typing import Any, TypeVar

import msgspec
from django.core.exceptions import EmptyResultSet
from django.db import connection, migrations, models
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.backends.base.schema import BaseDatabaseSchemaEditor
from django.db.backends.signals import connection_created
from django.db.models.functions import Cast
from django.dispatch import receiver

_Row = TypeVar("_Row", bound=models.Model)
_to_json = msgspec.json.Encoder(enc_hook=str.__str__).encode  # takes a subclass of text, and nothing else
_TOGETHER = 20  # rows in one statement on SQLite, which halves their cost


@receiver(connection_created)
def _read_committed(connection: BaseDatabaseWrapper, **kwargs: object) -> None:
    """Pin the isolation level of statements outside transactions. The settings pin that of transactions."""
    if connection.vendor == "postgresql":
        connection.connection.execute("SET default_transaction_isolation = 'read committed'")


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
            listed, marks = list(rows), f"({', '.join(['%s'] * len(fields))})"
            odd = len(listed) % _TOGETHER
            for count, some in ((1, listed[:odd]), (_TOGETHER, listed[odd:])):
                groups = zip(*[chain.from_iterable(some)] * (count * len(fields)), strict=True)
                cursor.executemany(f"INSERT INTO {target} VALUES {', '.join([marks] * count)}", list(groups))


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


def update_rows(
    model: type[models.Model], keys: Sequence[str], names: Sequence[str], rows: Sequence[Sequence[Any]]
) -> None:
    """Each tuple is the keys of a stored row, and then its new values. All are text or whole numbers."""
    fields: list[Any] = [model._meta.get_field(name) for name in (*keys, *names)]
    quote = connection.ops.quote_name
    table, columns = quote(model._meta.db_table), [quote(field.column) for field in fields]
    found, changed = columns[: len(keys)], columns[len(keys) :]
    with connection.cursor() as cursor:
        if connection.vendor != "postgresql":
            cursor.executemany(
                f"UPDATE {table} SET {', '.join(f'{one} = %s' for one in changed)} "
                f"WHERE {' AND '.join(f'{one} = %s' for one in found)}",
                [(*row[len(keys) :], *row[: len(keys)]) for row in rows],
            )
        elif rows:
            cursor.execute(
                f"UPDATE {table} AS stored SET {', '.join(f'{one} = given.{one}' for one in changed)} "
                f"FROM unnest({', '.join(f'%s::{_sent_as(field)}[]' for field in fields)}) "
                f"AS given ({', '.join(columns)}) "
                f"WHERE {' AND '.join(f'stored.{one} = given.{one}' for one in found)}",
                list(map(_array, zip(*rows, strict=True))),
            )


def _array(values: Iterable[Any]) -> Any:
    """For PostgreSQL. Where JSON escapes nothing it is an array's text, and far quicker to make."""
    listed = list(values)
    text = _to_json(listed).decode()
    return listed if "\\" in text else f"{{{text[1:-1]}}}"


class Among(models.Lookup):
    """Like `__in` for a field of text or whole numbers, but with any number of values, as one parameter."""

    prepare_rhs = False

    def __init__(self, name: str, values: Iterable[Any]) -> None:
        super().__init__(models.F(name), tuple(values))

    def as_sql(self, compiler: Any, connection: Any) -> Any:
        if not self.rhs:
            raise EmptyResultSet
        column, given = self.process_lhs(compiler, connection)
        if connection.vendor == "postgresql":
            return f"{column} = ANY(%s)", [*given, _array(self.rhs)]
        return f"{column} IN (SELECT value FROM json_each(%s))", [*given, _to_json(self.rhs).decode()]


def select_rows(rows: models.QuerySet[Any], names: Sequence[str]) -> Iterable[Sequence[Any]]:
    """Like `values_list`. Times and JSON come as text, which parses faster."""
    from_text: dict[Any, Callable[[str], Any]] = {
        models.DateTimeField: datetime.fromisoformat if connection.vendor == "postgresql" else _in_utc,
        models.JSONField: msgspec.json.decode,
    }
    own = {field.name: type(field) for field in rows.model._meta.concrete_fields if not field.null}
    parsers = {place: from_text[own[name]] for place, name in enumerate(names) if own.get(name) in from_text}
    if not parsers:
        return rows.values_list(*names)
    wanted = (
        Cast(name, models.TextField()) if place in parsers else name for place, name in enumerate(names)
    )
    columns: list[Iterable[Any]] = list(zip(*rows.values_list(*wanted), strict=True))
    for place, parse in parsers.items() if columns else ():
        columns[place] = map(parse, columns[place])
    return zip(*columns, strict=True)


def in_pages(rows: models.QuerySet[_Row], size: int = 2000) -> Iterator[_Row]:
    """Any number of rows in the order of their keys, a page in memory at a time, with no cursor kept open."""
    page = list(rows.order_by("pk")[:size])
    while page:
        yield from page
        page = list(rows.filter(pk__gt=page[-1].pk).order_by("pk")[:size])


def _in_utc(text: str) -> datetime:
    """SQLite keeps a time without its zone."""
    return datetime.fromisoformat(text + "Z")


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
