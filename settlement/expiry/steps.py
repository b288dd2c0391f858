"""An expiry's steps up to its notices. finality.py has the rest."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext_noop

from contracts import catalogue
from contracts.models import Expiry, Series, SpecVersion
from settlement.book import dates, reservations
from settlement.expiry import (
    allocation,
    book_lots,
    exercise,
    gates,
    letters,
    means,
    reconciliation,
    sources,
    vaults,
)
from settlement.files import kinds
from settlement.models import (
    Acknowledgement,
    Broker,
    ClearingLock,
    Delivery,
    TradingDay,
    Upload,
    WaitingDetail,
)
from settlement.rules.expiry.requests import late_from
from settlement.rules.values import LONG, SHORT, gap
from tahvil.message import Message, Refused, listing, refuse_if
from tahvil.trail.chain import record

State = Delivery.State
NOTICED = gettext_noop("Issued notices")


def ensure_deliveries() -> QuerySet[Delivery]:
    """Create a delivery for each expiry that has none, and return them all. `contracts` cannot make them."""
    if new := Expiry.objects.filter(delivery=None).values_list("id", flat=True):
        Delivery.objects.bulk_create([Delivery(expiry_id=pk) for pk in new], ignore_conflicts=True)
    return Delivery.objects.select_related("expiry__product")


def deliveries() -> QuerySet[Delivery]:  # a released name
    return ensure_deliveries()


def begun_deliveries() -> QuerySet[Delivery]:
    return Delivery.objects.select_related("expiry__product").exclude(state=State.LISTED)


def without_history(found: QuerySet[Delivery]) -> QuerySet[Delivery]:
    """Leave out the shipped past months that this installation has neither cleared nor begun to settle."""
    history = catalogue.historic_expiries()
    if first := TradingDay.objects.order_by("day").first():
        history = history.filter(last_trading_day__lt=first.day)
    return found.exclude(state=State.LISTED, expiry__in=history)


def move(delivery: Delivery, state: str, user: User, action: str, **details: Any) -> None:
    before, delivery.state = delivery.state, state
    delivery.save()
    record(user, action, delivery, {"state": before}, {"state": state, **details})


def filed_positions(delivery: Delivery) -> dict[str, Counter[str]]:
    """Contracts by symbol and side, over the brokers' accepted files."""
    summed: dict[str, Counter[str]] = defaultdict(Counter)
    for totals in delivery.uploads.filter(kind=kinds.POSITIONS, state=Upload.State.ACCEPTED).values_list(
        "totals", flat=True
    ):
        for symbol, sides in totals.items():
            summed[symbol].update(sides)
    return dict(sorted(summed.items()))


def open_interest(series: Series) -> int:
    delivery = Delivery.objects.filter(expiry=series.expiry_id).exclude(state=State.FINAL).first()
    return max(filed_positions(delivery).get(series.symbol, {LONG: 0}).values()) if delivery else 0


def has_passed(delivery: Delivery, deadline: datetime | None) -> bool:
    return deadline is None or delivery.expiry.practice or timezone.now() >= late_from(deadline)


def require_fresh(delivery: Delivery) -> None:
    gates.require_files_settled(delivery)
    if not sources.is_fresh(delivery, exactly=True):
        raise Refused(Message("The preview is missing or out of date. Run the allocation again."))


@transaction.atomic
def open_intake(delivery: Delivery, user: User) -> None:
    delivery = delivery.locked()
    gates.require(delivery, State.LISTED)
    if not delivery.expiry.series.exists():
        raise Refused(Message("This expiry has no series. List them first."))
    if not (delivery.expiry.deliverables.exists() or delivery.expiry.product.is_on_future):
        raise Refused(Message("This expiry has no deliverables."))
    book_lots.refresh(delivery)
    move(delivery, State.OPEN, user, gettext_noop("Opened intake"))


@transaction.atomic
def close_intake(delivery: Delivery, user: User) -> None:
    """Locks the positions, and starts the allocation."""
    delivery = delivery.locked()
    gates.require(delivery, State.OPEN)
    if not has_passed(delivery, due := sources.deadlines(delivery).requests):
        raise Refused(
            Message("Brokers may send requests until %(due)s. Intake cannot close before that.", due=due)
        )
    gates.require_files_settled(delivery)
    filed = {} if book_lots.is_cleared(delivery) else filed_positions(delivery)
    refuse_if(found for symbol, sides in filed.items() if (found := gap(symbol, sides[LONG], sides[SHORT])))
    allocation.start(delivery, user)
    move(delivery, State.CLOSED, user, gettext_noop("Closed intake"))


@transaction.atomic
def reopen_intake(delivery: Delivery, user: User, reason: str) -> None:
    delivery = delivery.locked()
    gates.require(delivery, State.CLOSED)
    if not reason.strip():
        raise Refused(Message("Give a reason."))
    move(delivery, State.OPEN, user, gettext_noop("Reopened intake"), reason=reason)


