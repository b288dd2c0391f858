"""What Tahvil's commands share: English output, and bad input told without a traceback."""

import os
import sys
from argparse import ArgumentTypeError
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.management.base import BaseCommand
from django.db import OperationalError, connection
from django.db.migrations.executor import MigrationExecutor

from tahvil.home import RESTORING
from tahvil.message import Message, Refused


class Command(BaseCommand):
    requires_system_checks: list[str] = []

    def run_from_argv(self, argv: list[str]) -> None:
        try:
            super().run_from_argv(argv)
        except Refused as refusal:
            sys.exit(str(refusal))
        except OperationalError as error:
            sys.exit(f"The database cannot be used: {error}")
        except BrokenPipeError:  # the reader has gone, as `head` does; nothing more can be flushed
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            sys.exit(1)
        except OSError as error:
            if not error.filename:
                raise
            sys.exit(f"{error.filename}: {error.strerror}")


def database_exists() -> bool:
    """Asking SQLite would create its file."""
    sqlite: Any = connection
    return (
        connection.vendor != "sqlite"
        or sqlite.is_in_memory_db()
        or Path(connection.settings_dict["NAME"]).exists()
    )


def is_migrated() -> bool:
    if not database_exists():
        return False
    executor = MigrationExecutor(connection)
    return not executor.migration_plan(executor.loader.graph.leaf_nodes())


def refuse_half_restored() -> None:
    if (settings.TAHVIL_HOME / RESTORING).exists():
        raise Refused(Message("A restore has not finished. Restore again, into an empty home and database."))


def require_init() -> None:
    refuse_half_restored()
    if not is_migrated():
        raise Refused(Message("The database is not set up for this release. Run the init command first."))


def positive(text: str) -> int:
    """An argument's type: a whole number above zero."""
    if not text.isdecimal() or int(text) < 1:
        raise ArgumentTypeError(f"{text!r} is not a whole number above zero")
    return int(text)
