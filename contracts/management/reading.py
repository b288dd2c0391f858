"""For commands that only read what is listed, and so work before `init` too."""

from django.core.management import call_command
from django.db import connection

from contracts import catalogue
from tahvil.management.base import database_exists, require_init


def open_catalogue() -> None:
    """Use the installation's specs or, if there is no installation, the shipped ones in memory."""
    if database_exists():
        require_init()
    else:
        connection.settings_dict["NAME"] = ":memory:"
        call_command("migrate", "contracts", verbosity=0, skip_checks=True)
        catalogue.load()
