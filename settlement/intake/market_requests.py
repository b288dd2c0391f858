"""Requests in one file for the whole market, whatever their expiries and brokers."""

from collections import defaultdict
from collections.abc import Iterator

from contracts.calendar import deadlines_of
from contracts.models import Series
from settlement.book import clients
from settlement.expiry import gates, requests, steps
from settlement.files.known import Known
from settlement.files.readers import Reading
from settlement.intake import repeated_requests
from settlement.models import (
    Broker,
    Delivery,
    Upload,
)
from settlement.rules.expiry.inputs import Request
from tahvil.message import Message, Refused
from tahvil.tables.reader import Table


def known() -> Known:
    return clients.known(Series.objects.filter(delisted_on=None).values_list("symbol", flat=True))


def check(table: Table, upload: Upload | None = None) -> None:
    """Refuse requests for an expiry that is judged. A row that the inbox has already taken is none."""
    taken = repeated_requests.first_times(upload, table).taken if upload else set()
    judged = Series.objects.filter(
        expiry__delivery__notice_run__isnull=False, symbol__in=set(filter(None, table.values["symbol"]))
    )
    late = set(judged.values_list("symbol", flat=True))
    for row, symbol in table.each("symbol"):
        if symbol in late and row not in taken:
            table.refuse(Message("Notices for this expiry are already out."), row, "symbol")


def store(upload: Upload, reading: Reading, known: Known) -> Iterator[Message]:
    """Each goes to its expiry, as from its client's broker. Only with a reason are times trusted."""
    expiry_of = dict(Series.objects.order_by().values_list("symbol", "expiry"))
    split: dict[int, list[Request]] = defaultdict(list)
    first = repeated_requests.first_times(upload, reading.table)
    for number, row in zip(reading.table.rows, reading.rows(), strict=True):
        if number not in first.taken:
            when = row.submitted_at if upload.reason else first.times.get(number, upload.received_at)
            split[expiry_of[row.symbol]].append(row._replace(submitted_at=when))
    if first.taken:
        yield Message("%(count)s of these requests came before, and keep that time.", count=len(first.taken))
    brokers = Broker.objects.in_bulk(field_name="code")
    deliveries = [one.locked() for one in steps.ensure_deliveries().filter(expiry__in=split).order_by("id")]
    yield from requests.untrusted_times(upload, reading.table.values["submitted_at"])
    for delivery in deliveries:
        gates.require(delivery, Delivery.State.LISTED, Delivery.State.OPEN, Delivery.State.CLOSED)
        if delivery.expiry.practice:
            raise Refused(Message("A practice expiry takes its requests on its own page."))
        untimed = min(upload.received_at, deadlines_of(delivery.expiry).requests)
        timed = [row._replace(submitted_at=row.submitted_at or untimed) for row in split[delivery.expiry_id]]
        for code in sorted({str(known.broker_of(row.client)) for row in timed}):
            own = [row for row in timed if known.broker_of(row.client) == code]
            requests.store(delivery, brokers[code], upload.user, own, upload.reason, upload)
        yield from requests.late_notes(delivery, timed)
        yield from requests.cautions(delivery, None, timed)
