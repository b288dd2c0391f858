"""The steps that fall due: closing a day, an expiry's intake, its judging and its proposal."""

from datetime import timedelta

from django.db import transaction
from django.db.models import Q
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_noop

from contracts import agenda
from contracts.calendar import Calendar
from contracts.models import Announcement
from contracts.services import drafts
from settlement.book import calls, dates, positions, switches
from settlement.clock import proposing, standstills
from settlement.clock.turn import Turn
from settlement.day import closing, days
from settlement.expiry import allocation, book_lots, exercise, means, schedule, sources, steps
from settlement.files import kinds
from settlement.models import ClearingLock, Closing, Delivery, FileQuestion, Upload
from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.message import Message
from tahvil.persian.dates import format_day
from tahvil.trail.chain import record, subject_of
from tahvil.trail.models import Record

State = Delivery.State
OPENS_BEFORE = 3  # business days before the last trading day
_STRAGGLERS = timedelta(seconds=60)  # a request that arrived in time may still be on its way to the database
_LEFT_TO_STAFF = timedelta(days=7)  # an expiry on files that is longer past than this is someone's rehearsal
_CALLS_WAIT = timedelta(hours=12)  # for an expiry of the day that is not approved
_DRAFTED = gettext_noop("Drafted an announcement that is due")


def close_day(turn: Turn) -> None:
    day = days.open_days().first()
    if day is None or day.ready_at is None or turn.day_is_held:
        return
    if day.files.filter(state=Upload.State.QUEUED).exists():
        return
    page, place = day.get_absolute_url(), format_day(day.day)
    if doubts := closing.doubts(day, whole=True):
        turn.stop(doubts[0], page, place)
    elif turn.may_start(closing.CLOSE_JOB, day, page, place):
        with turn.trying(page, place):
            closing.start(day, turn.user, confirmed=True)


def make_late_calls(turn: Turn) -> None:
    """Margin calls wait for the day's expiries, but not overnight."""
    latest = Closing.latest()
    if latest and timezone.now() - latest.at > _CALLS_WAIT and calls.due_today(latest.day.day):
        with transaction.atomic():
            ClearingLock.take()
            if latest == Closing.latest():
                calls.review(latest, turn.user, wait=False)


def _is_followed(delivery: Delivery) -> bool:
    expiry = delivery.expiry
    return expiry.last_trading_day >= dates.today() - _LEFT_TO_STAFF or positions.is_cleared(expiry)


def open_intakes(turn: Turn) -> None:
    """An expiry that is cleared here goes by the book's day, which lags while days are caught up."""
    calendar, today = Calendar(), dates.today()
    soon, book_day = calendar.after(today, OPENS_BEFORE), min(dates.next_day() or today, today)
    listed = steps.ensure_deliveries().filter(
        state=State.LISTED, expiry__last_trading_day__lte=soon, expiry__practice=False
    )
    for delivery in listed.filter(expiry__series__isnull=False).distinct():
        last = delivery.expiry.last_trading_day
        if positions.is_cleared(delivery.expiry):
            due = last <= calendar.after(book_day, OPENS_BEFORE)
        else:
            due = last >= today
        if due:
            with turn.trying(delivery.get_absolute_url(), delivery.expiry.code):
                steps.open_intake(delivery, turn.user)


def judge(turn: Turn) -> None:
    """One step at a time, in the order of the rules, since each judging rests on those before it."""
    on = switches.states()
    for delivery in schedule.due_by(dates.today()):
        if delivery.state == State.LISTED or not _is_followed(delivery) or exercise.awaited(delivery.expiry):
            continue
        if queue.jobs_of(delivery).filter(kind=allocation.ALLOCATE_JOB, state__in=Job.ACTIVE).exists():
            return
        before, turn.acted = turn.acted, False
        if delivery.state == State.OPEN:
            if on[switches.INTAKE]:
                _close_intake(turn, delivery)
        elif _figures_are_in(delivery):
            if not _stops_for_a_doubt(turn, delivery):
                _allocate_or_propose(turn, delivery, on)
        elif delivery.state == State.NOTICED and not book_lots.is_cleared(delivery):
            standstills.second_figures(turn, delivery)
        acted, turn.acted = turn.acted, turn.acted or before
        if acted:
            return


def _is_closed(delivery: Delivery, second: bool) -> bool:
    day, closed = means.judging_day(delivery, sources.deadlines(delivery), second), dates.last_closed()
    return bool(closed and closed >= day)


def _close_intake(turn: Turn, delivery: Delivery) -> None:
    if timezone.now() < sources.deadlines(delivery).requests + _STRAGGLERS:
        return
    ready = (
        _is_closed(delivery, False)
        if book_lots.is_cleared(delivery)
        else bool(steps.filed_positions(delivery))
    )
    if ready and not Upload.objects.filter(kind=kinds.REQUESTS, state=Upload.State.QUEUED).exists():
        with turn.trying(delivery.get_absolute_url(), delivery.expiry.code):
            steps.close_intake(delivery, turn.user)


def _figures_are_in(delivery: Delivery) -> bool:
    if delivery.uploads.filter(state=Upload.State.QUEUED).exists():
        return False
    if delivery.state != State.NOTICED or not delivery.expiry.product.is_option:
        return True
    second = delivery.uploads.filter(kind__in=(kinds.CASH_2, kinds.HOLDINGS_2), state=Upload.State.ACCEPTED)
    closed = book_lots.is_cleared(delivery) and _is_closed(delivery, True)
    sent = second.count() >= (1 if delivery.expiry.product.is_on_future else 2)
    return steps.has_passed(delivery, sources.deadlines(delivery).second) and (closed or sent)


def _stops_for_a_doubt(turn: Turn, delivery: Delivery) -> bool:
    """Nobody is judged on older figures while a newer statement waits for a person."""
    if file := FileQuestion.doubted().filter(Q(delivery=delivery) | Q(delivery=None), day=None).first():
        page = reverse("admin:settlement_upload_change", args=[file.pk])
        turn.stop(Message("This file waits for a person to look at it."), page, file.name)
    return file is not None


def _allocate_or_propose(turn: Turn, delivery: Delivery, on: dict[str, bool]) -> None:
    page, place = delivery.get_absolute_url(), delivery.expiry.code
    if not sources.is_fresh(delivery):
        if on[switches.JUDGING] and turn.may_start(allocation.ALLOCATE_JOB, delivery, page, place):
            with turn.trying(page, place):
                allocation.start(delivery, turn.user)
    elif on[switches.PROPOSALS] and delivery.state == State.NOTICED and proposing.is_due(delivery):
        with turn.trying(page, place):
            proposing.propose(turn, delivery)
    elif on[switches.JUDGING]:
        standstills.judged(turn, delivery)


def draft_announcements(turn: Turn) -> None:
    """Each once: a draft that staff discard stays discarded."""
    for expiry, _ in agenda.deliveries_to_announce(dates.today()):
        if not Record.objects.filter(subject=subject_of(expiry), action=_DRAFTED).exists():
            with turn.trying("", expiry.code), transaction.atomic():
                drafts.of_expiry(Announcement.Kind.DELIVERY, expiry, turn.user)
                record(turn.user, _DRAFTED, expiry)
