"""The working day in order: its deadlines, the files that it needs, and its close."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

from django.db.models import Count
from django.utils.translation import gettext

from contracts import agenda
from contracts.calendar import Calendar
from contracts.models import Expiry, Product
from settlement.book import calls, dates
from settlement.clock import arrivals
from settlement.day import days
from settlement.files import kinds
from settlement.files.market import READY
from settlement.models import Closing, DayFile, Delivery, TradingDay, Upload
from settlement.today import present
from settlement.today.expiries import end_of
from tahvil.message import Message
from tahvil.persian.dates import Day, at, day_of
from tahvil.persian.display import say

DONE, NOW, LATE, COMING = "done", "now", "late", ""


@dataclass(frozen=True)
class Moment:
    what: str
    status: str
    at: datetime | None = None
    detail: str = ""


def _holds_its_notices(expiry: Expiry) -> bool:
    """Whether notices are still to be released, so that brokers have nothing to tell their clients yet."""
    begun = (Delivery.State.OPEN, Delivery.State.CLOSED)
    return Delivery.objects.filter(expiry=expiry, state__in=begun).exists()


class WorkingDay:
    """The day that must close next, or else today; on a holiday, the next business day."""

    def __init__(self) -> None:
        self.now, self.today, self.calendar = present.now(), present.today(), Calendar()
        self.last = Closing.latest()
        opened = dates.first_open()
        following = self.calendar.after(self.last.day.day) if self.last and self.last.carried else None
        self.day: Day = opened or min(following or self.today, self.today)
        if not opened and not self.calendar.is_business_day(self.day):
            self.day = self.calendar.after(self.day)
        self.row = TradingDay.objects.filter(day=self.day).exclude(state=TradingDay.State.DISCARDED).first()
        self.closed = bool(self.row and self.row.closing_id)
        # With no contract open, a day that nobody opens may be left out.
        self.must_close = not self.closed and bool(opened or following)

    @property
    def overdue(self) -> bool:
        return self.must_close and self.now >= end_of(self.day)

    @property
    def holiday(self) -> bool:
        return not self.calendar.is_business_day(self.today)

    @cached_property
    def session(self) -> tuple[datetime, datetime] | None:
        """From the first product's opening to the last one's end. None if nothing is listed."""
        trading = Product.objects.filter(
            pk__in=days.listed(self.day).values("expiry__product"),
            specs__active=True,
            specs__in_force_from__lte=self.day,
        )
        if not (specs := [product.spec_on(self.day) for product in trading.distinct()]):
            return None
        opens, closes = min(spec.opens for spec in specs), max(spec.closes_on(self.day) for spec in specs)
        return at(self.day, opens), at(self.day, closes)

    @property
    def session_over(self) -> bool:
        return self.now >= (self.session[1] if self.session else at(self.day, datetime.min.time()))

    @cached_property
    def files(self) -> dict[str, Upload]:
        """The latest of each kind."""
        rows = (
            self.row.files.exclude(state__in=("replaced", "discarded"))
            if self.row
            else DayFile.objects.none()
        )
        return {
            file.kind: file
            for file in rows.only("day", "kind", "state", "name", "received_at").order_by("id")
        }

    @cached_property
    def in_inbox(self) -> set[str]:
        """The kinds of file in the day's folder, and `ready` if that is there."""
        if self.closed or (source := arrivals.folder_of(self.day)) is None:
            return set()
        return {kind for kind, _ in source.files} | ({READY} if (source.path / READY).is_file() else set())

    @cached_property
    def needed(self) -> list[str]:
        """The kinds of file that a close expects."""
        options = (
            self.last and self.last.quotes.filter(open_interest__gt=0, underlying__isnull=False).exists()
        )
        return [kinds.TRADES, kinds.CASH, *([kinds.PRICES] if options else [])]

    def _deadlines(self) -> Iterator[Moment]:
        def moment(what: str, when: datetime, detail: str = "", passed: str = DONE) -> Moment:
            return Moment(what, passed if when <= self.now else COMING, when, detail)

        if self.session:
            yield moment(gettext("The session opens"), self.session[0])
            yield moment(gettext("The session ends"), self.session[1])
        for due, count in calls.standing().order_by().values_list("due_at").annotate(Count("id")):
            if day_of(due) == self.day:
                unmet = say(Message("%(count)s clients", count=count))
                yield moment(gettext("Margin calls are due"), due, unmet, passed=LATE)
        together = defaultdict(list)
        for event in agenda.coming(self.day, Expiry.objects.filter(last_trading_day__lte=self.day)):
            if event.day == self.day and event.moment and event.key != "session":
                missed = event.key == "told" and _holds_its_notices(event.expiry)
                together[event.moment, event.label, missed].append(str(event.expiry))
        for (when, label, missed), names in together.items():
            yield moment(label, when, " · ".join(names), passed=LATE if missed else DONE)

    def _arrivals(self) -> Iterator[Moment]:
        for kind, label in DayFile.Kind.choices:
            what, file = gettext("File: %(kind)s") % {"kind": label}, self.files.get(kind)
            if file and file.state == DayFile.State.ACCEPTED:
                yield Moment(what, DONE, file.received_at)
            elif file:
                stuck = file.state != DayFile.State.QUEUED and not self.closed
                yield Moment(what, LATE if stuck else COMING, file.received_at, file.get_state_display())
            elif kind in self.in_inbox and kind != kinds.REQUESTS:
                yield Moment(what, COMING, detail=gettext("In the inbox, and not taken yet"))
            elif kind in self.needed and not self.closed:
                yield Moment(what, LATE if self.overdue else COMING, detail=gettext("Not come yet"))

    @cached_property
    def timeline(self) -> list[Moment]:
        """What has a fixed hour, then the files and the close. The first thing still to come is marked."""
        moments = sorted(self._deadlines(), key=lambda one: one.at or self.now)
        if self.row or self.must_close or self.in_inbox:
            moments += self._arrivals()
            closing = self.row and self.row.closing
            unclosed = LATE if self.overdue else COMING
            status = DONE if closing else unclosed
            moments.append(Moment(gettext("The day closes"), status, closing.at if closing else None))
        following = next((one for one in moments if one.status == COMING), None)
        return [replace(one, status=NOW) if one is following else one for one in moments]
