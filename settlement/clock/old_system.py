"""Take the old system's figures from the inbox, and have them compared. They never hold up a close."""

from settlement.changeover import comparing
from settlement.clock import arrivals, taking
from settlement.clock.turn import Turn
from settlement.files.market import DayFolder
from settlement.intake import receiving
from settlement.models import Arrival, Upload


def take(turn: Turn, source: DayFolder) -> None:
    """Keep a day's old figures the same as its folder's. Emptying the folder takes nothing back."""
    if not source.old:
        return
    seen = arrivals.current(source.path)
    for kind, file in source.old:
        if arrival := taking.see(turn, file, seen):
            taking.send(turn, arrival, file, kind, as_of=source.day)
    versions = Arrival.objects.filter(folder=arrivals.folder_label(source.path), upload__isnull=False)
    stale = Upload.objects.filter(as_of=source.day, state=Upload.State.ACCEPTED)
    stale = stale.filter(pk__in=versions.filter(current=False).values("upload"))
    for upload in stale.exclude(pk__in=versions.filter(current=True).values("upload")):
        receiving.discard(upload, turn.user)


def compare(turn: Turn) -> None:
    turn.acted |= comparing.catch_up()
