"""The expiries that are under way or past due, each with its next step and that step's deadline."""

from dataclasses import dataclass
from datetime import datetime, time, timedelta
from functools import cached_property

from django.contrib.auth.models import User
from django.db.models import Min, Q

from settlement.book import dates, positions
from settlement.expiry import means, steps
from settlement.expiry.overview import Overview
from settlement.models import Delivery
from settlement.today import present
from tahvil.message import Message, Refused
from tahvil.persian.dates import Day, at, day_of

State = Delivery.State
_RECENT = timedelta(days=30)


def end_of(day: Day) -> datetime:
    return at(day + timedelta(days=1), time())


@dataclass
class Underway(Overview):
    @cached_property
    def name(self) -> Message:
        return Message("%(names)s", names=str(self.delivery))

    @cached_property
    def ready_at(self) -> datetime:
        """When the present step can first be taken."""
        due = self.due
        return (
            {
                State.LISTED: at(self.delivery.expiry.last_trading_day, time()),
                State.OPEN: due.requests,
                State.CLOSED: max(due.asset, due.writer_cash, due.holder_cash),
            }.get(State(self.delivery.state))
            or due.second
            or due.requests
        )

    @cached_property
    def late_at(self) -> datetime:
        """When the present step is overdue."""
        due, state = self.due, self.delivery.state
        if state == State.LISTED:
            return due.requests
        if state != State.NOTICED and self.option:  # brokers must have the notices in time to pass them on
            return due.clients_told or end_of(self.delivery.expiry.last_trading_day)
        return end_of(dates.final_day(due))

    @property
    def ready(self) -> bool:
        """Whether the step can be taken. One that is judged from the book follows that day's close."""
        if self.delivery.state != State.LISTED and self.cleared:
            day = means.judging_day(self.delivery, self.due, self.delivery.state == State.NOTICED)
            if (closed := dates.last_closed()) is None or closed < day:
                return False
        return self.ready_at <= present.now()

    @property
    def overdue(self) -> bool:
        return self.late_at < present.now()


def underway() -> list[Underway]:
    """Those begun, and those whose last trading day has come.

    A month that ended long before this installation began is only history, unless the book has its lots.
    A practice month binds no one.
    """
    today = present.today()
    began = User.objects.aggregate(first=Min("date_joined"))["first"]
    since = min(today - _RECENT, day_of(began) if began else today)
    book = positions.sources()
    due = Q(expiry__last_trading_day__range=(since, today)) | Q(
        expiry__in={book.expiries[s] for s in book.waiting}
    )
    unfinished = (
        steps.ensure_deliveries()
        .exclude(Q(state=State.FINAL) | Q(expiry__practice=True))
        .filter(due | ~Q(state=State.LISTED))
    )
    found = []
    for delivery in unfinished.order_by("expiry__last_trading_day", "id"):
        try:
            view = Underway(delivery)
            view.due  # noqa: B018
        except Refused:  # no spec is in force on its last day, so it has no deadlines
            continue
        found.append(view)
    return found
