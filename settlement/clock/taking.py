"""Take one file of the inbox: each version once, and a refused one again when its cause may be gone."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from django.db import transaction
from django.db.models import Q
from django.urls import reverse

from settlement.book import calls, statements
from settlement.clock import arrivals
from settlement.clock.turn import Turn
from settlement.files import kinds
from settlement.intake import receiving
from settlement.models import Arrival, CashRow, TradingDay, Upload
from tahvil.hashing import digest
from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.message import Message, Problem, Refused
from tahvil.outage import Unavailable
from tahvil.persian.dates import Day

State = Upload.State
_WAITS = Message("This file waits for a person to look at it.")
_CRASHED = Message("A background job failed. Its error is under background jobs.")
_DROPPED = Message(
    "This file was discarded or replaced, but is still in the inbox. Mend it, remove it, or check it again."
)


def see(turn: Turn, file: Path, seen: dict[str, Arrival]) -> Arrival | None:
    """The file's present version. None while it is being written. One that cannot be read is a stop."""
    try:
        return arrivals.of(file, seen.get(arrivals.label(file)))
    except Refused as refusal:
        turn.stop(refusal.problems[0].message, "", arrivals.label(file))
        return None


def send(
    turn: Turn,
    arrival: Arrival,
    file: Path,
    kind: str,
    day: TradingDay | None = None,
    taken_at: datetime | None = None,
    beside: str = "",
    as_of: Day | None = None,
) -> bool:
    """Upload this version of a file if it is new, and say whether it counts. If it cannot, that is a stop.

    `beside` changes with the other files that this one is checked against.
    """
    try:
        upload = _upload_of(arrival)
        if upload and upload.day_id and upload.kind != kind:  # a source has given its name another meaning
            Arrival.objects.filter(pk=arrival.pk).update(current=False)
            turn.acted = True
            return False
        dropped = upload is not None and upload.state in (State.DISCARDED, State.REPLACED)
        if upload is None or (dropped and not arrival.grounds):
            _upload(turn, arrival, file, kind, day, taken_at, beside, as_of)
            return False
        if upload.state in (State.REFUSED, State.PENDING) and _is_due(turn, arrival, beside):
            with transaction.atomic():
                _note_grounds(turn, arrival, beside)
                receiving.check_again(upload, turn.user)
            turn.acted = True
            return False
    except Refused as refusal:
        turn.stop(refusal.problems[0].message, "", arrival.path)
        return False
    if upload.state == State.ACCEPTED and not arrival.grounds:
        _note_grounds(turn, arrival, beside)  # or it would be taken again as soon as staff discard it
    if problem := _why_not(upload):
        page = reverse("admin:settlement_upload_change", args=[upload.pk])
        turn.stop(replace(problem, file=arrival.path), page, again=arrival)
    return upload.state == State.ACCEPTED


def _upload_of(arrival: Arrival) -> Upload | None:
    """A file's upload. If staff have sent the same bytes since, as answering about it does, theirs."""
    upload = Upload.objects.defer("notes", "changes").filter(pk=arrival.upload_id or 0).first()
    if upload is None or upload.state in (State.ACCEPTED, State.QUEUED):
        return upload
    later = Upload.objects.filter(id__gt=upload.pk, sha256=upload.sha256, kind=upload.kind, day=upload.day_id)
    later = later.filter(broker=None, delivery=None, as_of=upload.as_of)
    if again := later.exclude(user=upload.user_id).first():
        arrival.upload = again
        arrival.save(update_fields=["upload"])
    return again or upload


def _upload(
    turn: Turn,
    arrival: Arrival,
    file: Path,
    kind: str,
    day: TradingDay | None,
    taken_at: datetime | None,
    beside: str,
    as_of: Day | None,
) -> None:
    if (data := arrivals.content(arrival, file)) is None:
        return
    with transaction.atomic():
        if not Arrival.objects.filter(pk=arrival.pk, upload=arrival.upload_id).update(taken=True):
            return  # another host has
        arrival.upload = receiving.receive(
            kind,
            data,
            file.name,
            turn.user,
            received_at=_counts_from(arrival, kind, day),
            day=day,
            for_market=day is None,
            taken_at=taken_at,
            part=bool(day or as_of),
            as_of=as_of,
            unattended=True,
        )
        arrival.save(update_fields=["upload"])
        _note_grounds(turn, arrival, beside)
    turn.acted = True


