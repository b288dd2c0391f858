"""Margin calls: make them, see them met, let them lapse or fall overdue."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import datetime
from typing import Any, NamedTuple

from django.contrib.auth.models import User
from django.db.models import F, Max, Q, QuerySet

from contracts.calendar import Calendar
from contracts.models import Expiry, Holiday
from settlement.book import accounts, call_letters, dates, intraday, live, owed, positions, reservations
from settlement.book.accounts import BookAccount
from settlement.book.balances import RIALS
from settlement.messages import to_brokers, to_clients
from settlement.models import Balance, Call, Closing
from tahvil.database import Among
from tahvil.persian.dates import Day, day_of
from tahvil.printing import documents
from tahvil.printing.models import Document

State = Call.State


def standing() -> QuerySet[Call]:
    return Call.objects.filter(state__in=Call.STANDING)


def _by_client(calls: QuerySet[Call]) -> dict[str, Call]:
    return {call.client.code: call for call in calls.select_related("client")}


def note_met(among: Collection[str] | None = None) -> None:
    """End each call that deposits or closing trades have met. Call it under the book's lock.

    With `among`, only those clients have traded, so only their calls and those at live prices are looked at.
    """
    moved = Q() if among is None else Q(Among("client__code", among)) | Q(session__isnull=False)
    if calls := _by_client(standing().filter(moved)):
        _end(_met(calls), State.MET, dates.statement_day())


def _met(calls: Mapping[str, Call]) -> list[Call]:
    """Return those of these calls, given by client code, that are met.

    One from the session is judged at live prices. One from a close is met at that close's prices, so that
    paying what its letter asked is enough; or at live prices, by a client that has traded.
    """
    at_close = intraday.accounts_as_loaded(calls)
    if (session := live.now()) is None:
        return [call for code, call in calls.items() if not at_close[code].shortfall]
    now, met = session.accounts(calls), []
    for code, call in calls.items():
        if call.session == session.day:
            enough = not now[code].shortfall
        else:
            enough = not at_close[code].shortfall or (now[code].traded and not now[code].shortfall)
        if enough:
            met.append(call)
    return met


class Called(NamedTuple):
    made: int
    raised: int


def call_now(session: live.Live, deadline: datetime, user: User) -> Called:
    """Call each client that is below its minimum at live prices. Call it under the book's lock.

    A standing call for less is raised, with a new letter, and keeps its deadline if that is the earlier.
    """
    calls = _by_client(standing())
    short = {
        code: account
        for code, account in session.accounts().items()
        if account.call > (calls[code].amount if code in calls else 0)
    }
    call_letters.issue_in_session(session, short, calls, deadline, user)
    raised = len(short.keys() & calls.keys())
    return Called(made=len(short) - raised, raised=raised)


def note_unmet(day: Day, clients: Collection[str]) -> None:
    """Revive these clients' calls that were met on an open day by a file that no longer counts.

    Call it under the book's lock.
    """
    met = Call.objects.filter(Among("client__code", clients), state=State.MET, ended_on__gte=day)
    if calls := _by_client(met.exclude(client__in=standing().values("client")).order_by("id")):
        short = Call.objects.filter(Among("id", (call.pk for call in {*calls.values()} - {*_met(calls)})))
        short.exclude(overdue_on=None).update(state=State.OVERDUE, ended_on=None)
        short.filter(overdue_on=None).update(state=State.OPEN, ended_on=None)


def _end(calls: Collection[Call], state: str, day: Day) -> None:
    Call.objects.filter(pk__in=[call.pk for call in calls]).update(state=state, ended_on=day)
    to_clients.ended_calls(calls, state, day)


def due_times() -> dict[str, datetime]:
    """When each standing call is due, by client code."""
    return dict(standing().order_by("id").values_list("client__code", "due_at"))


def follow_holiday(instance: Holiday, **kwargs: Any) -> None:
    """A call that was due on a day which has since become a holiday is due in the next session."""
    day = instance.day
    calls = _by_client(Call.objects.filter(state=State.OPEN, due_at__date=day.togregorian()))
    if not calls:
        return
    found = accounts.of(calls)
    for code, due in call_letters.deadlines(day, {code: found[code] for code in calls}).items():
        calls[code].due_at = due
    Call.objects.bulk_update(calls.values(), ["due_at"], batch_size=1000)


def review(closing: Closing, user: User | None, also: Collection[str] = (), wait: bool = True) -> None:
    """Bring the calls up to date with the book, as the last step of a day. Call it under the book's lock.

    It runs at the close, and again as each of the day's expiries becomes final; `also` are the clients whom
    that touched. Unless `wait` is off, a client with lots in an expiry that is due today waits for it.
    """
    day, calls = closing.day.day, _by_client(standing())
    short = closing.accounts.filter(call__gt=0).values_list("client", flat=True)
    owing = Balance.objects.filter(asset=RIALS, amount__lt=0).values_list("client", flat=True)
    codes = {*calls, *short, *owing, *also, *(client for client, _ in owed.unusable())}
    if not codes:
        return
    found, due = accounts.of(codes), due_today(day) if wait else set()
    ready = sorted(code for code in codes if not any(line.symbol in due for line in found[code].positions))
    older = [calls[code] for code in ready if code in calls and _is_due(calls[code], day)]
    _end([calls[code] for code in calls if not found[code].shortfall], State.MET, day)
    _end(
        [one for one in older if (own := found[one.client.code]).shortfall and not own.call],
        State.LAPSED,
        day,
    )
    unmet = [call.pk for call in older if call.state == State.OPEN and found[call.client.code].call]
    Call.objects.filter(pk__in=unmet).update(state=State.OVERDUE, overdue_on=day)
    _tell_of_overdue(closing, found)
    call_letters.issue(
        closing, {code: found[code] for code in ready if code not in calls and found[code].call}, user
    )


def _is_due(call: Call, day: Day) -> bool:
    """Tell whether a day's close is to judge a call. One from a session waits for the day of its deadline."""
    return day_of(call.due_at) <= day if call.session == call.day else call.day < day


