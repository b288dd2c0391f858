"""The lots that settle an expiry: the book's where its trades are cleared here, else the brokers' files'.

The book's are worked out once for each close, file, transfer or correction, and stored for the pages.
To read lots, call `refresh` once and keep its `LotSource`. To ask only whose they are, call `is_cleared`.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import chain
from typing import Any

from django.db import transaction
from django.db.models import Func, QuerySet, Subquery, Sum

from settlement.book import positions
from settlement.files import kinds
from settlement.models import (
    BookLot,
    Broker,
    Client,
    ClientResult,
    Closing,
    Comparison,
    Correction,
    Delivery,
    Exercise,
    LotRow,
    PositionTransfer,
    Reversal,
    Upload,
)
from settlement.rules.day.results import Pledge
from settlement.rules.values import LONG, Lot
from tahvil.database import insert_rows
from tahvil.hashing import digest, plain, sha256
from tahvil.persian.dates import Day

PLEDGES = Comparison.PLEDGES


@dataclass(frozen=True)
class LotSource:
    """Where one expiry's lots come from. Its methods only read. With no broker, they give everyone's."""

    delivery: Delivery
    mark: str = ""  # stands for the book's lots; empty where the brokers' files give them

    @property
    def cleared(self) -> bool:
        return bool(self.mark)

    def lots(self, broker: Broker | None = None) -> QuerySet[Any]:
        if self.cleared:
            lots = BookLot.objects.filter(delivery=self.delivery)
            return lots.filter(broker=broker.code) if broker else lots
        files = self.delivery.uploads.filter(kind=kinds.POSITIONS, state=Upload.State.ACCEPTED)
        own = files.filter(broker=broker) if broker else files
        return LotRow.objects.filter(upload__in=own.values("pk"))

    def positions(self, broker: Broker | None) -> QuerySet[Any, Any]:
        """Sum the lots by client and symbol."""
        summed = self.lots(broker).values("client", "symbol", "side").annotate(position=Sum("quantity"))
        return summed.order_by("client", "symbol")

    def requestable(self, broker: Broker | None) -> QuerySet[Any, Any]:
        """Return the positions that take requests: an option's holders, and both sides of a future."""
        found = self.positions(broker)
        return found.filter(side=LONG) if self.delivery.expiry.product.is_option else found


def refresh(delivery: Delivery) -> LotSource:
    """Choose the expiry's source of lots. If the book has moved, this first stores its lots again."""
    hashes = {code: one.lots_hash for code, one in refresh_comparisons(delivery).items() if code != PLEDGES}
    if not hashes:
        return LotSource(delivery)
    empty = _hash([])
    return LotSource(delivery, digest([(code, own) for code, own in hashes.items() if own != empty]))


def is_cleared(delivery: Delivery) -> bool:
    """Tell whether the book's lots settle this expiry. It writes nothing."""
    stored = Comparison.objects.filter(delivery=delivery).values_list("broker", flat=True)
    if not delivery.notice_run_id:
        if (now := source(delivery.expiry.last_trading_day)) is None:
            return False
        if not (stored := stored.filter(basis=now.fingerprint)):
            return positions.is_cleared(delivery.expiry)
    return any(broker != PLEDGES for broker in stored)


@dataclass(frozen=True)
class Source:
    """The last close up to the expiry, and the files loaded for the days after it."""

    closing: Closing | None
    loaded: list[Upload]
    brokers: int  # a new one needs a row of its own
    changes: tuple[Any, ...] = ()  # stands for the corrections, transfers and exercises approved so far

    @property
    def fingerprint(self) -> str:
        files = [file.pk for file in self.loaded]
        return digest([self.closing and self.closing.pk, files, self.brokers, self.changes])

    @property
    def day(self) -> Day:
        return max(one.day.day for one in (self.closing, *self.loaded) if one)


def source(last_day: Day) -> Source | None:
    """None where daily clearing has nothing to say."""
    loaded = list(positions.loaded(last_day).select_related("day").defer("problems", "notes"))
    if (closing := Closing.latest(day__lte=last_day)) is None and not loaded:
        return None
    [(brokers, *changes)] = _counts()
    return Source(closing, loaded, brokers, tuple(changes))


