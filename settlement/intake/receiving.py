"""Take a file in: keep it at once, check it in a job, and accept it whole or not at all."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q
from django.utils.translation import gettext_noop

from contracts.models import Deliverable
from settlement.book import calls, clients, statements
from settlement.day import days
from settlement.expiry import gates
from settlement.files import kinds, readers
from settlement.files.known import Known
from settlement.intake import (
    day_files,
    expectations,
    expiry_files,
    market_requests,
    originals,
    questions,
    rows,
    times,
)
from settlement.messages import to_brokers
from settlement.models import (
    Broker,
    ClearingLock,
    DayFile,
    Delivery,
    TradingDay,
    Upload,
)
from tahvil import arrival
from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.message import Message, Problem, Refused
from tahvil.persian.dates import day_of
from tahvil.tables.reader import Table
from tahvil.trail.chain import record

CHECK_JOB = gettext_noop("Checking the file")
State = Upload.State
FOR_MARKET = (kinds.CLIENTS, kinds.REQUESTS, kinds.CASH, kinds.HOLDINGS)
_SUMMED = ("quantity", "physical", "balance", "blocked_margin")


def receive(
    kind: str,
    data: bytes,
    name: str,
    user: Any,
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
) -> Upload:
    """Keep a file and queue its check. It counts from its arrival, however long the queue.

    It is for a `delivery`, for a `day`, or `for_market`: every broker's clients or requests, or a statement
    between closes. The caller vouches that `user` acts for `broker`. `received_at` is for a caller that read
    the server's clock earlier; it never comes from the sender. A statement's sender may say when it was
    taken, and the numbers of unconfirmed batches that it `includes`. A file that is `confirmed` waits for no
    one: doubts about it are only noted.
    """
    received_at = received_at or arrival.now()
    stated = kind in statements.KINDS
    if stated and (taken_at := taken_at or times.in_name(name, kind, delivery, day, received_at)):
        taken_at = times.not_later(taken_at, received_at)
    reason = reason if user.is_staff else ""  # a reason marks staff's file, whose typed times are trusted
    digest = originals.keep(data)
    with transaction.atomic():
        delivery = delivery.locked() if delivery and kind != kinds.CLIENTS else None
        day = days.locked(day) if day else None
        if day or for_market:
            _check_staffs(kind, day, user)
        else:
            gates.check_sender(kind, delivery, broker, user, reason)
        upload = Upload.objects.create(
            kind=kind,
            delivery=delivery,
            day=day,
            broker=broker,
            user=user,
            reason=reason,
            name=originals.file_name(name),
            sha256=digest,
            received_at=received_at,
            taken_at=taken_at if stated else None,
            includes=list(includes) if stated and includes is not None else None,
            complete=_is_complete(kind, day, complete, timed=stated and taken_at is not None),
            confirmed=confirmed,
        )
        queue.enqueue(CHECK_JOB, upload, user, total=3, upload_id=upload.pk)
        record(
            user,
            gettext_noop("Uploaded"),
            upload,
            after={"sha256": digest, "reason": reason, "complete": upload.complete},
        )
    return upload


def _check_staffs(kind: str, day: TradingDay | None, user: User) -> None:
    if not user.is_staff:
        raise Refused(Message("Only staff send this kind of file, and for the whole market."))
    if kind not in (DayFile.Kind.values if day else FOR_MARKET):
        raise Refused(Message("It does not take this kind of file now."))


def _is_complete(kind: str, day: TradingDay | None, said: bool, timed: bool) -> bool:
    """A day's statement with a time adds to the earlier ones. Requests only ever accumulate."""
    if day:
        return kind != kinds.REQUESTS and (said or not (timed or kind in day_files.ADD_UP))
    return said and kind in (kinds.HOLDINGS_2, kinds.CASH_2)


def _is_the_markets_requests(upload: Upload) -> bool:
    return upload.kind == kinds.REQUESTS and upload.delivery_id is None


def known_for(upload: Upload) -> Known:
    if _is_the_markets_requests(upload):
        return market_requests.known()
    if upload.day:
        return day_files.known_for(upload)
    if upload.delivery is None:
        return clients.known(
            deliverables=Deliverable.objects.values_list("symbol", flat=True), broker=upload.broker
        )
    expiry = upload.delivery.expiry
    symbols = expiry.series.filter(delisted_on=None).values_list("symbol", flat=True)
    return clients.known(symbols, expiry.deliverables.values_list("symbol", flat=True), upload.broker)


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
                if queued.update(state=State.REFUSED, problems=problems):
                    to_brokers.file_refused(waiting)
        except Exception:
            if waiting == upload:
                raise  # an earlier file's crash is its own job's to report


