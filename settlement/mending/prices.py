"""Set a symbol's price before a day's close, or reprice the last close."""

from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.utils.translation import gettext_noop

from contracts import symbols
from contracts.models import Series
from settlement.book import positions
from settlement.day import closing, days, reopening, session
from settlement.models import ClearingLock, Closing, PriceChange, SeriesDay, TradingDay
from settlement.rules.day import lots
from settlement.rules.day import prices as day_prices
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.message import Message, Refused
from tahvil.money import LARGEST
from tahvil.trail.chain import record

SET_PRICE = "price-change"
_SHOWN = 200


@transaction.atomic
def propose(day: TradingDay, symbol: str, price: int, user: User, reason: str) -> Proposal:
    """Propose a price for an open day or, if the day is the last that was closed, in place of its close's."""
    ClearingLock.take()
    day, symbol = TradingDay.objects.get(pk=day.pk), symbols.spelled(symbol)
    if not days.listed(day.day).filter(symbol=symbol).exists():
        raise Refused(Message("“%(symbol)s” is not listed on %(day)s.", symbol=symbol[:40], day=day.day))
    if not 0 < price <= LARGEST // 10**6:
        raise Refused(Message("Prices and rates must be more than zero."))
    if not reason.strip():
        raise Refused(Message("Give a reason."))
    if day.closing and day.closing.quotes.filter(symbol=symbol, price=price).exists():
        raise Refused(Message("This would change nothing."))
    for earlier in PriceChange.objects.filter(day=day, symbol=symbol):
        decisions.withdraw(earlier)
    change = PriceChange.objects.create(
        day=day, symbol=symbol, price=price, reason=reason, repriced=day.closing
    )
    if day.closing:
        title = Message("Reprice %(symbol)s at the close of %(day)s", symbol=symbol, day=day.day)
    else:
        title = Message("Set the price of %(symbol)s for %(day)s", symbol=symbol, day=day.day)
    return decisions.propose(SET_PRICE, change, user, title, reason)


def basis(change: PriceChange) -> Any:
    ClearingLock.take()
    day = TradingDay.objects.get(pk=change.day_id)
    if change.repriced is None and not day.is_open:
        raise Refused(Message("%(day)s has been closed since. Propose to reprice it instead.", day=day.day))
    if change.repriced and reopening.obstacle(day):
        raise Refused(Message("Only the last close can be repriced."))
    return [day.pk, change.symbol, change.price]


def old_quote(change: PriceChange) -> SeriesDay | None:
    """Return the quote that a change replaces or, before a close, the one of the close before."""
    closed = change.repriced or Closing.latest(day__lt=change.day.day)
    return closed.quotes.filter(symbol=change.symbol).first() if closed else None


def foreseen_marks(change: PriceChange) -> tuple[int | None, list[tuple[str, int, int]]]:
    """For an open day: the price that its trades so far give, and what the set price changes in marks.

    Each row is a client, its position in the future, and that change. The largest come first.
    """
    day, series = change.day.day, Series.objects.select_related("expiry__product").get(symbol=change.symbol)
    spec, files = series.expiry.spec_on(day), list(positions.loaded(day).values_list("id", flat=True))
    trades = day_prices.in_order(positions.trades_in(files, symbol=change.symbol))
    computed = day_prices.settlement_price(trades, spec.settlement_volume, True) if trades else None
    quote = old_quote(change)
    if series.right or not (was := computed or (quote and quote.price)):
        return computed, []
    held = lots.positions(positions.open_lots({change.symbol}, day))
    rows = [
        (client, count, count * spec.size * (change.price - was))
        for (client, _), count in held.items()
        if count
    ]
    return computed, sorted(rows, key=lambda row: (-abs(row[2]), row[0]))[:_SHOWN]


def make(change: PriceChange, proposal: Proposal) -> None:
    """Enter the price. A closed day is closed again on it at once, and only the difference is instructed."""
    user, day = proposal.proposed_by, TradingDay.objects.get(pk=change.day_id)
    if day.closing:
        closing.reprice(day.closing, user, {change.symbol: change.price}, change.reason)
    else:
        proposal.details = {**proposal.details, "foreseen": foreseen_marks(change)}  # for its page, later
        proposal.save(update_fields=["details"])
        days.set_price(day, user, change.symbol, change.price, change.reason)
        session.follow()
    was = quote.price if change.repriced and (quote := old_quote(change)) else None
    record(
        proposal.decided_by,
        gettext_noop("Set a price"),
        day,
        {change.symbol: was},
        {change.symbol: change.price},
    )
