"""Which day the book has reached, and which day a change falls in."""

from datetime import datetime, time, timedelta

from django.db.models import Max, Min, Q
from django.utils import timezone

from contracts.calendar import Calendar, Deadlines
from settlement.models import TradeRow, TradingDay, Upload
from tahvil.persian.dates import Day, at, day_of

State = TradingDay.State
_LONG_AGO = timedelta(days=7)  # a book that is further behind the clock is playing past days


def today() -> Day:
    return day_of(timezone.now())


def last_closed() -> Day | None:
    return TradingDay.objects.filter(state=State.CLOSED).order_by("day").values_list("day", flat=True).last()


def first_open() -> Day | None:
    return TradingDay.objects.filter(state=State.OPEN).order_by("day").values_list("day", flat=True).first()


def last_closed_and_first_open() -> tuple[Day | None, Day | None]:
    """Return both in one query, for a page that needs both."""
    found = TradingDay.objects.aggregate(
        closed=Max("day", filter=Q(state=State.CLOSED)), opened=Min("day", filter=Q(state=State.OPEN))
    )
    return found["closed"], found["opened"]


def next_day() -> Day | None:
    """The day that closes next. None before daily clearing has begun."""
    if day := first_open():
        return day
    last = last_closed()
    return Calendar().after(last) if last else None


def final_day(due: Deadlines) -> Day:
    """The day of an expiry's last judging: an option's second deadline, a future's delivery deadline."""
    return day_of(due.second or max(due.session_ends, due.asset, due.writer_cash, due.holder_cash))


def posting_day(due: Day) -> Day:
    """What fell due on the day just closed belongs to it; what comes late, to the first open day."""
    if last_closed() == due and first_open() is None:
        return due
    coming = next_day()
    return max(coming, due) if coming else today()


def statement_day() -> Day:
    """The day of money that moves between closes. On the evening of a closed day, it is that day."""
    return min(next_day() or today(), today())


def book_time() -> datetime:
    """Return the moment to compare trades' times with.

    That is now, unless the book is playing past days: then it is just after the last trade that it has.
    """
    day = next_day()
    if day is None or today() - day <= _LONG_AGO:
        return timezone.now()
    loaded = Upload.objects.filter(day__day=day, state=Upload.State.ACCEPTED).values("id")
    last = TradeRow.objects.filter(file__in=loaded).aggregate(last=Max("traded_at"))["last"]
    return last + timedelta(seconds=1) if last else at(day, time())
