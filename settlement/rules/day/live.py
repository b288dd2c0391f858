"""A session so far: each client's money and margin by the trades and prices that have arrived."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from functools import cache, lru_cache
from operator import add
from typing import NamedTuple

from settlement.rules.day import prices, quotes
from settlement.rules.day.inputs import Carry, Inputs, Trade
from settlement.rules.day.lots import Stake
from settlement.rules.day.results import BARRED, NO_MARGIN, Finding, Line
from tahvil.money import share


class LiveQuote(NamedTuple):
    """One symbol as the day would close it now. Margins are for one contract."""

    option: bool
    units: int  # what a price is multiplied by
    price: int
    previous: int  # at the last close
    underlying: int  # an option's; zero while it is not known, and then so are its margins
    initial: int
    required: int
    minimum: int
    fee_rates: tuple[Decimal, Decimal, Decimal]  # the broker's, the exchange's and the regulator's
    settlement_volume: Decimal

    def margined(self, position: int, covered: int) -> int:
        """Return the contracts of a position that need margin."""
        return max(-position - covered, 0) if self.option else abs(position)


class Dealings(NamedTuple):
    """One client's trades in one symbol. Amounts are signed as the client sees them."""

    bought: int = 0
    sold: int = 0
    proceeds: int = 0
    broker_fee: int = 0
    exchange_fee: int = 0
    regulator_fee: int = 0


class Start(NamedTuple):
    """A client as the day opened."""

    funds: int
    lines: Sequence[Line]
    covered: Mapping[str, int]  # by symbol, the short calls that its holdings back today


def board(inputs: Inputs, carry: Carry) -> dict[str, LiveQuote]:
    """Quote every symbol that has a price by now."""
    series = {one.symbol: one for one in inputs.series}
    return {
        symbol: LiveQuote(
            option=bool(series[symbol].right),
            units=month.priced_units,
            price=quote.price,
            previous=quote.previous or quote.price,
            underlying=quote.underlying or 0,
            initial=quote.initial,
            required=quote.required,
            minimum=quote.minimum,
            fee_rates=(month.broker_fee, month.exchange_fee, month.regulator_fee),
            settlement_volume=month.settlement_volume,
        )
        for symbol, quote in quotes.so_far(inputs, carry).items()
        for month in [inputs.months[series[symbol].month]]
        if quote.price is not None
    }


@lru_cache(maxsize=50_000)  # many trades have the same value
def _fees(value: int, rates: tuple[Decimal, ...]) -> tuple[int, ...]:
    return tuple(-share(value, rate) for rate in rates)


def dealings(trades: Iterable[Trade], quoted: Mapping[str, LiveQuote]) -> dict[Stake, Dealings]:
    """Sum the trades of each client in each symbol."""

    @cache  # many trades have the same symbol, price and quantity
    def sides(symbol: str, price: int, count: int) -> tuple[Dealings, Dealings]:
        value = price * quoted[symbol].units * count
        fees = _fees(value, quoted[symbol].fee_rates)
        return Dealings(count, 0, -value, *fees), Dealings(0, count, value, *fees)

    found: dict[Stake, Dealings] = {}
    for trade in (trade for trade in trades if trade.symbol in quoted):
        bought, sold = sides(trade.symbol, trade.price, trade.quantity)
        for stake, dealt in (((trade.buyer, trade.symbol), bought), ((trade.seller, trade.symbol), sold)):
            found[stake] = Dealings._make(map(add, found[stake], dealt)) if stake in found else dealt
    return found


def line(symbol: str, quote: LiveQuote, before: int, covered: int, dealt: Dealings) -> Line:
    """Work out one client's day so far in one symbol."""
    bought, sold, proceeds, broker_fee, exchange_fee, regulator_fee = dealt
    position = before + bought - sold
    covered = covered and min(covered, max(-position, 0))
    if quote.option:
        mark, premium = 0, proceeds
    else:
        mark, premium = (position * quote.price - before * quote.previous) * quote.units + proceeds, 0
    margined = quote.margined(position, covered)
    return Line(
        symbol, before, bought, sold, position, covered, quote.price, mark, premium,
        broker_fee, exchange_fee, regulator_fee,
        margined * quote.initial, margined * quote.required, margined * quote.minimum,
    )  # fmt: skip


class _Trader:
    """One client, followed trade by trade."""

    def __init__(self, start: Start, quoted: Mapping[str, LiveQuote]) -> None:
        self.quoted, self.covered = quoted, start.covered
        self.positions = Counter({one.symbol: one.position for one in start.lines if one.symbol in quoted})
        self.futures = {symbol for symbol in self.positions if not quoted[symbol].option}
        self.initial = sum(map(self._initial, self.positions))
        self.initial += sum(one.initial for one in start.lines if one.symbol not in quoted)
        self.cash = start.funds - sum(self._worth(one, quoted[one].previous) for one in self.futures)

    def _initial(self, symbol: str) -> int:
        quote = self.quoted[symbol]
        return quote.margined(self.positions[symbol], self.covered.get(symbol, 0)) * quote.initial

    def _worth(self, symbol: str, price: int) -> int:
        return self.positions[symbol] * price * self.quoted[symbol].units

    def trade(self, symbol: str, change: int, price: int) -> None:
        quote = self.quoted[symbol]
        value = change * price * quote.units
        self.cash += sum(_fees(abs(value), quote.fee_rates)) - value
        self.initial -= self._initial(symbol)
        self.positions[symbol] += change
        self.initial += self._initial(symbol)
        if not quote.option:
            self.futures.add(symbol)

    def funds(self, running: Mapping[str, prices.Running]) -> int:
        """Return its balance with futures at their settlement price so far."""
        return self.cash + sum(
            self._worth(symbol, running[symbol].price() or self.quoted[symbol].previous)
            for symbol in self.futures
        )


def findings(
    trades: Sequence[Trade],
    judged: Collection[Trade],
    starts: Mapping[str, Start],
    quoted: Mapping[str, LiveQuote],
    bars: Iterable[tuple[str, datetime, datetime | None]],
) -> Iterator[Finding]:
    """Yield each `judged` trade that opens without margin, or while its client is barred.

    `trades` are all the day's, in order. Each is judged by the figures at its own moment, so a later fall
    does not count against it. `starts` has the clients of the judged ones. A bar is a client and its times.
    """
    traders = {client: _Trader(start, quoted) for client, start in starts.items()}
    running = {
        symbol: prices.Running(quote.settlement_volume)
        for symbol, quote in quoted.items()
        if not quote.option
    }
    barred = defaultdict(list)
    for client, since, until in bars:
        barred[client].append((since, until))
    for trade in (trade for trade in trades if trade.symbol in quoted):
        symbol, when = trade.symbol, trade.traded_at
        if symbol in running:
            running[symbol].add(trade)
        for client, change in ((trade.buyer, trade.quantity), (trade.seller, -trade.quantity)):
            if (trader := traders.get(client)) is None:
                continue
            had, initial = trader.positions[symbol], trader.initial
            trader.trade(symbol, change, trade.price)
            if trade not in judged or trade.buyer == trade.seller:
                continue
            if trader.initial > initial and (funds := trader.funds(running)) < trader.initial:
                yield Finding(NO_MARGIN, symbol, client, trade.trade, funds, trader.initial)
            opened = abs(change) - (min(abs(had), abs(change)) if had * change < 0 else 0)
            if opened and any(
                since <= when and (not until or when < until) for since, until in barred[client]
            ):
                yield Finding(BARRED, symbol, client, trade.trade, opened)
