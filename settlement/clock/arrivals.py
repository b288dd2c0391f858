"""Notice files in the inbox: when each version arrived, and whether it is whole."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from pathlib import Path

from django.conf import settings
from django.contrib.auth.models import User
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext_noop

from settlement.files import folder, names, sums
from settlement.files.market import READY, DayFolder, day_folder, files_in
from settlement.intake import sources
from settlement.models import Arrival, Round
from tahvil.hashing import sha256
from tahvil.message import Message, Problem, Refused
from tahvil.persian.dates import Day, format_day
from tahvil.trail.chain import record

NOTED_EVERY = timedelta(seconds=10)  # how often a look is written down
_QUIET_SECONDS = 2  # a file that has not changed for this long is not being written


def inbox() -> Path:
    return Path(settings.TAHVIL_INBOX)


def folder_of(day: Day) -> DayFolder | None:
    """What the inbox holds for a day. None too on a host that cannot see the inbox."""
    try:
        return day_folder(inbox() / format_day(day).replace("/", "-"), sources.in_force())
    except OSError:
        return None


def unseen_since(day: Day) -> datetime | None:
    """When the day's folder last changed, if the clock has not looked in the inbox since."""
    if (source := folder_of(day)) is None:
        return None
    changed = datetime.fromtimestamp(source.path.stat().st_ctime, UTC)
    return None if Round.objects.filter(at__gte=changed - NOTED_EVERY).exists() else changed


def label(file: Path) -> str:
    """Its path within the inbox, fit to store and show."""
    return file.relative_to(inbox()).as_posix().encode(errors="replace").decode()[-400:]


def stamp_of(file: Path) -> str:
    """Its size and times. A sender can set the time of modification, but not the last one."""
    status = file.stat()
    return f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"


def is_quiet(path: Path) -> bool:
    """Wait until a file or folder has been left alone for a moment. False if it changed meanwhile."""
    before = stamp_of(path)
    time.sleep(min(max(path.stat().st_ctime + _QUIET_SECONDS - time.time(), 0), _QUIET_SECONDS))
    return stamp_of(path) == before


def current(within: Path) -> dict[str, Arrival]:
    """The versions last seen of the files directly in this folder, by their labels."""
    found = Arrival.objects.filter(folder=folder_label(within), current=True)
    return {one.path: one for one in found}


def folder_label(within: Path) -> str:
    """What `Arrival.folder` holds for the files in it."""
    return "" if within == inbox() else label(within)


def forget_gone(seen: dict[str, Arrival], files: Sequence[Path]) -> None:
    """Take out of `seen` the files that are no longer there, and note that they have gone."""
    here = set(map(label, files))
    for path in [path for path in seen if path not in here and not (inbox() / path).is_file()]:
        Arrival.objects.filter(pk=seen.pop(path).pk).update(current=False)


def of(file: Path, last: Arrival | None = None, afresh: bool = False) -> Arrival | None:
    """This version's arrival, noted on first sight. None while the file is being written, or has just gone.

    The time is the file system's own, which no sender can set, and never before the last look.
    `last` saves a query. With `afresh` the file is read even if its size and times are as they were.
    """
    path = label(file)
    last = last or Arrival.objects.filter(path=path, current=True).first()
    try:
        stamp, changed = stamp_of(file), datetime.fromtimestamp(file.stat().st_ctime, UTC)
        if last and last.stamp == stamp and not afresh:
            return last
        if not file.is_file():  # reading a pipe would never end
            raise Refused(Message("This is not a plain file."))
        if not is_quiet(file):
            return None
        digest = sha256(folder.content(file))
        if stamp_of(file) != stamp:
            return None
    except FileNotFoundError:
        return None
    if last and last.sha256 == digest:
        return _touched(last, stamp, file)
    arrived_at = min(max([changed, *Round.objects.values_list("at", flat=True)]), timezone.now())
    fresh = {"folder": folder_label(file.parent), "stamp": stamp, "sha256": digest, "arrived_at": arrived_at}
    with transaction.atomic():
        Arrival.objects.filter(path=path, current=True).exclude(sha256=digest).update(current=False)
        return Arrival.objects.get_or_create(path=path, current=True, defaults=fresh)[0]


def _touched(arrival: Arrival, stamp: str, file: Path) -> Arrival:
    """The same content, copied again or with new permissions. To write it again is to ask for a new check."""
    changed = {"stamp"}
    if arrival.stamp.split(":")[:2] != stamp.split(":")[:2]:
        arrival.grounds = ""
        changed.add("grounds")
        if file.name == READY:
            arrival.taken = False
            changed.add("taken")
    arrival.stamp = stamp
    arrival.save(update_fields=changed)
    return arrival


def content(arrival: Arrival, file: Path) -> bytes | None:
    """This version's bytes. None if the file has changed since, which the next look will then notice."""
    if sha256(data := folder.content(file)) == arrival.sha256:
        return data
    Arrival.objects.filter(pk=arrival.pk).update(stamp="")
    return None


def claim(arrival: Arrival) -> bool:
    """Whether this process is the one to take it. Call it in the transaction that does."""
    return bool(Arrival.objects.filter(pk=arrival.pk, taken=False).update(taken=True))


@transaction.atomic
def ask_again(arrival: Arrival, user: User) -> None:
    """Have the clock check a file again at its next look, or take again one that was discarded."""
    Arrival.objects.filter(pk=arrival.pk).update(grounds="")
    record(user, gettext_noop("Had a file checked again"), arrival)


def half_written(day_folder: Path, ready: Path) -> Iterator[Problem]:
    """What shows that a day is not whole after all: a file's name, or a sum that `ready` lists."""
    for file in files_in(day_folder):
        if names.is_unfinished(file.name) and not names.is_litter(file.name):
            yield Problem(Message("This file is half written."), label(file))
    for problem in sums_in(ready).problems if ready.is_file() else ():
        yield replace(problem, file=f"{label(day_folder)}/{problem.file}")


def sums_in(ready: Path) -> sums.Verdict:
    """Check the files beside `ready` against its sums. They are read again only once one has changed."""
    files = (file for file in files_in(ready.parent) if file.is_file())
    return _verdict(ready, tuple((file, stamp_of(file)) for file in files))


@lru_cache(maxsize=1)
def _verdict(ready: Path, stamped: tuple[tuple[Path, str], ...]) -> sums.Verdict:
    files = {file.name: file for file, _ in stamped if file != ready and file.parent == ready.parent}
    try:
        return sums.check(folder.content(ready), ready.name, files, lambda name: folder.content(files[name]))
    except Refused as refusal:
        first = refusal.problems[0]
        return sums.Verdict(problems=[replace(first, file=first.file or ready.name)])
