from typing import Any

from settlement.book import dates
from settlement.clock import ticking
from tahvil.backup.hold import on_hold
from tahvil.management import base
from tahvil.persian.dates import format_day


class Command(base.Command):
    help = "Does once all that is due and needs no person, and waits for its jobs, but not for printing."

    def handle(self, *args: Any, **options: Any) -> None:
        base.require_init()
        ticking.run()
        if on_hold():
            self.stdout.write("Nothing runs by itself until staff have reconciled the restore.")
        closed = dates.last_closed()
        self.stdout.write(f"Last closed day: {format_day(closed) if closed else 'none'}")
        for what, _, _ in ticking.stops():
            self.stdout.write(f"Waits for a person: {what}")
