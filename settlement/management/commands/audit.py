from typing import Any

from settlement.audit.checks import CHECKS
from tahvil.management import base
from tahvil.message import Message, refuse_if


class Command(base.Command):
    help = "Replays every final result, and checks the ledger, the audit trail and every kept file."

    def handle(self, *args: Any, **options: Any) -> None:
        base.require_init()
        faults: list[Message] = []
        for name, check in CHECKS.items():
            found = list(check())
            self.stdout.write(f"{name}: {f'{len(found)} wrong' if found else 'ok'}")
            faults += found
        refuse_if(faults)
