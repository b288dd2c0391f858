"""Keep the next day's files the same as its folder's, and say when the day may close."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from django.db import transaction
from django.urls import reverse

from settlement.book import dates, statements, switches
from settlement.clock import arrivals, figures, taking
from settlement.clock.turn import Turn
from settlement.day import days
from settlement.files import kinds, names
from settlement.files.market import FIGURES, READY, DayFolder, day_folder
from settlement.intake import repeated_requests
from settlement.models import Arrival, TradingDay, Upload
from tahvil.message import Message, Problem, Refused

AT_ONCE = (kinds.CLIENTS, kinds.REQUESTS)  # they wait neither for `ready` nor for their day
_DISCARDED = Message(
    "This day was discarded, but its folder is still here. Remove it, or write `ready` again."
)
_STRAY = Message("This file is not read, because no kind of file has its name.")
_NO_SUM = Message("`ready` lists no sum for this file.")


@dataclass
class Look:
    """One look at a day's folder: the present version of each file that is read."""

    source: DayFolder
    versions: dict[Path, Arrival] = field(default_factory=dict)
    settled: bool = True  # nothing is being written, and the clients and requests have been accepted

    @property
    def ready(self) -> Arrival | None:
        return self.versions.get(self.source.path / READY)

    def beside(self, kind: str) -> str:
        """Changes when a file of this kind comes, changes or goes."""
        return str([self.versions[file].pk for file in self.of_kind(kind)])

    def of_kind(self, kind: str) -> list[Path]:
        return [file for its_kind, file in self.source.files if its_kind == kind and file in self.versions]


def look_at(turn: Turn, source: DayFolder) -> Look:
    """Note what has come, changed or gone in a day's folder, and take its clients and requests."""
    look, seen = Look(source), arrivals.current(source.path)
    files = [file for _, file in source.files]
    files += (file for file in (source.path / FIGURES, source.path / READY) if file.is_file())
    arrivals.forget_gone(seen, files)
    for file in files:
        if arrival := taking.see(turn, file, seen):
            look.versions[file] = arrival
        else:
            look.settled = False
    taking.withdraw_stale(turn, source.path)
    for kind in AT_ONCE:
        for file in look.of_kind(kind):
            look.settled &= taking.send(turn, look.versions[file], file, kind)
    return look


def follow(turn: Turn, source: DayFolder, doubles: Sequence[Problem]) -> bool:
    """Take the folder of the day that closes next. True if the files taken are exactly those in it."""
    before = len(turn.stops)
    whole = _take(turn, look_at(turn, source), doubles) and len(turn.stops) == before
    turn.days |= dict.fromkeys(range(before, len(turn.stops)), source.day)
    signals = Arrival.objects.filter(folder=arrivals.label(source.path), path__endswith=f"/{READY}")
    marked = TradingDay.objects.filter(day=source.day, state=TradingDay.State.OPEN).exclude(ready_at=None)
    if not whole and marked.exists() and signals.exists():  # with no `ready` ever, the API said so
        marked.update(ready_at=None)
    return whole


def _take(turn: Turn, look: Look, doubles: Sequence[Problem]) -> bool:
    source = look.source
    day = TradingDay.objects.filter(day=source.day).first()
    page = day.get_absolute_url() if day else reverse("admin:settlement_tradingday_changelist")
    said_whole = look.ready is not None or (day is not None and _said_whole_by_api(day, source))
    for name in source.strays:
        if not names.is_unfinished(Path(name).name):
            turn.stop(_STRAY, page, source.label(name))
    if problems := [*doubles, *(_not_whole(source) if said_whole else ())]:
        for problem in problems:
            turn.stop(problem, page)
        return False
    due = [
        (kind, file)
        for kind, file in source.files
        if kind not in AT_ONCE and file in look.versions and (said_whole or kind in statements.KINDS)
    ]
    if not (due or said_whole) or (day := _opened(turn, look, day, page)) is None:
        return False
    counting = [
        taking.send(turn, look.versions[file], file, kind, day, beside=look.beside(kind))
        for kind, file in due
    ]
    if not said_whole:
        return False
    counting.append(figures.follow(turn, source, look.versions.get(source.path / FIGURES), day))
    if not (all(counting) and look.settled):
        return False
    for problem in (*_sent_by_hand(look, day), *repeated_requests.left_behind(source.path.name)):
        turn.stop(problem, day.get_absolute_url())
        counting.append(False)
    return all(counting) and not source.strays and _mark_whole(turn, look, day)


