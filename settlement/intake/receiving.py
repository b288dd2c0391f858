"""Take a file in: keep it at once, check it in a job, and accept it whole or not at all."""

from collections.abc import Iterator
from datetime import datetime
from itertools import repeat
from typing import Any

from django.db import transaction
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_noop

from settlement.book import clients
from settlement.expiry import gates, requests, sources
from settlement.files import kinds, readers
from settlement.files.known import Known
from settlement.intake import changes, originals
from settlement.models import Broker, CashRow, Delivery, HoldingRow, LotRow, PriceRow, Upload
from settlement.rules.values import Lot
from tahvil.database import insert_rows
from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.message import Message, Problem, Refused, listing
from tahvil.tables.reader import Table
from tahvil.trail.chain import record

CHECK_JOB = gettext_noop("Checking the file")
State = Upload.State
_TABLES: dict[str, Any] = {
    kinds.POSITIONS: LotRow,
    kinds.HOLDINGS: HoldingRow,
    kinds.HOLDINGS_2: HoldingRow,
    kinds.CASH: CashRow,
    kinds.CASH_2: CashRow,
    kinds.PRICES: PriceRow,
}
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
) -> Upload:
    """It counts from its arrival, however long the queue. The caller vouches that `user` acts for `broker`.

    `received_at` is for a caller that read the server's clock earlier; it never comes from the sender.
    """
    received_at = received_at or timezone.now()
    reason = reason if user.is_staff else ""  # a reason marks staff's file, whose typed times are trusted
    digest = originals.keep(data)
    with transaction.atomic():
        delivery = delivery.locked() if delivery and kind != kinds.CLIENTS else None
        gates.check_sender(kind, delivery, broker, user, reason)
        upload = Upload.objects.create(
            kind=kind,
            delivery=delivery,
            broker=broker,
            user=user,
            reason=reason,
            name=originals.file_name(name),
            sha256=digest,
            received_at=received_at,
            complete=complete and kind in (kinds.HOLDINGS_2, kinds.CASH_2),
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


def known_for(upload: Upload) -> Known:
    if upload.delivery is None:
        return clients.known(broker=upload.broker)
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
            Upload.objects.filter(pk=waiting.pk, state=State.QUEUED).update(
                state=State.REFUSED, problems=problems
            )
        except Exception:
            if waiting == upload:
                raise  # an earlier file's crash is its own job's to report


def _take(upload: Upload, job: Job) -> None:
    data = originals.read(upload.sha256)
    job.progress(1)
    reading = readers.read(
        upload.kind, data, upload.name, known_for(upload), lambda table: _check_times(table, upload)
    )
    table = reading.table
    job.progress(2)
    with transaction.atomic():
        if not Upload.objects.select_for_update(no_key=True).filter(pk=upload.pk, state=State.QUEUED):
            return
        upload.rows, upload.state = len(table.rows), State.ACCEPTED
        upload.totals = {name: sum(table.values[name]) for name in _SUMMED if name in table.headings}
        notes = list(_store(upload, reading))
        upload.notes = [note.to_json() for note in (*table.notes, *map(Problem, notes))]
        upload.save(update_fields=["state", "rows", "totals", "notes", "replaces", "changes", "retimed"])
        record(
            upload.user, gettext_noop("File checked"), upload, after={"state": upload.state, **_told(upload)}
        )


def _told(upload: Upload) -> dict[str, Any]:
    changed = upload.changes.get("changed") if upload.kind == kinds.CLIENTS else upload.changes.get("count")
    return {
        "rows": upload.rows,
        "replaces": upload.replaces_id,
        "changed": changed,
        "retimed": upload.retimed,
    }


def _check_times(table: Table, upload: Upload) -> None:
    """Nothing can have happened after the file that reports it arrived."""
    trusted = upload.kind == kinds.REQUESTS and upload.reason
    name = "submitted_at" if trusted else "opened_at"
    if max(filter(None, table.values.get(name, ())), default=upload.received_at) > upload.received_at:
        for row, when in table.each(name):
            if when and when > upload.received_at:
                table.refuse(Message("%(when)s is in the future.", when=when), row, name)


def _store(upload: Upload, reading: readers.Reading) -> Iterator[Message]:
    """Yields the notes to show beside the file."""
    values = reading.table.values
    if upload.delivery is None:
        assert upload.broker
        upload.changes = clients.register(upload.broker, reading)
    elif upload.kind == kinds.REQUESTS:
        assert upload.broker
        if any(values["submitted_at"]) and not upload.reason:
            yield Message(
                "The times in the file are not used: its requests count from %(when)s, when it arrived.",
                when=upload.received_at,
            )
        rows = [
            row._replace(submitted_at=(upload.reason and row.submitted_at) or upload.received_at)
            for row in reading.rows()
        ]
        requests.store(upload.delivery.locked(), upload.broker, upload.user, rows, upload.reason, upload)
        yield from requests.late_notes(upload.delivery, rows)
    else:
        names = reading.row_type._fields
        insert_rows(
            _TABLES[upload.kind],
            ("upload", *names),
            zip(repeat(upload.pk), *(values[name] for name in names)),
        )
        _replace(upload, reading)
        if upload.replaces and not upload.broker and "client" in values:
            before = (
                _TABLES[upload.kind].objects.filter(upload=upload.replaces).values_list("client", flat=True)
            )
            if dropped := sorted(set(before) - set(values["client"])):
                yield Message(
                    "This file replaces the whole of the earlier one, which also named: %(clients)s. "
                    "Their earlier figures no longer count.",
                    clients=listing(dropped),
                )


def _replace(upload: Upload, reading: readers.Reading) -> None:
    """A broker sees what its new positions file changes before that file counts."""
    assert upload.delivery
    siblings = upload.delivery.uploads.filter(kind=upload.kind, broker=upload.broker).exclude(pk=upload.pk)
    if upload.kind == kinds.POSITIONS:
        upload.totals = changes.totals(
            *(reading.table.values[name] for name in ("symbol", "side", "quantity"))
        )
    upload.delivery.locked()
    if siblings.filter(id__gt=upload.pk, state__in=(State.ACCEPTED, State.PENDING)).exists():
        upload.state = State.REPLACED  # a later file overtook this one, after a crash
        return
    siblings.filter(state=State.PENDING).update(state=State.DISCARDED)
    upload.replaces = siblings.filter(state=State.ACCEPTED).first()
    if upload.replaces and upload.kind == kinds.POSITIONS:
        upload.changes = changes.compare(sources.rows(LotRow, Lot, upload=upload.replaces), reading.rows())
        upload.retimed = upload.changes["retimed"]
        if not upload.confirmed:
            upload.state = State.PENDING
            return
    siblings.filter(state=State.ACCEPTED).update(state=State.REPLACED)


@transaction.atomic
def confirm(upload: Upload, user: Any) -> None:
    """Let a positions file replace the broker's earlier one. Repeating it does no harm."""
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


@transaction.atomic
def discard(upload: Upload, user: Any) -> None:
    """Drop a file that awaits confirmation. Staff may also drop one whose check has crashed for good."""
    stuck = user.is_staff and queue.jobs_of(upload).filter(state=Job.State.FAILED).exists()
    if not Upload.objects.filter(pk=upload.pk, state=State.QUEUED if stuck else State.PENDING).update(
        state=State.DISCARDED
    ):
        raise Refused(Message("This file does not await confirmation."))
    record(user, gettext_noop("Discarded"), upload)
