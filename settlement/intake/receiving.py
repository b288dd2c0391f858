"""Take a file in: keep it at once, check it in a job, and accept it whole or not at all.

What differs by where the file is bound is in `destinations`.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q
from django.utils.translation import gettext_noop

from contracts.models import Deliverable
from settlement.book import statements
from settlement.expiry import gates
from settlement.files import kinds, readers
from settlement.files.known import Known
from settlement.intake import (
    destinations,
    expectations,
    file_doubts,
    originals,
    questions,
    repeated,
    sources,
    times,
)
from settlement.intake.destinations import NOT_WAITING
from settlement.messages import to_brokers
from settlement.models import Broker, Delivery, TradingDay, Upload
from tahvil import arrival
from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.message import Message, Problem, Refused
from tahvil.persian.dates import Day
from tahvil.trail.chain import record

CHECK_JOB = gettext_noop("Checking the file")
State = Upload.State
FOR_MARKET = destinations.FOR_MARKET
_SUMMED = ("quantity", "physical", "balance", "blocked_margin", "paid_in", "paid_out")
_CHECKED = ("state", "source", "rows", "totals", "notes", "replaces", "changes", "retimed", "same_as")


def submit(upload: Upload, data: bytes) -> Upload:
    """Keep a file and queue its check. It counts from its arrival, however long the queue.

    `upload` is not saved yet, and holds its arrival and what the sender said. It is for its `delivery`, for
    its `day`, or with neither for the market. The caller vouches that its `user` acts for its `broker`.
    """
    upload.name, upload.sha256 = originals.file_name(upload.name), originals.keep(data)
    if not upload.user.is_staff:
        upload.reason = ""  # a reason marks staff's file, whose typed times are trusted
    if upload.kind in statements.KINDS:
        upload.taken_at = times.taken_at(upload)
    else:
        upload.taken_at = upload.includes = None
    destination = destinations.of(upload)
    with transaction.atomic():
        destination.admit()
        upload.complete = destination.is_complete()
        upload.save()
        _queue_check(upload, upload.user)
        told = {"sha256": upload.sha256, "reason": upload.reason, "complete": upload.complete}
        record(upload.user, gettext_noop("Uploaded"), upload, after=told)
    return upload


def receive(
    kind: str,
    data: bytes,
    name: str,
    user: User,
    delivery: Delivery | None = None,
    broker: Broker | None = None,
    reason: str = "",
    complete: bool = False,
    confirmed: bool = False,
    received_at: datetime | None = None,
    *,
    day: TradingDay | None = None,
    for_market: bool = False,
    taken_at: datetime | None = None,
    includes: Sequence[str] | None = None,
    part: bool = False,
    unattended: bool = False,
    as_of: Day | None = None,
) -> Upload:
    """`submit` an upload with these fields, which `Upload` explains.

    With no `delivery` and no `day`, a file is a broker's clients unless it is said to be `for_market`.
    `received_at` is for a caller that read the server's clock earlier; it never comes from the sender.
    """
    delivery = None if kind == kinds.CLIENTS else delivery
    if not (delivery or day or for_market):
        gates.check_sender(kind, None, broker, user, reason)
    upload = Upload(
        kind=kind,
        name=name,
        user=user,
        delivery=delivery,
        day=day,
        broker=broker,
        reason=reason,
        complete=complete,
        confirmed=confirmed,
        received_at=received_at or arrival.now(),
        taken_at=taken_at,
        includes=None if includes is None else list(includes),
        part=part,
        unattended=unattended,
        as_of=as_of,
    )
    return submit(upload, data)


def _queue_check(upload: Upload, user: User) -> None:
    queue.enqueue(CHECK_JOB, upload, user, total=3, upload_id=upload.pk)


@transaction.atomic
def check_again(upload: Upload, user: User) -> None:
    """Queue a refused or waiting file's check once more, since its cause may be gone. Its times stand."""
    destinations.of(upload).admit()
    later = Upload.objects.filter(kind=upload.kind, id__gt=upload.pk, state=State.ACCEPTED, complete=True)
    if upload.day and (newer := later.filter(day=upload.day).first()):
        raise Refused(Message("A newer file has arrived: %(name)s.", name=newer.name))
    stopped = Upload.objects.filter(pk=upload.pk, state__in=(State.REFUSED, State.PENDING))
    if stopped.update(state=State.QUEUED, problems=[], notes=[], confirmed=False):
        questions.drop(upload)
        _queue_check(upload, user)
        record(user, gettext_noop("Had a file checked again"), upload)


def known_for(upload: Upload) -> Known:
    """What the file is checked against."""
    return replace(
        destinations.of(upload).known(),
        source=sources.description_of(upload.source) if upload.source else None,
        other_names=Deliverable.by_other_name(),
        registered=sources.registered,
    )


