"""Settlement prices, bands, the first day's auction, and new strikes."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import takewhile
from math import ceil

from settlement.rules.day.inputs import Trade
from tahvil.money import divide

_AUCTION_LASTS = timedelta(minutes=1)  # a trading system may stamp its trades a few seconds late
_MOST_PROPOSED = 10


def in_order(trades: Iterable[Trade]) -> list[Trade]:
    """By time, then by number: 9 comes before 10."""
    return sorted(trades, key=lambda trade: (trade.traded_at, len(trade.trade), trade.trade))


def settlement_price(trades: Sequence[Trade], volume_share: Decimal, whole_contracts: bool = True) -> int:
    """The mean price of the last part of the volume, splitting the boundary trade. Trades are in order.

    The part is taken up to whole contracts, except in closings of format 1.
    """
    part, whole = volume_share.as_integer_ratio()
    wanted = part * sum(trade.quantity for trade in trades)  # in 1/whole of a contract
    wanted = left = wanted + -wanted % whole if whole_contracts else wanted
    value = 0
    for trade in reversed(trades):
        taken = min(left, trade.quantity * whole)
        value += taken * trade.price
        if not (left := left - taken):
            break
    return divide(value, wanted)


class Running:
    """`settlement_price` after each of a symbol's trades, without going through them all each time."""

    def __init__(self, volume_share: Decimal) -> None:
        self._share = Fraction(volume_share)
        self._prices: list[int] = []
        self._volumes, self._values = [0], [0]  # the totals before each trade, and after the last

    def add(self, trade: Trade) -> None:
        self._prices.append(trade.price)
        self._volumes.append(self._volumes[-1] + trade.quantity)
        self._values.append(self._values[-1] + trade.quantity * trade.price)

    def price(self) -> int | None:
        if not self._prices:
            return None
        wanted = ceil(self._share * self._volumes[-1])
        left_out = self._volumes[-1] - wanted
        split = bisect_right(self._volumes, left_out) - 1
        earlier = self._values[split] + (left_out - self._volumes[split]) * self._prices[split]
        return divide(self._values[-1] - earlier, wanted)


def band(base: int | None, rate: Decimal | None, tick: int) -> tuple[int, int] | None:
    """The lowest and the highest price allowed, rounded inward to the tick."""
    if base is None or not rate:
        return None
    reach = base * Fraction(rate)
    return -((reach - base) // tick) * tick, (base + reach) // tick * tick


def auction(trades: Sequence[Trade], at: datetime) -> list[Trade]:
    """The first trade of the auction's minute, and those that follow it at the same price."""
    timely = [trade for trade in trades if at <= trade.traded_at < at + _AUCTION_LASTS]
    return list(takewhile(lambda trade: trade.price == timely[0].price, timely))


def new_strikes(strikes: Sequence[int], price: int, interval: int) -> list[int]:
    """The ladder's next rungs, until one is above the price and one below."""
    above = range((max(strikes) // interval + 1) * interval, price + interval + 1, interval)
    below = range((min(strikes) - 1) // interval * interval, max(price - interval - 1, 0), -interval)
    return sorted([*above[-_MOST_PROPOSED:], *below[-_MOST_PROPOSED:]])
