from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from tahvil.backup import shelf
from tahvil.backup.archive import PACK_ENDING, STORE
from tahvil.backup.make import back_up
from tahvil.management import base
from tahvil.message import Message, Refused, refuse_if


class Command(base.Command):
    help = "Writes the database, documents, uploads and keys to one file. The site may keep running."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("target", type=Path, help="a new file, or a folder in which to make a dated one")
        parser.add_argument(
            "--incremental",
            action="store_true",
            help="copy only the stored files that the folder's earlier incremental backups lack",
        )
        parser.add_argument(
            "--keep",
            type=base.positive,
            metavar="N",
            help="then delete all but the folder's newest N backups",
        )

    def handle(self, *args: Any, target: Path, **options: Any) -> None:
        if (keep := options.get("keep")) and not target.is_dir():
            raise Refused(Message("There is no folder %(name)s.", name=str(target)))
        path, manifest, damage = back_up(target, options.get("incremental", False))
        self.stdout.write(
            f"Backed up the database, the keys and {len(manifest.under(STORE)):,} stored files."
        )
        if manifest.packs:
            new = sum(pack == path.with_suffix(PACK_ENDING).name for pack in manifest.packs.values())
            self.stdout.write(f"New among them: {new:,}. Keep the *{PACK_ENDING} files beside the backup.")
        if keep and not damage:  # an older one may hold what is damaged
            for gone in shelf.prune(path, keep):
                self.stdout.write(f"Deleted {gone.name}")
        self.stdout.write(str(path))
        refuse_if(damage)
