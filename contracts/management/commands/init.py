from typing import Any

from django.conf import settings
from django.core.management import call_command

from contracts import catalogue, holiday_table
from contracts.services import last_days
from tahvil.access.roles import create_roles
from tahvil.health import pulses, store
from tahvil.management import base
from tahvil.printing.signing import ensure_key


class Command(base.Command):
    help = "Creates or upgrades the database and loads the catalogue. Safe to repeat; keeps staff's edits."

    def handle(self, *args: Any, **options: Any) -> None:
        base.refuse_half_restored()
        settings.TAHVIL_HOME.mkdir(mode=0o700, parents=True, exist_ok=True)
        if base.database_exists() and not base.is_migrated():
            pulses.require_all_stopped()
        call_command("migrate", verbosity=0, skip_checks=True)
        create_roles()
        ensure_key()
        str(settings.SECRET_KEY)  # makes it, for other hosts to copy
        store.mark()
        added = catalogue.load()
        corrections = holiday_table.correct(catalogue.last_trading_days(), last_days.last_closed())
        if options["verbosity"]:
            for correction in corrections:
                self.stdout.write(str(correction))
            self.stdout.write(f"Ready in {settings.TAHVIL_HOME}. New catalogue entries: {added}.")
