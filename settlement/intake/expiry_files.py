"""What accepting one of an expiry's files does."""

from collections.abc import Iterator

from settlement.book import calls, reservations, statements
from settlement.expiry import requests, sources
from settlement.files import kinds, readers
from settlement.files.known import Known
from settlement.intake import changes, rows
from settlement.models import ClearingLock, Delivery, LotRow, Upload
from settlement.rules.values import Lot
from tahvil.message import Message, listing
from tahvil.persian.dates import Day

State = Upload.State


def day_of_kind(delivery: Delivery, kind: str) -> Day:
    """The day that a statement of this kind speaks of."""
    first = delivery.expiry.product.is_option and kind in (kinds.HOLDINGS, kinds.CASH)
    return delivery.expiry.last_trading_day if first else reservations.final_day(delivery.expiry)


def store(upload: Upload, reading: readers.Reading, known: Known) -> Iterator[Message]:
    """Yields the notes to show beside the file."""
    assert upload.delivery
    values = reading.table.values
    if upload.kind == kinds.REQUESTS:
        assert upload.broker
        yield from requests.untrusted_times(upload, values["submitted_at"])
        timed = [
            row._replace(submitted_at=(upload.reason and row.submitted_at) or upload.received_at)
            for row in reading.rows()
        ]
        requests.store(upload.delivery.locked(), upload.broker, upload.user, timed, upload.reason, upload)
        yield from requests.late_notes(upload.delivery, timed)
        yield from requests.cautions(upload.delivery, upload.broker, timed)
        return
    rows.insert(upload, reading, known)
    _replace(upload, reading)
    if upload.kind not in statements.KINDS or upload.state != State.ACCEPTED:
        return
    if upload.replaces:
        before = (
            rows.TABLES[upload.kind].objects.filter(upload=upload.replaces).values_list("client", flat=True)
        )
        if dropped := sorted(set(before) - set(values["client"])):
            yield Message(
                "This file replaces the whole of the earlier one, which also named: %(clients)s. "
                "Their earlier figures no longer count.",
                clients=listing(dropped),
            )
    ClearingLock.take()
    day, since = day_of_kind(upload.delivery, upload.kind), upload.delivery.expiry.last_trading_day
    statement, notes = statements.register(upload, day, since, list(known.deliverables))
    statements.put_in_force(statement, upload.replaces)
    calls.note_met()
    yield from notes


def _replace(upload: Upload, reading: readers.Reading) -> None:
    """A broker sees what its new positions file changes before that file counts."""
    assert upload.delivery
    siblings = upload.delivery.uploads.filter(kind=upload.kind, broker=upload.broker).exclude(pk=upload.pk)
    if upload.kind == kinds.POSITIONS:
        upload.totals = changes.totals(
            *(reading.table.values[name] for name in ("symbol", "side", "quantity"))
        )
    intake_open = upload.delivery.locked().state == Delivery.State.OPEN
    if siblings.filter(id__gt=upload.pk, state__in=(State.ACCEPTED, State.PENDING)).exists():
        upload.state = State.REPLACED  # a later file overtook this one, after a crash
        return
    siblings.filter(state=State.PENDING).update(state=State.DISCARDED)
    upload.replaces = siblings.filter(state=State.ACCEPTED).first()
    if upload.replaces and upload.kind == kinds.POSITIONS:
        upload.changes = changes.compare(sources.rows(LotRow, Lot, upload=upload.replaces), reading.rows())
        upload.retimed = upload.changes["retimed"]
        if intake_open and not upload.confirmed:  # a later one only mends a difference from the book
            upload.state = State.PENDING
            return
    siblings.filter(state=State.ACCEPTED).update(state=State.REPLACED)