def check(job: Job, upload_id: int) -> None:
    """Earlier files that this one may rest on go first, whichever worker has their jobs."""
    upload = Upload.objects.get(pk=upload_id)
    rests_on = Q(broker=upload.broker) if upload.broker else Q(kind__in=(kinds.CLIENTS, upload.kind))
    for waiting in Upload.objects.filter(rests_on, state=State.QUEUED, id__lte=upload.pk).order_by("id"):
        try:
            _take(waiting, job)
        except Refused as refusal:
            problems = [problem.to_json() for problem in refusal.problems]
            queued = Upload.objects.filter(pk=waiting.pk, state=State.QUEUED)
            with transaction.atomic():
                if queued.update(state=State.REFUSED, problems=problems, source=waiting.source):
                    to_brokers.file_refused(waiting)
        except Exception:
            if waiting == upload:
                raise  # an earlier file's crash is its own job's to report


def _take(upload: Upload, job: Job) -> None:
    destination, data = destinations.of(upload), originals.read(upload.sha256)
    upload.source = sources.source_of(upload)
    known = replace(known_for(upload), answers=questions.answers_for(upload))
    job.progress(1)
    try:
        reading = readers.read(upload.kind, data, upload.name, known, destination.check)
    except Refused as refusal:
        if not upload.source:
            questions.ask(upload, data, readers.columns(upload.kind, known), refusal.problems)
        raise
    table = reading.table
    doubts = [*file_doubts.doubts(upload, table, known), *expectations.doubts_of(upload, table)]
    doubts += repeated.doubts(upload, table, known)
    job.progress(2)
    with transaction.atomic():
        destination.lock(table)
        if not Upload.objects.select_for_update(no_key=True).filter(pk=upload.pk, state=State.QUEUED):
            return
        held, asked = questions.holds(upload, doubts), questions.of(upload)
        upload.rows, upload.state = len(table.rows), State.PENDING if held else State.ACCEPTED
        upload.totals = {
            name: sum(filter(None, table.values[name])) for name in _SUMMED if name in table.headings
        }
        notes = [doubt.message for doubt in doubts]
        if not held:
            notes += destination.store(reading, known)
        questions.note(upload, doubts, table.answer)
        upload.notes = [note.to_json() for note in (*table.notes, *map(Problem, notes))]
        upload.save(update_fields=_CHECKED)
        if not held:
            destination.accepted()
            _settle_others(upload)
        if not held and questions.is_of_columns(asked) and (confirmer := _last_to_queue(upload)):
            sources.propose_as_read(upload, data, table, known, confirmer)
        record(
            upload.user, gettext_noop("File checked"), upload, after={"state": upload.state, **_told(upload)}
        )


def _last_to_queue(upload: Upload) -> User | None:
    job = queue.jobs_of(upload).first()
    return job.user if job else None


def _settle_others(upload: Upload) -> None:
    """Check again the day's waiting files that this one may explain.

    Prices show whether options have really fallen, and a source's statement whose clients are still its own.
    """
    if upload.day and (upload.kind == kinds.PRICES or upload.source):
        kind = kinds.TRADES if upload.kind == kinds.PRICES else upload.kind
        for waiting in upload.day.files.filter(kind=kind, state=State.PENDING):
            with suppress(Refused):
                check_again(waiting, upload.user)


def _told(upload: Upload) -> dict[str, Any]:
    changed = upload.changes.get("changed") if upload.kind == kinds.CLIENTS else upload.changes.get("count")
    return {
        "rows": upload.rows,
        "replaces": upload.replaces_id,
        "changed": changed,
        "retimed": upload.retimed,
    }


@transaction.atomic
def confirm(upload: Upload, user: User) -> None:
    """Let a doubted file count, or a positions file replace the earlier one. Repeating it does no harm."""
    if questions.of(upload).doubts:
        return _take_doubted(upload, user)
    if upload.delivery is None or upload.kind != kinds.POSITIONS:
        raise Refused(NOT_WAITING)
    delivery = upload.delivery.locked()
    upload.refresh_from_db()
    if upload.state == State.ACCEPTED:
        return
    if not Upload.objects.select_for_update(no_key=True).filter(pk=upload.pk, state=State.PENDING):
        raise Refused(NOT_WAITING)
    gates.require(delivery, Delivery.State.OPEN)
    Upload.objects.filter(pk=upload.replaces_id or 0).update(state=State.REPLACED)
    upload.state, upload.confirmed = State.ACCEPTED, True
    upload.save(update_fields=["state", "confirmed"])
    record(user, gettext_noop("Confirmed a replacement"), upload, after=_told(upload))


def _take_doubted(upload: Upload, user: User) -> None:
    """It is checked again, since other files may have come while it waited."""
    if Upload.objects.filter(pk=upload.pk, state=State.PENDING).update(state=State.QUEUED, confirmed=True):
        _queue_check(upload, user)
        record(
            user,
            gettext_noop("Confirmed a doubted file"),
            upload,
            after={"doubts": questions.of(upload).doubts},
        )
    elif not Upload.objects.filter(pk=upload.pk, confirmed=True).exists():
        raise Refused(NOT_WAITING)


@transaction.atomic
def discard(upload: Upload, user: User) -> None:
    """Drop a file that awaits confirmation, or any file of a day that is still open.

    Staff may also drop one whose check has crashed for good.
    """
    destinations.of(upload).discard(user)