@transaction.atomic
def set_price(
    delivery: Delivery,
    user: User,
    entered_price: int | None = None,
    price_reason: str = "",
    **dollars: Decimal | None,
) -> None:
    """Enter the reference price with a reason, or a future's three figures. The rest is cleared."""
    delivery = delivery.locked()
    gates.require(delivery, State.OPEN, State.CLOSED)
    after: dict[str, Any] = {name: dollars.get(name) for name in ("usd_per_tonne", "usd_buy", "usd_sell")}
    if any(value is not None and value <= 0 for value in (entered_price, *after.values())):
        raise Refused(Message("Prices and rates must be more than zero."))
    if entered_price and not price_reason.strip():
        raise Refused(Message("Give the reason for entering the reference price."))
    after |= {"entered_price": entered_price, "price_reason": price_reason if entered_price else ""}
    before = {name: getattr(delivery, name) for name in after}
    Delivery.objects.filter(pk=delivery.pk).update(**after)
    record(user, gettext_noop("Entered the price"), delivery, before, after)


def notice_obstacles(delivery: Delivery) -> Iterator[Message]:
    """A writer has no second chance, so notices wait for the first day's last deadline and its figures."""
    due = sources.deadlines(delivery)
    if not has_passed(delivery, last := max(due.asset, due.writer_cash, due.holder_cash)):
        yield Message("Clients have until %(due)s to provide the asset and cash.", due=last)
    source = book_lots.refresh(delivery)
    held = source.lots().values("client")
    tied = WaitingDetail.objects.filter(field=WaitingDetail.Field.SHAREHOLDER_CODE, client__code__in=held)
    if codes := list(tied.values_list("client__code", flat=True)):
        yield Message(
            "The shareholder codes of %(clients)s await staff. Decide on them first.", clients=listing(codes)
        )
    yield from vaults.obstacles(delivery)
    if options := [one.code for one in exercise.awaited(delivery.expiry)]:
        yield Message(
            "Exercise opens positions in this future, so it waits until %(options)s is final.",
            options=listing(options),
        )
    if not source.cleared:
        if delivery.expiry.product.is_on_future:
            if kinds.CASH not in _loaded(delivery):
                yield Message("Upload cash. If no one has any, send a file with headings alone.")
        elif not {kinds.HOLDINGS, kinds.CASH} <= _loaded(delivery):
            yield Message(
                "Upload both holdings and cash. If no one has any, send a file with headings alone."
            )
        return
    day, closed = means.judging_day(delivery, due, second=False), dates.last_closed()
    if closed is None or closed < day:
        yield Message("This expiry is judged from the book, after the close of %(day)s.", day=day)
    elif (report := reconciliation.report(delivery)) and (differing := report.unresolved):
        yield Message(
            "The position files of these brokers differ from the book: %(brokers)s. Each must send a new "
            "file or confirm the book's lots; or correct a trade, or record why the book stands.",
            brokers=listing(one.broker for one in differing),
        )


def _loaded(delivery: Delivery) -> set[str]:
    return set(
        delivery.uploads.filter(state=Upload.State.ACCEPTED, broker=None).values_list("kind", flat=True)
    )


def unstated(delivery: Delivery) -> list[Message]:
    """The statements that the first judging lacks. Staff may say on record that the book's figures stand."""
    due, loaded = sources.deadlines(delivery), _loaded(delivery)
    lacking = {
        kinds.CASH: Message(
            "No cash statement has been taken since %(due)s.", due=means.deadline(due, kinds.CASH, False)
        ),
        kinds.HOLDINGS: Message("No holdings statement has been taken since %(due)s.", due=due.asset),
    }
    if delivery.expiry.product.is_on_future:
        del lacking[kinds.HOLDINGS]
    return [
        words
        for kind, words in lacking.items()
        if kind not in loaded and not means.is_stated(kind, due, False)
    ]


@transaction.atomic
def issue_notices(delivery: Delivery, user: User, run_id: int, book_stands: str = "") -> None:
    """Send the notices out, and reserve what the covered contracts need.

    `run_id` is the preview that the user was looking at. `book_stands` is the reason why the book's figures
    stand, if no statement has come since the deadline.
    """
    delivery = delivery.locked()
    gates.require(delivery, State.CLOSED)
    run = delivery.preview
    # Frozen first: a change that is being approved either shows in the check below, or is refused.
    Expiry.objects.filter(pk=delivery.expiry_id).update(frozen=True)
    SpecVersion.objects.filter(pk=run and run.spec_id).update(frozen=True)
    ClearingLock.take()
    require_fresh(delivery)
    refuse_if(notice_obstacles(delivery))
    if (lacking := unstated(delivery)) and not book_stands.strip():
        raise Refused(*lacking, Message("Load one, or say why the book's figures stand."))
    if run.pk != run_id:
        raise Refused(Message("There is a newer preview. Look at it first."))
    day = means.judging_day(delivery, sources.deadlines(delivery), second=False)
    reservations.reserve(delivery, run, day, last=not delivery.expiry.product.is_option)
    delivery.notice_run = run
    letters.queue_letters(run, user, final=False)
    move(delivery, State.NOTICED, user, NOTICED, run=run.pk, **({"reason": book_stands} if lacking else {}))


@transaction.atomic
def acknowledge(delivery: Delivery, broker: Broker, user: User) -> None:
    run = Delivery.objects.get(pk=delivery.pk).notice_run
    if run is None or not run.letters.filter(broker=broker).exists():
        raise Refused(Message("There are no notices to acknowledge."))
    if Acknowledgement.objects.get_or_create(run=run, broker=broker, defaults={"user": user})[1]:
        record(
            user, gettext_noop("Acknowledged notices"), delivery, after={"broker": broker.code, "run": run.pk}
        )