def _said_whole_by_api(day: TradingDay, source: DayFolder) -> bool:
    return day.ready_at is not None and not Arrival.objects.filter(path=source.label(READY)).exists()


def _not_whole(source: DayFolder) -> Iterator[Problem]:
    """Half-written files, wrong sums, and files that lack the sum which they should have."""
    ready = source.path / READY
    problems = list(arrivals.half_written(source.path, ready))
    yield from problems
    if problems or not ready.is_file():
        return
    listed = arrivals.sums_in(ready).listed
    required = switches.is_on(switches.SUMS)
    summed_kinds = {kind for kind, file in source.files if file.name in listed}
    wanted = [file for kind, file in source.files if required or kind in summed_kinds]
    if required and (source.path / FIGURES).is_file():
        wanted.append(source.path / FIGURES)
    yield from (Problem(_NO_SUM, arrivals.label(file)) for file in wanted if file.name not in listed)


def _opened(turn: Turn, look: Look, day: TradingDay | None, page: str) -> TradingDay | None:
    """The folder's day, opened if need be. None if it cannot be open now."""
    source, ready = look.source, look.ready
    if day and day.state == TradingDay.State.DISCARDED:
        if ready is None or ready.grounds:
            turn.stop(_DISCARDED, page, source.path.name, again=ready)
            return None
        Arrival.objects.filter(folder=ready.folder, current=True).update(grounds="")
        Arrival.objects.filter(path=source.label(FIGURES), current=True).update(taken=False)
    if ready and not ready.grounds:
        Arrival.objects.filter(pk=ready.pk).update(grounds=ready.sha256)
    if day and day.is_open:
        return day if dates.first_open() == day.day else None
    try:
        days.open_day(source.day, turn.user)
    except Refused as refusal:
        if ready:  # until then the day before may still be on its way
            turn.stop(refusal.problems[0], page, source.path.name)
        return None
    turn.acted = True
    return None if day else TradingDay.objects.get(day=source.day)  # a discarded day needs a new look


def _sent_by_hand(look: Look, day: TradingDay) -> Iterator[Problem]:
    """Files that count beside the folder's own. A kind that the folder lacks may come by another road."""
    own = [arrival.upload_id for arrival in look.versions.values() if arrival.upload_id]
    shared = {kind for kind, _ in look.source.files} - set(AT_ONCE)
    others = day.files.filter(kind__in=shared, state=Upload.State.ACCEPTED).exclude(pk__in=own)
    for name in others.order_by("id").values_list("name", flat=True):
        message = Message(
            "%(name)s was sent by hand, and is not in this folder. Discard it, or close the day by hand.",
            name=name,
        )
        yield Problem(message, look.source.path.name)


def _mark_whole(turn: Turn, look: Look, day: TradingDay) -> bool:
    """A day that staff have reopened is theirs to close, unless `ready` is written again."""
    if day.ready_at or look.ready is None:
        return True
    if (look.ready.taken and day.closings.exists()) or not _is_unchanged(turn, look):
        return False
    with transaction.atomic():
        arrivals.claim(look.ready)
        days.mark_whole(day, turn.user)
    turn.acted = True
    return True


def _is_unchanged(turn: Turn, look: Look) -> bool:
    """Read the folder once more, whatever its files' sizes and times say."""
    path = look.source.path
    same = (
        arrivals.is_quiet(path)
        and day_folder(path, turn.sources) == look.source
        and (path / FIGURES).is_file() == (path / FIGURES in look.versions)
        and all(arrivals.of(file, last, afresh=True) == last for file, last in look.versions.items())
    )
    turn.acted |= not same  # so that the next look comes at once
    return same