def _take(upload: Upload, job: Job) -> None:
    data = originals.read(upload.sha256)
    known = replace(known_for(upload), answers=questions.answers_for(upload))
    job.progress(1)
    counting = DayFile.objects.filter(kind=upload.kind, state=State.ACCEPTED).values_list("id", flat=True)
    newest = counting.first() if upload.day else None
    try:
        reading = readers.read(upload.kind, data, upload.name, known, lambda table: _check(table, upload))
    except Refused as refusal:
        questions.ask(upload, data, readers.columns(upload.kind, known), refusal.problems)
        raise
    table = reading.table
    doubts = expectations.doubts_of(upload, table)
    job.progress(2)
    with transaction.atomic():
        if upload.day and upload.kind != kinds.REQUESTS:  # requests lock their expiries instead
            ClearingLock.take()
        if not Upload.objects.select_for_update(no_key=True).filter(pk=upload.pk, state=State.QUEUED):
            return
        if upload.day and counting.first() != newest:  # another day's file was accepted meanwhile
            day_files.check(table, upload)
            table.check()
        held = bool(doubts) and not upload.confirmed
        upload.rows, upload.state = len(table.rows), State.PENDING if held else State.ACCEPTED
        upload.totals = {name: sum(table.values[name]) for name in _SUMMED if name in table.headings}
        notes = [*(doubt.message for doubt in doubts), *(() if held else _store(upload, reading, known))]
        questions.note(upload, doubts, table.answer)
        upload.notes = [note.to_json() for note in (*table.notes, *map(Problem, notes))]
        upload.save(update_fields=["state", "rows", "totals", "notes", "replaces", "changes", "retimed"])
        if upload.day and not held:
            questions.overtake(upload)
            day_files.accepted(upload)
        record(
            upload.user, gettext_noop("File checked"), upload, after={"state": upload.state, **_told(upload)}
        )


def _store(upload: Upload, reading: readers.Reading, known: Known) -> Iterator[Message]:
    """Yields the notes to show beside the file."""
    if _is_the_markets_requests(upload):
        yield from market_requests.store(upload, reading, known)
    elif upload.day:
        yield from day_files.store(upload, reading, known)
    elif upload.delivery:
        yield from expiry_files.store(upload, reading, known)
    elif upload.kind == kinds.CLIENTS:
        upload.changes = clients.register(upload.broker, reading, by_staff=upload.user.is_staff)
    else:
        rows.insert(upload, reading, known)
        ClearingLock.take()
        day = day_of(upload.taken_at or upload.received_at)
        statement, notes = statements.register(upload, day, since=day)
        statements.put_in_force(statement)
        calls.note_met()
        yield from notes


def _told(upload: Upload) -> dict[str, Any]:
    changed = upload.changes.get("changed") if upload.kind == kinds.CLIENTS else upload.changes.get("count")
    return {
        "rows": upload.rows,
        "replaces": upload.replaces_id,
        "changed": changed,
        "retimed": upload.retimed,
    }


def _check(table: Table, upload: Upload) -> None:
    if _is_the_markets_requests(upload):
        market_requests.check(table)
    elif upload.day:
        day_files.check(table, upload)
    else:
        times.check(table, upload)


@transaction.atomic
def confirm(upload: Upload, user: Any) -> None:
    """Let a doubted file count, or a positions file replace the earlier one. Repeating it does no harm."""
    if questions.of(upload).doubts:
        return _take_doubted(upload, user)
    if upload.delivery is None or upload.kind != kinds.POSITIONS:
        raise Refused(Message("This file does not await confirmation."))
    delivery = upload.delivery.locked()
    upload.refresh_from_db()
    if upload.state == State.ACCEPTED:
        return
    if not Upload.objects.select_for_update(no_key=True).filter(pk=upload.pk, state=State.PENDING):
        raise Refused(Message("This file does not await confirmation."))
    gates.require(delivery, Delivery.State.OPEN)
    Upload.objects.filter(pk=upload.replaces_id or 0).update(state=State.REPLACED)
    upload.state, upload.confirmed = State.ACCEPTED, True
    upload.save(update_fields=["state", "confirmed"])
    record(user, gettext_noop("Confirmed a replacement"), upload, after=_told(upload))


def _take_doubted(upload: Upload, user: User) -> None:
    """It is checked again, since other files may have come while it waited."""
    if Upload.objects.filter(pk=upload.pk, state=State.PENDING).update(state=State.QUEUED, confirmed=True):
        queue.enqueue(CHECK_JOB, upload, user, total=3, upload_id=upload.pk)
        record(
            user,
            gettext_noop("Confirmed a doubted file"),
            upload,
            after={"doubts": questions.of(upload).doubts},
        )
    elif not Upload.objects.filter(pk=upload.pk, confirmed=True).exists():
        raise Refused(Message("This file does not await confirmation."))


@transaction.atomic
def discard(upload: Upload, user: Any) -> None:
    """Drop a file that awaits confirmation, or any file of a day that is still open.

    Staff may also drop one whose check has crashed for good.
    """
    if upload.day:
        days.locked(upload.day)
        if upload.kind == kinds.REQUESTS and upload.state == State.ACCEPTED:
            raise Refused(Message("Requests are never erased. Withdraw one with a quantity of zero."))
        counting = (State.QUEUED, State.PENDING, State.ACCEPTED)
        if Upload.objects.filter(pk=upload.pk, state__in=counting).update(state=State.DISCARDED):
            record(user, gettext_noop("Discarded a file"), upload.day, after={"file": upload.pk})
        return
    stuck = user.is_staff and queue.jobs_of(upload).filter(state=Job.State.FAILED).exists()
    if not Upload.objects.filter(pk=upload.pk, state=State.QUEUED if stuck else State.PENDING).update(
        state=State.DISCARDED
    ):
        raise Refused(Message("This file does not await confirmation."))
    record(user, gettext_noop("Discarded"), upload)
