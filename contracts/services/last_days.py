"""Moving a month's last trading day, which takes a second person."""

from collections.abc import Callable, Iterator
from copy import copy
from datetime import datetime
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_noop

from contracts.calendar import Calendar
from contracts.models import Announcement, Expiry
from contracts.models.listing import closed_because
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.message import Message, refuse_if
from tahvil.persian.dates import TEHRAN, Day, at, day_of, format_day, parse_day
from tahvil.trail.chain import record, snapshot

MOVE = "last-day-move"
# `settlement/apps.py` fills both lists. Each of these gives the latest closed day, or None.
last_closed_sources: list[Callable[[], Day | None]] = []
# Each is called in the approval's transaction with the moved expiry and its old day, and may refuse.
after_move: list[Callable[[Expiry, Day], None]] = []


def last_closed() -> Day | None:
    return max((day for source in last_closed_sources if (day := source())), default=None)


def moved(expiry: Expiry, day: Day) -> Expiry:
    """An unsaved copy that ends on `day`, with the same symbols.

    A deadline of its own stays at the same hour, and as many business days after the last trading day.
    """
    calendar = Calendar()

    def follow(due: datetime) -> datetime:
        later = calendar.after(day, calendar.between(expiry.last_trading_day, day_of(due)))
        return at(later, due.astimezone(TEHRAN).time())

    new = copy(expiry)
    if day != expiry.last_trading_day:
        new.symbol_day = expiry.day_in_symbol or None
        new.last_trading_day = day
        new.asset_due = expiry.asset_due and follow(expiry.asset_due)
        new.cash_due = expiry.cash_due and follow(expiry.cash_due)
    return new


def doubts(expiry: Expiry, day: Day) -> Iterator[Message]:
    """What is allowed, but worth a second look."""
    if (day.year, day.month) != (expiry.year, expiry.month):
        yield Message("The last trading day is outside the contract month.")
    if day < day_of(timezone.now()):
        yield Message("%(day)s has already passed.", day=day)


def announcements_citing(expiry: Expiry) -> list[Announcement]:
    """The standing announcements that give this month's last trading day."""
    of_options = Q(
        expiry__product__future=expiry.product_id, expiry__year=expiry.year, expiry__month=expiry.month
    )
    published = Announcement.objects.filter(Q(expiry=expiry) | of_options).exclude(document=None)
    return [
        one
        for one in published.filter(correction__document=None).select_related("document")
        if one.expiry_id == expiry.pk
        or (one.document and "آخرین روز آتی پایه" in one.document.content["content"]["facts"])
    ]


def obstacles(expiry: Expiry, day: Day) -> Iterator[Message]:
    """Every reason why the month cannot end on this day instead."""
    if expiry.frozen:
        yield Message("Notices rest on this expiry, so it cannot change.")
    if reason := closed_because(day):
        yield reason
    if expiry.first_trading_day and expiry.first_trading_day > day:
        yield Message("The first trading day is after the last.")
    elif late := expiry.series.filter(listed_on__gt=day, delisted_on=None).first():
        yield Message("%(symbol)s begins trading only on %(day)s.", symbol=late.symbol, day=late.listed_on)
    if far := expiry.far_from_its_month(day):
        yield far
    if (closed := last_closed()) and (earlier := min(day, expiry.last_trading_day)) <= closed:
        yield Message(
            "Days are closed up to %(closed)s, so a last trading day cannot move to or from %(day)s.",
            closed=closed,
            day=earlier,
        )
    yield from moved(expiry, day).misfits()


@transaction.atomic
def propose(expiry: Expiry, day: Day, user: User, reason: str = "") -> Proposal:
    """Proposes the new day. The month keeps its old one until a second person agrees."""
    expiry = Expiry.objects.get(pk=expiry.pk)
    refuse_if(obstacles(expiry, day))
    title = Message(
        "Move the last trading day of %(expiry)s from %(old)s to %(new)s",
        expiry=expiry.code,
        old=expiry.last_trading_day,
        new=day,
    )
    old = format_day(expiry.last_trading_day)
    return decisions.propose(MOVE, expiry, user, title, reason, old=old, new=format_day(day))


def basis(expiry: Expiry) -> dict[str, Any]:
    return {name: getattr(expiry, name) for name in ("code", "last_trading_day", "asset_due", "cash_due")}


def move(expiry: Expiry, proposal: Proposal) -> None:
    """Run by the approval, in its transaction. Days may have closed since it was proposed."""
    day = parse_day(proposal.details["new"])
    refuse_if(obstacles(expiry, day))
    expiry.product.spec_on(day)
    new = moved(expiry, day)
    if not expiry.first_trading_day:  # its size went by its last day
        new.kept_contract = expiry.contract._asdict()
    new.save()
    for hook in after_move:
        hook(new, expiry.last_trading_day)
    record(proposal.decided_by, gettext_noop("Changed"), new, snapshot(expiry), snapshot(new))
