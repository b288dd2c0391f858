"""Look in the inbox: at its top, among the confirmations, and in the folders of days."""

import os
from functools import lru_cache
from pathlib import Path

from django.urls import reverse
from django.utils import timezone

from settlement.book import dates, statements
from settlement.clock import arrivals, figures, old_system, open_day, replies, taking
from settlement.clock.turn import Turn
from settlement.files import kinds, names
from settlement.files.market import DAY_KINDS, FIGURES, READY, DayFolder, day_folder, doubled, kind_of
from settlement.models import Arrival, Round, Upload
from tahvil.message import Message
from tahvil.persian.dates import Day, at, parse_day

REASON = figures.REASON
State = Upload.State
_LOOKED_BACK = 5  # closed days' folders, for files that come late
_LATE = Message("This file came after its day was closed, so it is not read. Remove it, or reopen the day.")


def take(turn: Turn) -> None:
    """Take what is new. Unless this ends with the open day's folder taken whole, that day does not close."""
    turn.day_is_held = True
    root, began = arrivals.inbox(), timezone.now()
    root.mkdir(mode=0o770, parents=True, exist_ok=True)
    closed, entries = dates.last_closed(), os.listdir(root)
    _take_the_top(turn, sorted(root / name for name in entries if _day_named(name) is None))
    replies.take(turn)
    dated = sorted((day.togregorian(), name) for name in entries if (day := _day_named(name)))
    past = [name for day, name in dated if closed and day <= closed.togregorian()]
    recent = _folders(turn, past[-_LOOKED_BACK:])
    for source in recent:
        _after_the_close(turn, source)
    coming = _folders(turn, [name for _, name in dated[len(past) :]])
    turn.day_is_held = not _take_coming(turn, coming)
    for source in (*recent, *coming):
        old_system.take(turn, source)
    if not Round.objects.filter(at__range=(began - arrivals.NOTED_EVERY, began)).exists():
        Round.objects.update_or_create(pk=1, defaults={"at": began})


@lru_cache(maxsize=10_000)
def _day_named(name: str) -> Day | None:
    try:
        return parse_day(name)
    except ValueError:
        return None


def _folders(turn: Turn, named: list[str]) -> list[DayFolder]:
    return [source for name in named if (source := day_folder(arrivals.inbox() / name, turn.sources))]


def _take_the_top(turn: Turn, entries: list[Path]) -> None:
    """Take the clients files, and tell of what lies in the wrong place."""
    files, seen = (
        [file for file in entries if kind_of(file, turn.sources) == kinds.CLIENTS],
        arrivals.current(arrivals.inbox()),
    )
    arrivals.forget_gone(seen, files)
    versions = {file: taking.see(turn, file, seen) for file in files}
    taking.withdraw_stale(turn, arrivals.inbox())
    for entry in entries:
        if arrival := versions.get(entry):
            taking.send(turn, arrival, entry, kinds.CLIENTS)
        elif kind_of(entry, turn.sources) in DAY_KINDS or entry.name in (READY, FIGURES):
            turn.stop(
                Message("This file is not read here. Put it in its day's folder."), "", arrivals.label(entry)
            )
    for entry in entries:
        if entry.name[:1].isdigit() and entry.is_dir():
            turn.stop(Message("This folder's name is not a date."), "", arrivals.label(entry))


def _take_coming(turn: Turn, coming: list[DayFolder]) -> bool:
    """Take the folders of the days that are not closed. True if nothing here holds up the first open day."""
    opened, page = dates.first_open(), reverse("admin:settlement_tradingday_changelist")
    due = [
        one for one in coming if one.day == coming[0].day and one.day <= min(dates.today(), opened or one.day)
    ]
    source = next((one for one in due if (one.path / READY).is_file()), due[0] if due else None)
    for other in coming:
        if other is not source:
            open_day.look_at(turn, other)
    whole = [
        one for one in coming if one not in due and one.day <= dates.today() and (one.path / READY).is_file()
    ]
    if source:
        if whole and not (source.path / READY).is_file():
            turn.stop(
                Message("Its folder in the inbox has no file named `ready` yet."), page, source.path.name
            )
        return open_day.follow(turn, source, list(doubled(due[0], coming)))
    if opened is None:
        return True
    fed = Arrival.objects.filter(current=True, upload__day__day=opened, upload__state=State.ACCEPTED).first()
    if fed:
        gone = Message("This folder has gone, but its day is open. Put it back, or close the day by hand.")
        turn.stop(gone, page, fed.folder)
    elif whole:
        turn.stop(Message("Days close in order: close %(day)s first.", day=opened), page, whole[0].path.name)
    return fed is None


def _after_the_close(turn: Turn, source: DayFolder) -> None:
    """A later statement is still posted. Any other new file came too late."""
    look, page = open_day.look_at(turn, source), reverse("admin:settlement_tradingday_changelist")
    counted = Upload.objects.filter(day__day=source.day, state=State.ACCEPTED)
    known = set(counted.values_list("sha256", flat=True))
    for kind, file in source.files:
        if (
            kind in open_day.AT_ONCE
            or (arrival := look.versions.get(file)) is None
            or arrival.sha256 in known
        ):
            continue
        clock = names.time_in(file.name)
        if (
            kind in statements.KINDS
            and clock
            and source.day == dates.last_closed()
            and not _was_the_days(arrival)
        ):
            taking.send(turn, arrival, file, kind, taken_at=at(source.day, clock))
        elif not arrival.taken:
            turn.stop(_LATE, page, arrival.path)
    if (arrival := look.versions.get(source.path / FIGURES)) and not arrival.taken:
        turn.stop(_LATE, page, arrival.path)
    for name in source.strays:
        if not names.is_unfinished(Path(name).name):
            turn.stop(_LATE, page, source.label(name))


def _was_the_days(arrival: Arrival) -> bool:
    """Whether it was sent while its day was open, which staff then closed without it."""
    return arrival.upload is not None and arrival.upload.day_id is not None
