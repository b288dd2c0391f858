"""A session so far: each client's money and margin by the trades and prices that have arrived."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from settlement.rules.day import prices, quotes
from settlement.rules.day.accounts import Pricing, fees_at
from settlement.rules.day.inputs import Carry, Inputs, Trade
from settlement.rules.day.results import BARRED, NO_MARGIN, Finding, PositionLine


class Start(NamedTuple):
    """A client as the day opened."""

    funds: int
    lines: Sequence[PositionLine]
    covered: Mapping[str, int]  # by symbol, the short calls that its holdings back today


def board(inputs: Inputs, carry: Carry) -> dict[str, Pricing]:
    """Price every symbol that has a price by now. One with no earlier close is marked from that price."""
    series, found = {one.symbol: one for one in inputs.series}, {}
    for symbol, quote in quotes.so_far(inputs, carry).items():
        if quote.price is not None:
            marked = quote._replace(previous=quote.previous or quote.price)
            found[symbol] = Pricing.of(series[symbol], inputs.months[series[symbol].month], marked)
    return found


class _Trader:
    """One client, followed trade by trade."""

    def __init__(self, start: Start, quoted: Mapping[str, Pricing]) -> None:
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
        self.cash -= value + sum(fees_at(quote.fee_rates, abs(value)))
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
    quoted: Mapping[str, Pricing],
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
