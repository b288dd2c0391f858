"""Notice files in the inbox: when each version arrived, and whether it is whole."""

import re
import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

from django.conf import settings
from django.utils import timezone

from settlement.files import folder
from settlement.files.market import DayFolder, day_folder
from settlement.models import Arrival, Round
from tahvil.hashing import sha256
from tahvil.message import Message, Problem
from tahvil.persian.dates import Day, format_day

NOTED_EVERY = timedelta(seconds=10)  # how often a look is written down
_QUIET_SECONDS = 2  # a file that has not changed for this long is not being written
_UNFINISHED = (".part", ".partial", ".filepart", ".tmp", ".crdownload", ".uploading")
_SUM = re.compile(r"^([0-9a-f]{64}) [ *](?:\./)?(.+?)\r?$", re.MULTILINE)  # as sha256sum writes it


def inbox() -> Path:
    return Path(settings.TAHVIL_INBOX)


def folder_of(day: Day) -> DayFolder | None:
    """What the inbox holds for a day. None too on a host that cannot see the inbox."""
    try:
        return day_folder(inbox() / format_day(day).replace("/", "-"))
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


def _stamp(file: Path) -> str:
    status = file.stat()
    return f"{status.st_size}:{status.st_mtime_ns}"


def of(file: Path) -> Arrival | None:
    """This version's arrival, noted on first sight. None while the file is still being written.

    The time is the file system's own, which no sender can set, and never before the last look.
    """
    path, stamp = label(file), _stamp(file)
    if found := Arrival.objects.filter(path=path, stamp=stamp).first():
        return found
    changed = file.stat().st_ctime
    time.sleep(min(max(changed + _QUIET_SECONDS - time.time(), 0), _QUIET_SECONDS))
    digest = sha256(folder.content(file))
    if _stamp(file) != stamp:
        return None
    arrived_at = datetime.fromtimestamp(changed, UTC)
    arrived_at = min(max([arrived_at, *Round.objects.values_list("at", flat=True)]), timezone.now())
    same = Arrival.objects.filter(path=path).first()
    fresh = {"sha256": digest, "arrived_at": arrived_at}
    if same and same.sha256 == digest and file.name != "ready":  # only touched, or copied again
        fresh |= {"arrived_at": same.arrived_at, "taken": same.taken, "upload_id": same.upload_id}
    return Arrival.objects.get_or_create(path=path, stamp=stamp, defaults=fresh)[0]


def claim(arrival: Arrival) -> bool:
    """Whether this process is the one to take it. Call it in the transaction that does."""
    return bool(Arrival.objects.filter(pk=arrival.pk, taken=False).update(taken=True))


def half_written(day_folder: Path, ready: Path) -> Iterator[Problem]:
    """What shows that a day is not whole after all. `ready` may list each file's SHA-256."""
    for file in sorted(day_folder.iterdir()):
        if file.name.lower().endswith(_UNFINISHED):
            yield Problem(Message("This file is half written."), label(file))
    for digest, name in _SUM.findall(folder.content(ready).decode(errors="replace")):
        file = day_folder / Path(name).name
        if file != ready and not (file.is_file() and (seen := of(file)) and seen.sha256 == digest):
            yield Problem(Message("This file is missing, or is not what `ready` lists."), label(file))