def _tell_of_overdue(closing: Closing, found: Mapping[str, BookAccount]) -> None:
    """A client hears on the day its call falls overdue; its broker, at every close until it is met."""
    fresh, by_broker = {}, defaultdict(list)
    overdue = Call.objects.filter(state=State.OVERDUE)
    for code, broker, since in overdue.values_list("client__code", "client__broker__code", "overdue_on"):
        by_broker[broker].append(found[code].shortfall)
        if since == closing.day.day:
            fresh[code] = found[code].shortfall
    to_clients.overdue_calls(f"closing:{closing.pk}", fresh)
    to_brokers.overdue_calls(closing, by_broker)


def due_today(day: Day) -> set[str]:
    """The symbols with lots whose expiry should become final today."""
    within, calendar = positions.sources(), Calendar()
    expiries = Expiry.objects.filter(pk__in={within.expiries[symbol] for symbol in within.waiting})
    due = {
        one.pk for one in expiries.select_related("product") if reservations.final_day(one, calendar) == day
    }
    return {symbol for symbol in within.waiting if within.expiries[symbol] in due}


def undo(day: Day) -> None:
    """Put the calls back as they were before a day that is reopened."""
    before = Q(day__lt=day) | Q(day=day, session=F("day"))  # a call of its session came before its close
    _cancel(Call.objects.exclude(before).exclude(state=State.CANCELLED), day)
    older = Call.objects.filter(before).exclude(state=State.CANCELLED)
    older.filter(overdue_on__gte=day).update(overdue_on=None)
    latest = older.order_by().values("client").annotate(last=Max("id")).values("last")
    touched = older.filter(Q(ended_on__gte=day) | Q(state=State.OVERDUE), pk__in=latest)
    touched.exclude(overdue_on=None).update(state=State.OVERDUE, ended_on=None)
    touched.filter(overdue_on=None).update(state=State.OPEN, ended_on=None)


def cancel_outdated(old: Closing, new: Closing) -> None:
    """Cancel a repriced day's calls whose amounts the new prices change, so that `review` makes them anew."""
    was, now = (set(one.accounts.filter(call__gt=0).values_list("client", "call")) for one in (old, new))
    changed = {client for client, _ in was - now}
    _cancel(standing().filter(Among("client__code", changed), day=new.day.day, session=None), new.day.day)


def _cancel(made: QuerySet[Call], day: Day) -> None:
    documents.cancel(Document.objects.filter(pk__in=made.values("letter")))
    to_clients.cancelled_calls(made.filter(state__in=Call.STANDING).select_related("client"))
    made.update(state=State.CANCELLED, ended_on=day)
