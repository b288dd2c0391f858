import os
from argparse import ArgumentParser
from itertools import chain
from pathlib import Path
from typing import Any

from settlement.audit import points, running
from settlement.audit.scope import Point, Scope
from settlement.audit.snapshot import snapshot
from tahvil.management import base
from tahvil.message import Message, Refused, refuse_if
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
        parser.add_argument(
            "--since-last",
            action="store_true",
            help="start from the signed point of the last audit that passed, and check only what came after",
        )
        parser.add_argument(
            "--processes", type=base.positive, help="how many share the work (one for each core)"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        base.require_init()
        since = self._last_point() if options.get("since_last") else None
        faults: list[Message] = []
        with running.helpers(options.get("processes") or os.cpu_count() or 1) as pool, snapshot():
            scope = Scope(since)
            # First, so that a mistyped name is not told only after the long checks.
            copies = [
                (f"Audit trail, against {copy}", list(anchor.faults(copy)))
                for copy in options.get("against") or []
            ]
            for name, found in chain(copies, running.findings(scope, pool)):
                self.stdout.write(f"{name}: {f'{len(found)} wrong' if found else 'ok'}")
                faults += found
        try:
            if not faults:
                points.keep(scope.reached)
            elif since is None:
                points.forget()
        except (Refused, OSError) as error:  # the audit's own result stands
            self.stderr.write(f"The point for --since-last was not updated: {error}")
        refuse_if(faults)

    def _last_point(self) -> Point | None:
        try:
            point = points.last()
        except Refused as refusal:
            self.stdout.write(f"{refusal} Everything is checked.")
            return None
        self.stdout.write(
            str(Message("Checking what came after the audit of %(when)s.", when=point.at or ""))
        )
        return point
