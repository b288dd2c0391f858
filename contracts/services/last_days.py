"""Moving a month's last trading day, which takes a second person."""

from collections.abc import Callable, Iterator
from copy import copy
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.utils.translation import gettext_noop

from contracts.models import Expiry
from contracts.models.listing import closed_because
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.message import Message, refuse_if
from tahvil.persian.dates import Day, format_day, parse_day
from tahvil.trail.chain import record, snapshot

MOVE = "last-day-move"
# Whoever clears the days appends a function that gives the latest closed day, or None.
last_closed_sources: list[Callable[[], Day | None]] = []
# Each is called in the approval's transaction with the moved expiry and its old day, and may refuse.
after_move: list[Callable[[Expiry, Day], None]] = []


def last_closed() -> Day | None:
    return max((day for source in last_closed_sources if (day := source())), default=None)


def moved(expiry: Expiry, day: Day) -> Expiry:
    """An unsaved copy that ends on `day`. It keeps its symbols, and its announced deadlines move with it."""
    new, shift = copy(expiry), day - expiry.last_trading_day
    new.symbol_day = expiry.day_in_symbol or None
    new.last_trading_day = day
    new.asset_due = expiry.asset_due and expiry.asset_due + shift
    new.cash_due = expiry.cash_due and expiry.cash_due + shift
    return new


def obstacles(expiry: Expiry, day: Day) -> Iterator[Message]:
    """Every reason why the month cannot end on this day instead."""
    if expiry.frozen:
        yield Message("Notices rest on this expiry, so it cannot change.")
    if reason := closed_because(day):
        yield reason
    if expiry.first_trading_day and expiry.first_trading_day > day:
        yield Message("The first trading day is after the last.")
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