def _counts() -> QuerySet[Any]:
    """Of the brokers, and of the corrections, transfers and exercises that have an effective day."""
    count = Func("id", function="COUNT")
    approved = (
        Subquery(model.objects.exclude(day=None).order_by().values_list(count))
        for model in (Correction, PositionTransfer, Exercise)
    )
    return Broker.objects.order_by().values_list(count, *approved)


def _other_blocks(delivery: Delivery, closing: Closing | None, own: set[str]) -> list[tuple[str, str, int]]:
    """Client, asset, and the certificates that back calls of other expiries."""
    assets = set(delivery.expiry.deliverables.values_list("symbol", flat=True))
    blocked: Counter[tuple[str, str]] = Counter()
    for pledges in closing.accounts.exclude(pledges=[]).values_list("pledges", flat=True) if closing else ():
        for client, symbol, asset, certificates in map(Pledge._make, pledges):
            if symbol not in own and asset in assets:
                blocked[client, asset] += certificates
    return [(*key, certificates) for key, certificates in sorted(blocked.items())]


def brokers_of(delivery: Delivery) -> dict[str, str]:
    """Return each client's broker. In a reversed expiry, one that has moved since keeps the one it had."""
    judged = Reversal.objects.filter(delivery=delivery).values("first__run")
    then = ClientResult.objects.filter(run__in=judged).order_by().values_list("client", "broker")
    return dict(Client.objects.order_by().values_list("code", "broker__code")) | dict(then)


def refresh_comparisons(delivery: Delivery, now: Source | None = None) -> dict[str, Comparison]:
    """Store the book's lots again if the book has moved, and return the comparisons by broker code.

    An expiry that is not cleared here has only PLEDGES, or nothing. Notices freeze what is stored.
    """
    stored = Comparison.objects.filter(delivery=delivery).defer("implied").order_by("broker")
    if delivery.notice_run_id:
        return {one.broker: one for one in stored}
    if (now := now or source(delivery.expiry.last_trading_day)) is None:
        return {}
    current = stored.filter(basis=now.fingerprint)
    if found := {one.broker: one for one in current}:
        return found
    own = set(delivery.expiry.series.values_list("symbol", flat=True))
    blocks = _other_blocks(delivery, now.closing, own)
    shared = {"delivery": delivery, "basis": now.fingerprint}
    new = [Comparison(broker=PLEDGES, implied=blocks, empty=not blocks, **shared)]
    lots: dict[str, list[Lot]] = defaultdict(list)
    if positions.is_cleared(delivery.expiry):
        brokers = brokers_of(delivery)
        for lot in positions.open_lots(own, delivery.expiry.last_trading_day):
            lots[brokers[lot.client]].append(lot)
        new += (
            Comparison(broker=code, implied=[], lots_hash=_hash(lots[code]), empty=not lots[code], **shared)
            for code in Broker.objects.values_list("code", flat=True)
        )
    with transaction.atomic():
        if delivery.locked().notice_run_id or current.exists():  # another process was first
            return {one.broker: one for one in stored.all()}
        stored.delete()
        BookLot.objects.filter(delivery=delivery).delete()
        rows = chain.from_iterable(map((delivery.pk, code).__add__, own) for code, own in lots.items())
        insert_rows(BookLot, ("delivery", "broker", *Lot._fields), rows)
        Comparison.objects.bulk_create(new)
        return {one.broker: one for one in current.all()}


def _hash(lots: list[Lot]) -> str:
    rows = [(client, symbol, side, count, when.timestamp()) for client, symbol, side, count, when in lots]
    return sha256(plain(rows))


# Released names.


def comparisons(delivery: Delivery, now: Source | None = None) -> dict[str, Comparison]:
    return refresh_comparisons(delivery, now)


def mark(delivery: Delivery) -> str:
    return refresh(delivery).mark


def of(delivery: Delivery, broker: Broker | None = None, cleared: bool | None = None) -> QuerySet[Any]:
    return (LotSource(delivery) if cleared is False else refresh(delivery)).lots(broker)
