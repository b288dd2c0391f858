from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from tahvil.backup.archive import STORE
from tahvil.backup.make import back_up
from tahvil.management import base
from tahvil.message import refuse_if


class Command(base.Command):
    help = "Writes the database, documents, uploads and keys to one file. The site may keep running."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("target", type=Path, help="a new file, or a folder in which to make a dated one")

    def handle(self, *args: Any, target: Path, **options: Any) -> None:
        path, manifest, damage = back_up(target)
        self.stdout.write(
            f"Backed up the database, the keys and {len(manifest.under(STORE)):,} stored files."
        )
        self.stdout.write(str(path))
        refuse_if(damage)
