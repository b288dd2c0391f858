"""Stop a PostgreSQL transaction at a chosen statement, so that a fault always strikes at one moment."""

import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from django.db import connection

from tests.tahvil.installation import until

needs_servers = pytest.mark.skipif(
    not (os.environ.get("DATABASE_URL", "").startswith("postgres") and os.environ.get("REDIS_URL")),
    reason="needs DATABASE_URL (PostgreSQL) and REDIS_URL",
)
_SNARE = """
CREATE OR REPLACE FUNCTION snare() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    IF nextval('snared') = 1 THEN PERFORM pg_advisory_xact_lock(1); END IF;
    RETURN NULL;
END $$;
CREATE SEQUENCE snared;
CREATE TRIGGER snare BEFORE {event} ON {table} FOR EACH STATEMENT EXECUTE FUNCTION snare();
SELECT pg_advisory_lock(1);
"""


def _run(sql):
    with connection.cursor() as cursor:
        cursor.execute(sql)
        return cursor.fetchone()[0] if cursor.description else None


def waiting():
    """How many transactions on the test's database wait for a lock."""
    return _run(
        "SELECT count(*) FROM pg_stat_activity "
        "WHERE datname = current_database() AND cardinality(pg_blocking_pids(pid)) > 0"
    )


@contextmanager
def trap(event, model):
    """The first transaction to do `event` to the model's table waits there until the block ends."""
    remove_traps()
    _run(_SNARE.format(event=event, table=model._meta.db_table))
    try:
        yield
    finally:
        _run("SELECT pg_advisory_unlock(1)")


def remove_traps():
    _run("DROP FUNCTION IF EXISTS snare CASCADE; DROP SEQUENCE IF EXISTS snared")


def _outcome(act):
    try:
        act()
    except Exception as error:
        return error
    finally:
        connection.close()


def race(first, second, at, meanwhile=lambda: None):
    """`first` stops at the trap `at`, and `second` goes as far as it can. Gives what each raised, or None."""
    with ThreadPoolExecutor(2) as pool:
        with trap(*at):
            one = pool.submit(_outcome, first)
            until(lambda: waiting() == 1 or one.done())
            assert not one.done(), one.result()
            other = pool.submit(_outcome, second)
            until(lambda: waiting() == 2 or other.done())
            meanwhile()
        return one.result(), other.result()