def _counts_from(arrival: Arrival, kind: str, day: TradingDay | None) -> datetime | None:
    """None is now. A statement counts from when it was first taken in, even if it is renamed or put back.

    That is its arrival, unless earlier days had still to close: their instructions come before it.
    """
    if kind == kinds.REQUESTS:
        return arrival.arrived_at
    if day and kind in statements.KINDS:
        same = day.files.filter(kind=kind, sha256=arrival.sha256)
        return same.order_by("id").values_list("received_at", flat=True).first()
    return None


def _is_due(turn: Turn, arrival: Arrival, beside: str) -> bool:
    return arrival.grounds != digest([turn.grounds, beside])


def _note_grounds(turn: Turn, arrival: Arrival, beside: str) -> None:
    arrival.grounds = digest([turn.grounds, beside])
    Arrival.objects.filter(pk=arrival.pk).update(grounds=arrival.grounds)


def _why_not(upload: Upload) -> Problem | None:
    """Why a file waits for a person, if it does."""
    if upload.state == State.REFUSED:
        return Problem.from_json(upload.problems[0])
    if upload.state == State.PENDING:
        return Problem(_WAITS)
    if upload.state in (State.DISCARDED, State.REPLACED):
        return Problem(_DROPPED)
    last = queue.jobs_of(upload).first() if upload.state == State.QUEUED else None
    return Problem(_CRASHED) if last and last.state == Job.State.FAILED else None


def apply(
    turn: Turn, arrival: Arrival, file: Path, act: Callable[[bytes], object], page: str, beside: str = ""
) -> bool:
    """Act once on a file that makes no upload, and say whether that is done. A refusal is kept, as a stop."""
    if arrival.taken:
        return True
    if _is_due(turn, arrival, beside):
        try:
            if (data := arrivals.content(arrival, file)) is None:
                return False
            with transaction.atomic():
                if arrivals.claim(arrival):
                    act(data)
        except Unavailable as outage:
            turn.stop(outage.problems[0].message, page, arrival.path)
            return False
        except Refused as refusal:
            first = refusal.problems[0]
            place = first.file if first.file.startswith(arrival.path) else arrival.path
            arrival.refusal = replace(first, file=place).to_json()
            arrival.save(update_fields=["refusal"])
            _note_grounds(turn, arrival, beside)
        else:
            turn.acted = True
            return True
    if arrival.refusal:
        turn.stop(Problem.from_json(arrival.refusal), page, again=arrival)
    return False


def withdraw_stale(turn: Turn, within: Path) -> None:
    """Drop the uploads of this folder's files that have changed or gone, as far as they can be dropped.

    Any file of an open day can. Of the others, one that was accepted has already had its effect.
    """
    versions = Arrival.objects.filter(folder=arrivals.folder_label(within), upload__isnull=False)
    taken = list(versions.values_list("upload", "current"))
    if not (stale := {upload for upload, _ in taken} - {upload for upload, current in taken if current}):
        return
    droppable = Q(day__state=TradingDay.State.OPEN) | Q(state=State.PENDING, day=None)
    uploads = Upload.objects.filter(droppable, pk__in=stale)
    for upload in uploads.exclude(state__in=(State.DISCARDED, State.REPLACED)).order_by("id"):
        with turn.trying("", upload.name), transaction.atomic():
            receiving.discard(upload, turn.user)
            Upload.objects.filter(pk=upload.pk, state=State.REFUSED).update(state=State.DISCARDED)
            if upload.day and upload.kind == kinds.CASH:
                named = CashRow.objects.filter(upload=upload).values_list("client", flat=True)
                calls.note_unmet(upload.day.day, list(named))
