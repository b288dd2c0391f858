"""Open a day, enter its figures, discard it; and the order that days keep."""

from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext_noop

from contracts import symbols
from contracts.calendar import Calendar
from contracts.models import Series
from contracts.models.listing import closed_because
from settlement.files import kinds
from settlement.models import (
    ClearingLock,
    Closing,
    DayFile,
    EnteredFigure,
    Reopening,
    Session,
    TradingDay,
    Upload,
)
from tahvil.jobs.models import Job
from tahvil.message import Message, Refused
from tahvil.money import LARGEST
from tahvil.persian.dates import Day, day_of
from tahvil.trail.chain import record, subject_of

State, Kind = TradingDay.State, EnteredFigure.Kind


def open_days() -> QuerySet[TradingDay]:
    return TradingDay.objects.filter(state=State.OPEN).order_by("day")


def jobs_of(day: TradingDay) -> QuerySet[Job]:
    """Those of its close, and those that check its files."""
    files = [subject_of(Upload(pk=pk)) for pk in day.files.values_list("id", flat=True)]
    return Job.objects.filter(subject__in=[subject_of(day), *files])


def listed(day: Day) -> QuerySet[Series]:
    """The series that may trade on this day."""
    return (
        Series.objects.filter(expiry__last_trading_day__gte=day)
        .filter(Q(expiry__first_trading_day=None) | Q(expiry__first_trading_day__lte=day))
        .filter(Q(listed_on=None) | Q(listed_on__lte=day), Q(delisted_on=None) | Q(delisted_on__gte=day))
    )


def due_day() -> Day:
    """The day that staff most likely want to open."""
    last = TradingDay.objects.exclude(state=State.DISCARDED).first()
    calendar, today = Calendar(), day_of(timezone.now())
    if last:
        return calendar.after(last.day)
    return today if calendar.is_business_day(today) else calendar.after(today, -1)


def require_turn(day: Day, previous: Closing | None) -> None:
    """A business day may be left out only while no contract is open."""
    if reason := closed_because(day):
        raise Refused(reason)
    if previous and day <= previous.day.day:
        raise Refused(Message("Days close in order, and %(last)s is already closed.", last=previous.day.day))
    if previous and previous.carried and (due := Calendar().after(previous.day.day)) != day:
        raise Refused(
            Message(
                "Days close in order: %(due)s comes first. "
                "If the market was shut then, add it to the holidays.",
                due=due,
            )
        )


def locked(day: TradingDay) -> TradingDay:
    """A fresh copy of a day that is still open. Call it in a transaction."""
    ClearingLock.take()
    day = TradingDay.objects.get(pk=day.pk)
    if not day.is_open:
        raise Refused(Message("%(day)s is not open, so it cannot change.", day=day.day))
    return day


@transaction.atomic
def open_day(day: Day, user: User) -> TradingDay:
    """A day that is already there is returned as it is."""
    ClearingLock.take()
    if found := TradingDay.objects.filter(day=day).exclude(state=State.DISCARDED).first():
        return found
    if day > day_of(timezone.now()):
        raise Refused(Message("%(when)s is in the future.", when=day))
    if waiting := open_days().filter(day__lt=day).first():
        raise Refused(Message("Days close in order: close %(day)s first.", day=waiting.day))
    require_turn(day, Closing.latest())
    opened, _ = TradingDay.objects.update_or_create(day=day, defaults={"state": State.OPEN})
    record(user, gettext_noop("Opened a trading day"), opened)
    return opened


@transaction.atomic
def mark_whole(day: TradingDay, user: User) -> None:
    """Say that all of the day's files have been sent, so that the clock closes it."""
    if (day := locked(day)).ready_at is None:
        TradingDay.objects.filter(pk=day.pk).update(ready_at=timezone.now())
        record(user, gettext_noop("Said that the day's files are whole"), day)


@transaction.atomic
def discard(day: TradingDay, user: User) -> None:
    """For a day opened by mistake. Its files are kept, but no longer count."""
    day = locked(day)
    if Reopening.objects.filter(closing__day=day).exists():
        raise Refused(
            Message("This day's old figures still stand. Close it again, or withdraw the reopening.")
        )
    counting = (DayFile.State.QUEUED, DayFile.State.PENDING, DayFile.State.ACCEPTED)
    day.files.filter(state__in=counting).exclude(kind=kinds.REQUESTS, state=DayFile.State.ACCEPTED).update(
        state=DayFile.State.DISCARDED
    )
    day.figures.all().delete()
    Session.objects.filter(day=day).delete()
    day.state, day.ready_at = State.DISCARDED, None
    day.save()
    record(user, gettext_noop("Discarded"), day)


@transaction.atomic
def enter(day: TradingDay, user: User, kind: str, symbol: str, amount: int, reason: str) -> None:
    """Enter a figure for an open day. A later one for the same thing takes the place of the earlier."""
    if kind == Kind.SET:
        raise Refused(Message("A second person must approve this price. Propose it."))
    _enter(day, user, kind, symbol, amount, reason)


@transaction.atomic
def set_price(day: TradingDay, user: User, symbol: str, price: int, reason: str) -> None:
    """Set a symbol's price for an open day, whatever its trades. The caller has a second person's consent."""
    _enter(day, user, Kind.SET, symbol, price, reason)


def _enter(day: TradingDay, user: User, kind: str, symbol: str, amount: int, reason: str) -> None:
    day = locked(day)
    series = listed(day.day).filter(symbol=symbols.spelled(symbol)).first()
    if series is None:
        raise Refused(Message("“%(symbol)s” is not listed on %(day)s.", symbol=symbol[:40], day=day.day))
    if not 0 < amount <= LARGEST:
        raise Refused(Message("Prices and rates must be more than zero."))
    if not reason.strip():
        raise Refused(Message("Give a reason."))
    if kind == Kind.MARGIN if series.right else kind == Kind.UNDERLYING and not series.expiry.spec.uses_spot:
        raise Refused(Message("An underlying's price is entered for an option, and a margin for a future."))
    subjects: dict[str, str] = {Kind.UNDERLYING: series.expiry.code, Kind.MARGIN: series.expiry.product.code}
    key: dict[str, Any] = {"kind": kind, "subject": subjects.get(kind, series.symbol)}
    before = day.figures.filter(**key).values("amount", "reason").first()
    day.figures.update_or_create(**key, defaults={"amount": amount, "reason": reason, "user": user})
    record(user, gettext_noop("Entered a figure"), day, before, {**key, "amount": amount, "reason": reason})


@transaction.atomic
def remove_figure(figure: EnteredFigure, user: User) -> None:
    """Take an entered figure back. A price that two people set is changed only by setting another."""
    if figure.kind == Kind.SET:
        raise Refused(Message("A second person must approve this price. Propose it."))
    day = locked(figure.day)
    if day.figures.filter(pk=figure.pk).delete()[0]:
        before = {"kind": figure.kind, "subject": figure.subject, "amount": figure.amount}
        record(user, gettext_noop("Removed a figure"), day, before)
