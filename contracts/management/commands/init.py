from typing import Any

from django.conf import settings
from django.core.management import call_command

from contracts import catalogue
from tahvil.access.roles import create_roles
from tahvil.management import base
from tahvil.printing.signing import ensure_key


class Command(base.Command):
    help = "Creates or upgrades the database and loads the catalogue. Safe to repeat; keeps staff's edits."

    def handle(self, *args: Any, **options: Any) -> None:
        settings.TAHVIL_HOME.mkdir(mode=0o700, parents=True, exist_ok=True)
        call_command("migrate", verbosity=0, skip_checks=True)
        create_roles()
        ensure_key()
        added = catalogue.load()
        if options["verbosity"]:
            self.stdout.write(f"Ready in {settings.TAHVIL_HOME}. New catalogue entries: {added}.")
