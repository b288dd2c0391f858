"""Take the files in the inbox, each once."""

from collections.abc import Iterable
from datetime import datetime
from pathlib import Path

from django.db import transaction
from django.urls import reverse
from django.utils import timezone

from settlement.book import dates, statements
from settlement.clock import arrivals, collection
from settlement.clock.turn import Turn
from settlement.day import days
from settlement.files import kinds, names
from settlement.files.market import (
    DAY_KINDS,
    FIGURES,
    READY,
    DayFolder,
    day_folders,
    doubled,
    kind_of,
    misnamed,
)
from settlement.intake import day_files, folders, receiving
from settlement.models import Arrival, Round, TradingDay, Upload
from tahvil.message import Message, Problem, Refused
from tahvil.persian.dates import at

REASON = "پروندهٔ figures.toml در صندوق ورودی"
_AT_ONCE = (kinds.CLIENTS, kinds.REQUESTS)  # they wait neither for `ready` nor for their day
_LOOKED_BACK = 5  # closed days' folders, for files that come late
State = Upload.State


def take(turn: Turn) -> None:
    root, began = arrivals.inbox(), timezone.now()
    root.mkdir(mode=0o770, parents=True, exist_ok=True)
    for file in sorted(root.iterdir()):
        if kind_of(file) == kinds.CLIENTS:
            _send(turn, file, kinds.CLIENTS, None)
        elif kind_of(file) in DAY_KINDS:
            turn.stop(Message("This file is not read here. Put it in its day's folder."), "", file.name)
    collection.take_confirmations(turn)
    closed, found = dates.last_closed(), day_folders(root)
    for problem in misnamed(root, found):
        turn.stop(problem)
    past = [source for source in found if closed and source.day <= closed]
    for source in (*past[-_LOOKED_BACK:], *found[len(past) :]):
        for kind, file in source.files:
            if kind in _AT_ONCE:
                _send(turn, file, kind, None)
        if source in past:
            _after_the_close(turn, source)
    coming = found[len(past) :]
    ready = [one for one in coming if one.day == coming[0].day and (one.path / READY).is_file()]
    if ready and ready[0].day <= dates.today():
        _whole_day(turn, ready[0], doubled(coming[0], coming))
    if not Round.objects.filter(at__range=(began - arrivals.NOTED_EVERY, began)).exists():
        Round.objects.update_or_create(pk=1, defaults={"at": began})


def _send(
    turn: Turn, file: Path, kind: str, day: TradingDay | None, taken_at: datetime | None = None
) -> bool:
    """Take this version of a file, if it is new. False while it cannot count."""
    place = arrivals.label(file)
    try:
        if (arrival := arrivals.of(file)) is None:
            return False
        with transaction.atomic():
            if arrivals.claim(arrival):
                _drop_earlier_version(turn, arrival, kind)
                # A statement counts as taken when it is taken in, so that the days before it are in the book.
                since = arrival.arrived_at if kind == kinds.REQUESTS else None
                arrival.upload = folders.send(
                    file, kind, day, turn.user, received_at=since, taken_at=taken_at
                )
                arrival.save(update_fields=["upload"])
                turn.acted = True
    except Refused as refusal:
        turn.stop(refusal.problems[0].message, "", place)
        return False
    return _counts(turn, arrival, place)


def _drop_earlier_version(turn: Turn, arrival: Arrival, kind: str) -> None:
    earlier = Arrival.objects.filter(path=arrival.path, upload__day__state=TradingDay.State.OPEN)
    for one in earlier.exclude(pk=arrival.pk).select_related("upload__day"):
        if one.upload and (
            kind in day_files.ADD_UP or one.upload.state != State.ACCEPTED or one.upload.taken_at
        ):
            receiving.discard(one.upload, turn.user)


def _counts(turn: Turn, arrival: Arrival, place: str) -> bool:
    """A refused or doubtful file waits for a person, until it is mended or staff send one in its place."""
    upload = Upload.objects.filter(pk=arrival.upload_id or 0).first()
    if upload is None or upload.state not in (State.QUEUED, State.REFUSED, State.PENDING):
        return True
    page = reverse("admin:settlement_upload_change", args=[upload.pk])
    if upload.state == State.PENDING:
        turn.stop(Message("This file waits for a person to look at it."), page, place)
    elif upload.state == State.REFUSED:
        by_hand = Upload.objects.filter(
            kind=upload.kind, day=upload.day_id, state=State.ACCEPTED, id__gt=upload.pk
        )
        if by_hand.filter(broker=None).exclude(user=upload.user_id).exists():
            return True
        first = Problem.from_json(upload.problems[0])
        turn.stop(Problem(first.message, place, first.row, first.column, first.heading), page)
    return False


def _after_the_close(turn: Turn, source: DayFolder) -> None:
    """A later statement is still posted. Any other new file came too late."""
    known = set(Upload.objects.filter(day__day=source.day).values_list("sha256", flat=True))
    for kind, file in source.files:
        if kind in _AT_ONCE or (arrival := arrivals.of(file)) is None or arrival.sha256 in known:
            continue
        clock = names.time_in(file.name)
        if kind in statements.KINDS and clock and source.day == dates.last_closed():
            _send(turn, file, kind, None, at(source.day, clock))
        elif not arrival.taken:
            late = Message(
                "This file came after its day was closed, so it is not read. Remove it, or reopen the day."
            )
            turn.stop(late, reverse("admin:settlement_tradingday_changelist"), arrivals.label(file))


def _whole_day(turn: Turn, source: DayFolder, doubles: Iterable[Problem]) -> None:
    """Open the day, take its files, and mark it whole once every one of them counts."""
    place, ready, stops = source.path.name, source.path / READY, len(turn.stops)
    if (first := dates.first_open()) not in (None, source.day):
        return None
    day = TradingDay.objects.filter(day=source.day).first()
    page = day.get_absolute_url() if day else reverse("admin:settlement_tradingday_changelist")
    for problem in (*doubles, *arrivals.half_written(source.path, ready)):
        turn.stop(problem, page)
    if len(turn.stops) > stops or (signal := arrivals.of(ready)) is None:
        return _not_whole(day)
    if day and day.state == TradingDay.State.DISCARDED and signal.taken:
        return None
    if first is None:
        with turn.trying(page, place):
            day = days.open_day(source.day, turn.user)
    if day is None or not day.is_open:
        return None
    page = day.get_absolute_url()
    counting = [_send(turn, file, kind, day) for kind, file in source.files if kind not in _AT_ONCE]
    _enter_figures(turn, source, day)
    for name in source.strays:
        turn.stop(
            Message("This file is not read, because no kind of file has its name."), page, source.label(name)
        )
    if not all(counting) or len(turn.stops) > stops:
        return _not_whole(day)
    # A day that staff have reopened is theirs to close, unless `ready` is written again.
    if day.ready_at is None and (arrivals.claim(signal) | (not day.closings.exists())):
        days.mark_whole(day, turn.user)
        turn.acted = True
    return None


def _not_whole(day: TradingDay | None) -> None:
    if day:
        TradingDay.objects.filter(pk=day.pk, state=TradingDay.State.OPEN).update(ready_at=None)


def _enter_figures(turn: Turn, source: DayFolder, day: TradingDay) -> None:
    file = source.path / FIGURES
    if file.is_file() and (arrival := arrivals.of(file)) and not arrival.taken:
        with turn.trying(day.get_absolute_url(), source.label(FIGURES)), transaction.atomic():
            if arrivals.claim(arrival):
                folders.enter_figures(source, day, turn.user, REASON)
