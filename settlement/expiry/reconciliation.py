"""Brokers' position files confirm the book's lots. A difference must be resolved before notices go out."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.utils.translation import gettext_noop

from settlement.book.reference_prices import final_price
from settlement.expiry import book_lots, gates
from settlement.expiry.book_lots import PLEDGES
from settlement.expiry.sources import rows
from settlement.files import kinds
from settlement.models import (
    BookLot,
    Broker,
    Closing,
    Comparison,
    Delivery,
    HoldingRow,
    LotConfirmation,
    LotRow,
    Upload,
)
from settlement.rules.day import lots
from settlement.rules.day.results import FINAL
from settlement.rules.expiry.inputs import DOLLARS
from settlement.rules.values import Holding, Lot
from tahvil.message import Message, Refused
from tahvil.persian.dates import Day
from tahvil.trail.chain import record

_KEPT = 200  # differences, for each broker
_NO_FILE = "none"


@dataclass(frozen=True)
class Report:
    day: Day  # trades are loaded up to this day
    complete: bool  # which is the last trading day
    tracked: bool  # False: only the pledges are known
    brokers: list[Comparison]  # those that have filed
    unfiled: list[str]  # brokers with lots that have neither sent a file nor confirmed them
    pledges: Comparison | None
    marked_at: int | None  # the last day's final price, if the delivery's has since changed
    confirmations: dict[str, LotConfirmation] = field(
        default_factory=dict
    )  # those that still hold, by broker
    seen: dict[str, str] = field(default_factory=dict)  # what a confirmation would be about, by broker

    @property
    def count(self) -> int:
        return sum(one.count for one in self.brokers)

    @property
    def unresolved(self) -> list[Comparison]:
        return [one for one in self.brokers if one.count and one.broker not in self.confirmations]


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
        stored.rows = list(map(tuple, stored.rows))
        return
    # Its row is gone if a newer basis has just replaced it; the next page shows that one.
    row = Comparison.objects.filter(pk=stored.pk)
    if (implied := row.values_list("implied", flat=True).first()) is None:
        return
    found: list[Any] = []
    if uploads and stored.broker == PLEDGES:
        found = _unpledged(implied, uploads)
    elif uploads:
        found = lots.differences(
            rows(BookLot, Lot, delivery=stored.delivery_id, broker=stored.broker),
            rows(LotRow, Lot, upload__in=uploads),
        )
    stored.compared_with, stored.count, stored.rows = wanted, len(found), found[:_KEPT]
    row.update(compared_with=wanted, count=stored.count, rows=stored.rows)


def _stale_mark(delivery: Delivery, closing: Closing | None) -> int | None:
    if closing is None or delivery.expiry.product.is_option:
        return None
    final = closing.quotes.filter(source=FINAL, symbol__in=delivery.expiry.series.values("symbol")).first()
    if final is None:
        return None
    now = final_price(delivery.expiry)
    if now is None and delivery.expiry.spec.final_price != DOLLARS:  # the day itself gave it
        now = delivery.preview.reference_price if delivery.preview else final.price
    return final.price if final.price != now else None


def _seen(one: Comparison) -> str:
    return f"{one.lots_hash}:{one.compared_with}"


def report(delivery: Delivery, broker: Broker | None = None) -> Report | None:
    """For one broker, or for staff. None where daily clearing has nothing to say of this expiry."""
    last_day = delivery.expiry.last_trading_day
    if (source := book_lots.source(last_day)) is None or not (
        stored := book_lots.refresh_comparisons(delivery, source)
    ):
        return None
    pledges = stored.pop(PLEDGES)
    uploads = defaultdict(list)
    accepted = delivery.uploads.filter(
        state=Upload.State.ACCEPTED, kind__in=(kinds.POSITIONS, kinds.HOLDINGS, kinds.HOLDINGS_2)
    )
    for pk, code in accepted.order_by("kind").values_list("id", "broker__code"):
        uploads[code or PLEDGES].append(pk)
    if broker is None:
        _compare(pledges, uploads[PLEDGES])
    if not stored and (broker or not pledges.count):
        return None
    shown = [one for code, one in stored.items() if broker is None or code == broker.code]
    for one in shown:
        _compare(one, uploads[one.broker])
    seen = {one.broker: _seen(one) for one in shown}
    words = delivery.confirmations.select_related("broker", "user").order_by("id")
    confirmed = {word.broker.code: word for word in words if seen.get(word.broker.code) == word.seen}
    return Report(
        source.day,
        source.day == last_day,
        bool(stored),
        [one for one in shown if uploads[one.broker]],
        [one.broker for one in shown if not (uploads[one.broker] or one.empty or one.broker in confirmed)],
        None if broker else pledges,
        None if broker else _stale_mark(delivery, source.closing),
        confirmed,
        seen,
    )


def holding_up(upload: Upload) -> int:
    """How many differences from the book in this file keep the notices from going out."""
    delivery = upload.delivery
    if upload.kind != kinds.POSITIONS or upload.state != Upload.State.ACCEPTED or delivery is None:
        return 0
    found = None if delivery.notice_run_id else report(delivery, upload.broker)
    return sum(one.count for one in found.unresolved) if found else 0


def seen_by(delivery: Delivery, broker: Broker) -> str:
    """Stands for the broker's lots and file as they are now. Empty where the expiry is not cleared here."""
    report(delivery, broker)
    stored = book_lots.refresh_comparisons(delivery).get(broker.code)
    return _seen(stored) if stored else ""


@transaction.atomic
def confirm(
    delivery: Delivery, broker: Broker, user: User, reason: str = "", seen: str | None = None
) -> None:
    """Record that the book's lots are right. Staff give their reason. `seen` is what the user was shown."""
    delivery = delivery.locked()
    gates.require(delivery, Delivery.State.OPEN, Delivery.State.CLOSED)
    if user.is_staff and not reason.strip():
        raise Refused(Message("Give a reason."))
    if not (now := seen_by(delivery, broker)):
        raise Refused(Message("This expiry's trades are not cleared here, so it runs on the brokers' files."))
    if seen not in (None, now):
        raise Refused(Message("The lots or the file have changed. Look at them again."))
    delivery.confirmations.create(broker=broker, user=user, seen=now, reason=reason if user.is_staff else "")
    action = (
        gettext_noop("Ruled that the book's lots stand")
        if user.is_staff
        else gettext_noop("Confirmed the lots")
    )
    record(user, action, delivery, after={"broker": broker.code, "reason": reason})


def prepare() -> list[tuple[Delivery, Report]]:
    """Do the work for every expiry that is taking files, so that no page waits for it."""
    states = Delivery.State.OPEN, Delivery.State.CLOSED
    taking_files = Delivery.objects.filter(state__in=states).select_related("expiry__product")
    return [(delivery, found) for delivery in taking_files if (found := report(delivery))]
