"""What is coming: the market's deadlines, and the announcements that staff still owe."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, time, timedelta

from django.db.models import Q, QuerySet
from django.utils.translation import gettext

from contracts.calendar import Calendar, deadlines_of, timetable
from contracts.letters import compose
from contracts.models import Announcement, Expiry, Series
from tahvil.message import Refused
from tahvil.persian.dates import Day, at, day_of

REMIND = timedelta(days=21)  # the public delivery announcements came 15 and 17 days ahead
_RECENT = timedelta(days=90)  # how long a change of spec is watched
_LONGEST_BREAK = timedelta(days=14)  # between a last trading day and its second deadline


@dataclass(frozen=True)
class Event:
    expiry: Expiry
    key: str
    label: str
    day: Day
    moment: datetime | None = None  # None: all day


def events_of(expiry: Expiry, calendar: Calendar | None = None) -> list[Event]:
    due = deadlines_of(expiry, calendar=calendar)
    days = [
        ("first", gettext("First trading day"), expiry.first_trading_day),
        ("warehouses", gettext("The exchange names the warehouses"), due.warehouses_named),
    ]
    return [Event(expiry, key, label, day) for key, label, day in days if day] + [
        Event(expiry, key, label, day_of(when), when) for key, label, when in timetable(expiry, due)
    ]


def coming(today: Day, expiries: QuerySet[Expiry]) -> list[Event]:
    calendar, events = Calendar(), []
    for expiry in expiries.filter(last_trading_day__gte=today - _LONGEST_BREAK).select_related("product"):
        try:
            events += [event for event in events_of(expiry, calendar) if event.day >= today]
        except Refused:  # no spec is in force on its last day, so it has no deadlines yet
            continue
    return sorted(events, key=lambda event: (event.moment or at(event.day, time()), event.expiry.code))


def trading(today: Day) -> QuerySet[Expiry]:
    """Months that trade or soon will. The clock does not end a practice month."""
    live = Q(last_trading_day__gte=today) | Q(practice=True, frozen=False)
    return Expiry.objects.filter(live).select_related("product").order_by("last_trading_day", "id")


def deliveries_to_announce(today: Day) -> Iterator[tuple[Expiry, Day]]:
    """Each with its last day for that: a future's is when its warehouses are due."""
    started = Announcement.objects.filter(kind=Announcement.Kind.DELIVERY).values("expiry")
    calendar = Calendar()
    for expiry in (
        trading(today).filter(announcement_number="", frozen=False, practice=False).exclude(pk__in=started)
    ):
        try:
            due = deadlines_of(expiry, calendar=calendar).warehouses_named or expiry.last_trading_day
        except Refused:
            continue
        if due - REMIND <= today:
            yield expiry, due


def draft_due(draft: Announcement) -> Day | None:
    """The last day on which publishing it is in time."""
    if draft.margin:
        return draft.margin.in_force_from
    if (expiry := draft.expiry) is None:
        return draft.spec.in_force_from if draft.spec else None
    if draft.kind == Announcement.Kind.LAUNCH:
        return expiry.first_trading_day
    if draft.kind == Announcement.Kind.STRIKES:
        return expiry.series.filter(symbol__in=draft.symbols).values_list("listed_on", flat=True).first()
    try:
        return deadlines_of(expiry).warehouses_named or expiry.last_trading_day
    except Refused:
        return None


def outdated(today: Day) -> list[Announcement]:
    """Standing announcements of what is live or recent that the data has since moved away from."""
    unsettled = Q(expiry__last_trading_day__gte=today - _LONGEST_BREAK, kind=Announcement.Kind.DELIVERY)
    lately = today - _RECENT
    live = (
        Q(expiry__in=trading(today))
        | unsettled
        | Q(margin__in_force_from__gte=today)
        | Q(Q(spec__in_force_from__gte=lately) | Q(day__gte=lately), kind=Announcement.Kind.SPEC)
    )
    standing = Announcement.objects.filter(live, document__isnull=False, correction=None)
    return [
        one
        for one in standing.select_related("document", "product", "expiry__product")
        if compose.outdated(one)
    ]


def launches_on_closed_days(today: Day) -> list[tuple[Expiry, Day]]:
    """The months in which a series is yet to begin trading, on a day that has become a holiday."""
    calendar = Calendar()
    coming = Series.objects.filter(listed_on__gte=today, delisted_on=None).select_related("expiry__product")
    return list(
        dict.fromkeys(
            (one.expiry, one.listed_on) for one in coming if not calendar.is_business_day(one.listed_on)
        )
    )
