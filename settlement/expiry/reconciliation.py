"""Compare brokers' position files for an expiry with the lots that trades imply.

The work is stored: the implied lots once for each close or trades file, a comparison once for each upload.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

from django.db import transaction

from settlement.day import days, files, sources
from settlement.expiry.sources import rows
from settlement.files import kinds
from settlement.models import (
    Broker,
    Client,
    Closing,
    Comparison,
    DayFile,
    Delivery,
    HoldingRow,
    LotRow,
    Upload,
)
from settlement.rules.day import lots, prices, records
from settlement.rules.day.results import FINAL, Pledge
from settlement.rules.values import Holding, Lot
from tahvil.hashing import digest
from tahvil.persian.dates import Day

_KEPT = 200  # differences, for each broker
_PLEDGES, _NO_FILE = "", "none"


@dataclass(frozen=True)
class Source:
    """The last close up to the expiry, and the files loaded for the days after it."""

    closing: Closing | None
    loaded: list[DayFile]
    brokers: int  # a new one needs a row of its own

    @property
    def fingerprint(self) -> str:
        return digest([self.closing and self.closing.pk, [file.pk for file in self.loaded], self.brokers])

    @property
    def day(self) -> Day:
        return max(one.day.day for one in (self.closing, *self.loaded) if one)


@dataclass(frozen=True)
class Report:
    day: Day  # trades are loaded up to this day
    complete: bool  # which is the last trading day
    tracked: bool  # False: only the pledges are known
    brokers: list[Comparison]  # those that have filed
    unfiled: list[str]  # brokers with lots and no file
    pledges: Comparison | None
    marked_at: int | None  # the last day's final price, if the delivery's has since changed

    @property
    def count(self) -> int:
        return sum(one.count for one in self.brokers)


def _source(last_day: Day) -> Source:
    loaded = DayFile.objects.filter(
        state=DayFile.State.ACCEPTED,
        kind__in=(kinds.TRADES, kinds.POSITIONS),
        day__in=days.open_days().filter(day__lte=last_day),
    )
    recent = loaded.select_related("day").defer("problems", "notes").order_by("id")
    return Source(Closing.latest(day__lte=last_day), list(recent), Broker.objects.count())


def _implied(delivery: Delivery, source: Source) -> dict[str, Any]:
    """Lots for every broker; or for none, if daily clearing has never seen this expiry."""
    own = set(delivery.expiry.series.values_list("symbol", flat=True))
    quoted = source.closing and source.closing.quotes.filter(symbol__in=own).exists()
    opening = list(source.closing.carry().lots) if source.closing and quoted else []
    for file in source.loaded:
        if file.kind == kinds.POSITIONS:
            opening += files.rows_in([file.pk], files.known_on(file.day.day))
    opening = [lot for lot in opening if lot.symbol in own]
    trades = files.trades_in([file.pk for file in source.loaded], symbol__in=own)
    blocks = _other_blocks(delivery, source.closing, own)
    if not (quoted or opening or trades):
        return {_PLEDGES: blocks}
    brokers = dict(Client.objects.order_by().values_list("code", "broker__code"))
    found: dict[str, Any] = {code: [] for code in Broker.objects.values_list("code", flat=True)}
    for row in records.lots_to_json(lots.after(opening, prices.in_order(trades))):
        found[brokers[row[0]]].append(row)
    return {**found, _PLEDGES: blocks}


def _other_blocks(delivery: Delivery, closing: Closing | None, own: set[str]) -> list[tuple[str, str, int]]:
    """Client, asset, and the certificates that back calls of other expiries."""
    assets = set(delivery.expiry.deliverables.values_list("symbol", flat=True))
    blocked: Counter[tuple[str, str]] = Counter()
    for pledges in closing.accounts.values_list("pledges", flat=True) if closing else ():
        for client, symbol, asset, certificates in map(Pledge._make, pledges):
            if symbol not in own and asset in assets:
                blocked[client, asset] += certificates
    return [(*key, certificates) for key, certificates in sorted(blocked.items())]


def _unpledged(blocks: list[Any], uploads: list[int]) -> list[tuple[str, int, int]]:
    """Client, blocked and pledged. A later file's rows replace a client's earlier ones, as at the expiry."""
    pledged: dict[str, int] = {}
    for upload in uploads if blocks else ():
        own: Counter[str] = Counter()
        assets = set(
            Upload.objects.filter(pk=upload).values_list("delivery__expiry__deliverables__symbol", flat=True)
        )
        for row in rows(HoldingRow, Holding, upload=upload):
            own[row.client] += row.pledged * (row.asset in assets)
        pledged |= own
    blocked: Counter[str] = Counter()
    for client, _, certificates in blocks:
        blocked[client] += certificates
    return [
        (code, count, pledged.get(code, 0)) for code, count in blocked.items() if count > pledged.get(code, 0)
    ]


def _compare(stored: Comparison, uploads: list[int]) -> None:
    wanted = ",".join(map(str, uploads)) or _NO_FILE
    if stored.compared_with == wanted:
        return
    # Its row is gone if a newer basis has just replaced it; the next page shows that one.
    row = Comparison.objects.filter(pk=stored.pk)
    if (implied := row.values_list("implied", flat=True).first()) is None:
        return
    found: list[Any] = []
    if uploads and stored.broker == _PLEDGES:
        found = _unpledged(implied, uploads)
    elif uploads:
        found = lots.differences(records.lots_from_json(implied), rows(LotRow, Lot, upload__in=uploads))
    stored.compared_with, stored.count, stored.rows = wanted, len(found), found[:_KEPT]
    row.update(compared_with=wanted, count=stored.count, rows=stored.rows)


def _stored(delivery: Delivery, source: Source) -> dict[str, Comparison]:
    own = Comparison.objects.filter(delivery=delivery).defer("implied")
    current = own.filter(basis=source.fingerprint).order_by("broker")
    if found := {one.broker: one for one in current}:
        return found
    new = [
        Comparison(
            delivery=delivery, basis=source.fingerprint, broker=code, implied=implied, empty=not implied
        )
        for code, implied in sorted(_implied(delivery, source).items())
    ]
    with transaction.atomic():
        delivery.locked()
        own.exclude(basis=source.fingerprint).delete()
        Comparison.objects.bulk_create(new, ignore_conflicts=True)
        return {one.broker: one for one in current.all()}


def _stale_mark(delivery: Delivery, closing: Closing | None) -> int | None:
    if closing is None or delivery.expiry.product.is_option:
        return None
    final = closing.quotes.filter(source=FINAL, symbol__in=delivery.expiry.series.values("symbol")).first()
    return final.price if final and final.price != sources.final_price(delivery.expiry) else None


def report(delivery: Delivery, broker: Broker | None = None) -> Report | None:
    """For one broker, or for staff. None where daily clearing has nothing to say of this expiry."""
    last_day = delivery.expiry.last_trading_day
    source = _source(last_day)
    if not (source.closing or source.loaded):
        return None
    stored = _stored(delivery, source)
    pledges = stored.pop(_PLEDGES)
    uploads = defaultdict(list)
    accepted = delivery.uploads.filter(
        state=Upload.State.ACCEPTED, kind__in=(kinds.POSITIONS, kinds.HOLDINGS, kinds.HOLDINGS_2)
    )
    for pk, code in accepted.order_by("kind").values_list("id", "broker__code"):
        uploads[code or _PLEDGES].append(pk)
    if broker is None:
        _compare(pledges, uploads[_PLEDGES])
    if not stored and (broker or not pledges.count):
        return None
    shown = [one for code, one in stored.items() if broker is None or code == broker.code]
    for one in shown:
        _compare(one, uploads[one.broker])
    return Report(
        source.day,
        source.day == last_day,
        bool(stored),
        [one for one in shown if uploads[one.broker]],
        [one.broker for one in shown if not (uploads[one.broker] or one.empty)],
        None if broker else pledges,
        None if broker else _stale_mark(delivery, source.closing),
    )


def prepare() -> None:
    """Do the work for every expiry that is taking files, so that no page waits for it."""
    for delivery in Delivery.objects.filter(state__in=(Delivery.State.OPEN, Delivery.State.CLOSED)):
        report(delivery)
