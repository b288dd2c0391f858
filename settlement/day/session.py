"""Follow an open day as its files arrive: its live prices and findings, and the calls that staff make."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import datetime, time, timedelta

import msgspec
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Max
from django.utils.translation import gettext_noop

from contracts.calendar import Calendar
from settlement.book import calls, dates, live, positions, restrictions
from settlement.day import days, files, sources, valuation
from settlement.files import kinds
from settlement.models import ClearingLock, Closing, PriceRow, Reopening, Session, Upload
from settlement.rules import values
from settlement.rules.day import close, prices, quotes, records
from settlement.rules.day import live as rules
from settlement.rules.day.inputs import Block, Carry, Entered, Inputs, Trade
from settlement.rules.day.results import ADDS_TO_CALL, NO_MARGIN, Finding
from tahvil.message import Message, Refused
from tahvil.persian.dates import at, format_day
from tahvil.trail.chain import record

_LONGEST_WAIT = 5  # business days: a deadline further off is a slip in its date


@transaction.atomic
def follow() -> None:
    """Bring the session of the day that closes next up to date with its files and figures."""
    ClearingLock.take()
    day = days.open_days().order_by("day").first()
    if day is None or Reopening.objects.exists():
        return
    basis = sources.current(day)
    session = Session.objects.filter(day=day).first() or Session(day=day)
    telling = Upload.objects.filter(pk__in=[*basis.files[kinds.TRADES], *basis.files[kinds.PRICES]])
    if (as_of := telling.aggregate(last=Max("received_at"))["last"]) is None:
        Session.objects.filter(day=day).delete()
        return
    carry = records.carry_but_lots(basis.previous.stored("carry")) if basis.previous else Carry()
    inputs = _inputs(basis, carry)
    seen, unmargined = session.files, live.Live(session).unmargined if session.as_of else []
    session.day, session.as_of, session.files = day, as_of, basis.files
    session.previous = basis.previous.pk if basis.previous else 0
    session.quotes = msgspec.to_builtins(rules.board(inputs, carry))
    session.covered = _covered(basis, carry)
    session.findings = _findings(live.Live(session), inputs.trades, seen, unmargined)
    session.save()


def _inputs(basis: sources.Basis, carry: Carry) -> Inputs:
    """Gather what prices the day. An underlying with no price yet keeps that of the last close."""
    day, previous = basis.day.day, basis.previous
    series = sources.as_listed(days.listed(day))
    months = sources.months_of((one.month for one in series), day, previous and previous.day.day)
    inputs = Inputs(
        day=format_day(day),
        months=months,
        series=[one for one in series if one.month in months],
        clients=[],
        trades=prices.in_order(positions.trades_in(basis.files[kinds.TRADES])),
        prices=files.rows(PriceRow, values.Price, basis.files[kinds.PRICES]),
        entered=Entered(**basis.figures),
    )
    if previous:
        was = dict(previous.quotes.exclude(underlying=None).values_list("symbol", "underlying"))
        carried = {one.month: was[one.symbol] or 0 for one in inputs.series if one.symbol in was}
        underlying = carried | quotes.underlying_prices(inputs, carry) | dict(inputs.entered.underlying)
        inputs = replace(inputs, entered=replace(inputs.entered, underlying=underlying))
    return valuation.with_prices(inputs, carry)[0]


def _covered(basis: sources.Basis, carry: Carry) -> list[Block]:
    """Return the blocks that holdings could back today, if anyone has asked to change one."""
    if not sources.requests_since(basis.previous, basis.day.day).exists():
        return []
    return close.possible_blocks(carry, basis.inputs({block.client for block in carry.blocks}))


def _findings(
    session: live.Live, trades: Collection[Trade], seen: Mapping[str, list[int]], unmargined: Collection[str]
) -> list[Finding]:
    """Judge the trades that are new since the `seen` files, and keep the findings of those that still count.

    All are judged again when the day's first cash file tells what it opened with, and when an option that
    was `unmargined` gets its underlying's price.
    """
    counting = session.session.files
    same_opening = seen and bool(seen[kinds.CASH]) == bool(counting[kinds.CASH])
    if same_opening and set(unmargined) <= set(session.unmargined):
        was, now = set(seen[kinds.TRADES]), set(counting[kinds.TRADES])
        judged = set(positions.trades_in(now - was)) - set(positions.trades_in(was - now))
        kept = session.findings
        if was - now:
            older = {(trade.symbol, trade.trade) for trade in trades if trade not in judged}
            kept = [one for one in kept if (one.symbol, one.trade) in older]
    else:
        judged, kept = set(trades), []
    if not judged:
        return kept
    starts = session.starts({client for trade in judged for client in (trade.buyer, trade.seller)})
    bars = [(bar.client, bar.since, bar.until) for bar in restrictions.bars()]
    return [*kept, *rules.findings(list(trades), judged, starts, session.quotes, bars)]


def findings_for(closing: Closing, trades: Collection[Trade]) -> list[Finding]:
    """Return what was found in a day's session, of the trades that it is closed with.

    A trade that the close finds to add to an overdue call is not also listed as opened without margin.
    """
    stored = Session.objects.filter(day=closing.day).values_list("findings", flat=True).first()
    numbers = {(trade.symbol, trade.trade) for trade in trades} if stored else set()
    found = [one for one in map(Finding._make, stored or ()) if (one.symbol, one.trade) in numbers]
    listed = set(closing.findings.filter(kind=ADDS_TO_CALL).values_list("symbol", "client", "trade"))
    return [
        one for one in found if one.kind != NO_MARGIN or (one.symbol, one.client, one.trade) not in listed
    ]


@transaction.atomic
def call_now(deadline: datetime, user: User) -> calls.Called:
    """Call every client whose live balance is below its minimum margin, or raise its standing call."""
    follow()
    if (session := live.now()) is None:
        raise Refused(Message("No trades or prices of an open day are loaded, so there are no live figures."))
    if deadline <= (now := dates.book_time()):
        raise Refused(Message("The deadline must be later than %(now)s.", now=now))
    last = Calendar().after(session.day, _LONGEST_WAIT)
    if deadline >= at(last + timedelta(days=1), time()):
        raise Refused(Message("The deadline cannot be after %(day)s.", day=last))
    called = calls.call_now(session, deadline, user)
    after = {"deadline": deadline.isoformat(), **called._asdict()}
    record(user, gettext_noop("Called for margin in the session"), session.session.day, after=after)
    return called
