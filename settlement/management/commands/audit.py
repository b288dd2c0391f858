from argparse import ArgumentParser
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from settlement.audit.checks import CHECKS
from settlement.audit.snapshot import snapshot
from tahvil.management import base
from tahvil.message import Message, refuse_if
from tahvil.trail import anchor


class Command(base.Command):
    help = "Replays every final result, and checks the ledger, the audit trail and every kept file."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--against",
            type=Path,
            action="append",
            metavar="FILE",
            help="also check the trail against the signed head in a backup or a broker's daily statement",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        base.require_init()
        faults: list[Message] = []
        # First, so that a mistyped name is not told only after the long checks.
        copies: dict[str, Callable[[], Iterator[Message]]] = {
            f"Audit trail, against {copy}": partial(anchor.faults, copy)
            for copy in options.get("against") or []
        }
        with snapshot():
            for name, check in {**copies, **CHECKS}.items():
                found = list(check())
                self.stdout.write(f"{name}: {f'{len(found)} wrong' if found else 'ok'}")
                faults += found
        refuse_if(faults)
