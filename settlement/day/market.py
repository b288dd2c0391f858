"""What anyone may know of a series: its history and its live price; and the strikes that a close proposes."""

from datetime import datetime
from typing import NamedTuple

from django.contrib.auth.models import User
from django.core.cache import cache
from django.db.models import QuerySet, Sum

from contracts.calendar import Calendar
from contracts.models import Announcement, Expiry, Series
from contracts.services import listing
from settlement.book import positions
from settlement.day import days, files
from settlement.files import kinds
from settlement.models import Closing, SeriesDay, TradeRow
from settlement.rules.day import prices
from tahvil.hashing import digest
from tahvil.message import Message, Refused


class Live(NamedTuple):
    price: int
    volume: int
    until: datetime


def history(symbol: str) -> QuerySet[SeriesDay]:
    """Newest first."""
    standing = SeriesDay.objects.filter(symbol=symbol, closing__standing__isnull=False)
    return standing.select_related("closing__day").order_by("-closing_id")


def live(series: Series) -> Live | None:
    """The settlement price of the trades loaded so far, on the latest open day that has any."""
    loaded = files.accepted(kinds.TRADES, day__in=days.open_days())
    if (newest := loaded.select_related("day").order_by("-day__day").first()) is None:
        return None
    hashes = dict(loaded.filter(day=newest.day).values_list("id", "sha256"))
    if not TradeRow.objects.filter(file__in=hashes, symbol=series.symbol).exists():
        return None
    share = series.expiry.spec_on(newest.day.day).settlement_volume

    def compute() -> Live:
        trades = prices.in_order(positions.trades_in(hashes, symbol=series.symbol))
        volume = sum(trade.quantity for trade in trades)
        return Live(prices.settlement_price(trades, share), volume, trades[-1].traded_at)

    return cache.get_or_set(f"live:{digest([series.symbol, hashes, share])}", compute)


def open_interest(series: Series) -> int:
    """At the last close. If that had none, contracts traded since may be open, so they count."""
    closing = Closing.latest()
    if closing and closing.day.day >= series.expiry.last_trading_day:  # its lots stay until it is final
        waiting = positions.held(None, positions.sources().only([series.symbol]))
        return sum(max(line.position, 0) for lines in waiting.values() for line in lines)
    if closing:
        held = closing.quotes.filter(symbol=series.symbol).values_list("open_interest", flat=True).first()
        if held:
            return held
    loaded = files.accepted(kinds.TRADES, day__in=days.open_days())
    trades = TradeRow.objects.filter(file__in=loaded.values("id"), symbol=series.symbol)
    return trades.aggregate(volume=Sum("quantity", default=0))["volume"]


def proposals(closing: Closing) -> list[tuple[Expiry, list[int]]]:
    """The proposed strikes that are still not listed."""
    found = []
    for expiry in Expiry.objects.filter(code__in=closing.strikes, frozen=False).select_related("product"):
        listed = set(expiry.series.filter(delisted_on=None).values_list("strike", flat=True))
        if strikes := [strike for strike in closing.strikes[expiry.code] if strike not in listed]:
            found.append((expiry, strikes))
    return found


def accept_strikes(closing: Closing | None, code: str, user: User) -> Announcement:
    """They trade from the business day after the close."""
    if closing and closing == Closing.latest():
        for expiry, strikes in proposals(closing):
            if expiry.code == code:
                return listing.add_strikes(expiry, strikes, user, Calendar().after(closing.day.day))
    raise Refused(Message("These strikes are no longer proposed."))
