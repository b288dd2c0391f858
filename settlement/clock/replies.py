"""Take the confirmations in the inbox."""

from collections import defaultdict
from functools import partial
from pathlib import Path

from django.urls import reverse

from settlement.book import confirmation_files
from settlement.clock import arrivals, taking
from settlement.clock.turn import Turn
from settlement.files import folder, names
from settlement.files.market import files_in
from settlement.models import Arrival, Round
from tahvil.message import Message, Refused

FOLDER = "confirmations"  # of the inbox
_WATCHED = 20  # of those that were taken: the latest, in case one is written again in place


def take(turn: Turn) -> None:
    """List the folder only when a file has come or gone, so that a year of old ones costs nothing."""
    root = arrivals.inbox() / FOLDER
    if not root.is_dir():
        return
    listed = Round.objects.values_list("confirmations", flat=True).first()
    if listed and listed == _stamps([arrivals.inbox() / name for name in listed]):
        own = Arrival.objects.filter(folder__in=list(listed), current=True)
        seen = {one.path: one for one in (*own.filter(taken=False), *own[:_WATCHED])}
        _take_files(turn, [arrivals.inbox() / path for path in sorted(seen)], seen)
        return
    folders = [root, *(path for path in root.rglob("*") if path.is_dir())]
    stamps, quiet = _stamps(folders), all(map(arrivals.is_quiet, folders))
    files = [file for file in files_in(root) if not names.is_litter(file.name)]
    seen = {one.path: one for one in Arrival.objects.filter(path__startswith=f"{FOLDER}/", current=True)}
    arrivals.forget_gone(seen, files)
    if _take_files(turn, files, seen) and quiet:
        Round.objects.update(confirmations=stamps)


def _stamps(folders: list[Path]) -> dict[str, str]:
    return {arrivals.label(path): arrivals.stamp_of(path) for path in folders if path.is_dir()}


def _take_files(turn: Turn, files: list[Path], seen: dict[str, Arrival]) -> bool:
    """False if one of them is still being written. Its batch's other files then wait for it."""
    new: dict[str, dict[Path, Arrival]] = defaultdict(dict)
    awaited = set()
    for file in files:
        number = confirmation_files.number_in(file.name.lstrip("."))
        arrival = None if names.is_unfinished(file.name) else taking.see(turn, file, seen)
        if arrival is None:
            awaited.add(number)
        elif not arrival.taken:
            new[number][file] = arrival
    page = reverse("admin:settlement_batch_changelist")
    for number, own in new.items():
        beside = str([arrival.pk for arrival in own.values()])
        # The shortest name first: a copy's is longer, and it then only repeats what is on record.
        for file in sorted(own, key=lambda file: len(str(file))) if number not in awaited - {""} else ():
            rivals = [other for other in own if number and other != file]
            taking.apply(turn, own[file], file, partial(_confirm, turn, file, rivals), page, beside)
    return not awaited


def _confirm(turn: Turn, file: Path, rivals: list[Path], data: bytes) -> None:
    """`rivals` are the other new files for the same batch. Unless all agree, none is taken."""
    said = confirmation_files.read(file.name, data)
    if said.is_on_record:
        return
    if not folder.is_table(file) or file.parent != arrivals.inbox() / FOLDER:
        raise Refused(Message("A confirmation must be a table, and lie directly in its folder."))
    for other in rivals:
        if not _agrees(other, said):
            both = Message("Both %(one)s and %(other)s are here. Keep one.", one=file.name, other=other.name)
            raise Refused(both)
    confirmation_files.take(file.name, data, turn.user)


def _agrees(other: Path, said: confirmation_files.Confirmation) -> bool:
    try:
        return confirmation_files.read(other.name, folder.content(other)).failed == said.failed
    except Refused:
        return False
