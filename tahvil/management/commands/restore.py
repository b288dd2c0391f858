from argparse import ArgumentParser
from pathlib import Path
from textwrap import fill
from typing import Any

from django.conf import settings

from tahvil.backup import hold
from tahvil.backup.archive import STORE, verified
from tahvil.backup.models import Restore
from tahvil.backup.restore import restore
from tahvil.jobs.models import Job
from tahvil.management import base


class Command(base.Command):
    help = "Restores a backup into an empty home and an empty database. One of SQLite may go into PostgreSQL."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("backup", type=Path)
        parser.add_argument("--check", action="store_true", help="only read the backup against its hashes")
        parser.add_argument(
            "--nothing-lost",
            action="store_true",
            help="the services were stopped before the backup: numbers carry on, and there is no hold",
        )

    def handle(self, *args: Any, backup: Path, check: bool, **options: Any) -> str:
        if check:
            with verified(backup) as archive:
                return f"The backup of {archive.manifest.made_at} is whole."
        manifest = restore(backup, options.get("nothing_lost", False))
        waiting = Restore.objects.filter(reconciled_at=None).first()
        return (
            f"Restored the database, the keys and {len(manifest.under(STORE)):,} stored files, "
            f"as they were at {manifest.made_at}.\n{_losses(waiting) if waiting else ''}"
            "Run the init and audit commands next."
        )


def _losses(waiting: Restore) -> str:
    page = settings.TAHVIL_URL + waiting.get_absolute_url()
    lines = [
        f"Whatever came after audit record {waiting.last_record:,} is missing.",
        f"The last numbers known: {', '.join(waiting.last_numbers) or 'none'}. New ones resume far beyond.",
        f"Unfinished jobs, now held: {Job.objects.filter(held=True).count():,}.",
        f"Nothing runs by itself until staff have reconciled, at {page}",
        *(
            fill(str(step), 100, initial_indent=f"  {place}. ", subsequent_indent=" " * 5)
            for place, step in enumerate(hold.what_to_check(waiting), 1)
        ),
    ]
    return "\n" + "\n".join(lines) + "\n\n"
