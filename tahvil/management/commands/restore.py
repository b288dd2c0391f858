from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from tahvil.backup.archive import STORE, verified
from tahvil.backup.restore import restore
from tahvil.management import base


class Command(base.Command):
    help = "Restores a backup into an empty home and an empty database."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("backup", type=Path)
        parser.add_argument("--check", action="store_true", help="only read the backup against its hashes")

    def handle(self, *args: Any, backup: Path, check: bool, **options: Any) -> str:
        if check:
            with verified(backup) as archive:
                return f"The backup of {archive.manifest.made_at} is whole."
        manifest = restore(backup)
        return (
            f"Restored the database, the keys and {len(manifest.under(STORE)):,} stored files, "
            f"as they were at {manifest.made_at}.\nRun the init and audit commands next."
        )
