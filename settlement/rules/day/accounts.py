"""Each client's money and margin."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from settlement.rules.day.inputs import Listed, Month, Trade
from settlement.rules.day.lots import Stake
from settlement.rules.day.results import DayAccount, Fees, PositionLine, Quote
from settlement.rules.values import Client
from tahvil.money import share


class Pricing(NamedTuple):
    """What one symbol's lines are worked out from, at a close or in a session. Margins are per contract."""

    option: bool
    units: int  # what a price is multiplied by
    price: int
    previous: int  # at the last close
    underlying: int  # an option's; zero while it is not known, and then so are its margins
    initial: int
    required: int
    minimum: int
    fee_rates: tuple[Decimal, ...]  # as `Month.fee_rates`
    settlement_volume: Decimal

    @classmethod
    def of(cls, listed: Listed, month: Month, quote: Quote) -> "Pricing":
        return cls(
            option=bool(listed.right),
            units=month.priced_units,
            price=quote.price or 0,
            previous=quote.previous or 0,
            underlying=quote.underlying or 0,
            initial=quote.initial,
            required=quote.required,
            minimum=quote.minimum,
            fee_rates=month.fee_rates,
            settlement_volume=month.settlement_volume,
        )

    def margined(self, position: int, covered: int) -> int:
        """Return the contracts of a position that need margin."""
        return max(-position - covered, 0) if self.option else abs(position)


@dataclass(slots=True)
class Dealings:
    """One client's trades of a day in one symbol. Amounts are signed as the client sees them."""

    bought: int = 0
    sold: int = 0
    proceeds: int = 0  # the value sold less the value bought
    broker_fee: int = 0
    exchange_fee: int = 0
    regulator_fee: int = 0


def trade_value(month: Month, price: int, quantity: int) -> int:
    return price * month.priced_units * quantity


@lru_cache(maxsize=50_000)  # many trades have the same value
def fees_at(rates: tuple[Decimal, ...], value: int) -> tuple[int, ...]:
    """Return what each side of a trade pays at each rate. Each fee is rounded by itself."""
    return tuple(share(value, rate) for rate in rates)


def trade_fees(month: Month, value: int) -> tuple[int, ...]:
    """Return what each side pays its broker, the exchange and the regulator."""
    return fees_at(month.fee_rates, value)


def dealings(trades: Iterable[Trade], priced: Mapping[str, Pricing]) -> dict[Stake, Dealings]:
    """Sum the trades of each client in each symbol."""
    dealt: dict[Stake, Dealings] = defaultdict(Dealings)
    for trade in trades:
        pricing = priced[trade.symbol]
        value = trade.price * pricing.units * trade.quantity
        to_broker, to_exchange, to_regulator = fees_at(pricing.fee_rates, value)
        buyer, seller = dealt[trade.buyer, trade.symbol], dealt[trade.seller, trade.symbol]
        buyer.bought += trade.quantity
        buyer.proceeds -= value
        seller.sold += trade.quantity
        seller.proceeds += value
        for side in (buyer, seller):
            side.broker_fee -= to_broker
            side.exchange_fee -= to_exchange
            side.regulator_fee -= to_regulator
    return dealt


def line_of(symbol: str, pricing: Pricing, before: int, covered: int, dealt: Dealings) -> PositionLine:
    """Work out one client's day in one symbol, from its position `before` and its trades."""
    position = before + dealt.bought - dealt.sold
    covered = covered and min(covered, max(-position, 0))
    if pricing.option:
        mark, premium = 0, dealt.proceeds
    else:
        gain = (position * pricing.price - before * pricing.previous) * pricing.units
        mark, premium = gain + dealt.proceeds, 0
    margined = pricing.margined(position, covered)
    return PositionLine(
        symbol=symbol,
        before=before,
        bought=dealt.bought,
        sold=dealt.sold,
        position=position,
        covered=covered,
        price=pricing.price,
        mark=mark,
        premium=premium,
        broker_fee=dealt.broker_fee,
        exchange_fee=dealt.exchange_fee,
        regulator_fee=dealt.regulator_fee,
        initial=margined * pricing.initial,
        required=margined * pricing.required,
        minimum=margined * pricing.minimum,
    )


def lines(
    series: Mapping[str, Listed],
    months: Mapping[str, Month],
    quotes: Mapping[str, Quote],
    before: Counter[Stake],
    trades: Iterable[Trade],
    covered: Mapping[Stake, int],
) -> dict[str, list[PositionLine]]:
    """Return each client's lines, in order of symbol. `months` are by symbol."""
    priced = {symbol: Pricing.of(series[symbol], months[symbol], quote) for symbol, quote in quotes.items()}
    dealt, none = dealings(trades, priced), Dealings()
    found: dict[str, list[PositionLine]] = defaultdict(list)
    for stake in sorted({**before, **dealt}):  # nearly in order already, which a set would lose
        client, symbol = stake
        had, own = before.get(stake, 0), dealt.get(stake, none)
        found[client].append(line_of(symbol, priced[symbol], had, covered.get(stake, 0), own))
    return found


def margin_call(funds: int, required: int, minimum: int) -> int:
    """Return what a client must bring: nothing at or above the minimum, else enough to reach `required`."""
    return required - funds if funds < minimum else 0


def account(client: Client, opening: int, own: list[PositionLine], committed: int = 0) -> DayAccount:
    """`committed` is spoken for by an expiry, so margin cannot use it."""
    mark = premium = fees = initial = required = minimum = 0
    for one in own:
        mark += one.mark
        premium += one.premium
        fees += one.fees
        initial += one.initial
        required += one.required
        minimum += one.minimum
    balance = opening + mark + premium + fees
    call = margin_call(balance - committed, required, minimum)
    return DayAccount(
        client=client.code,
        broker=client.broker,
        opening=opening,
        mark=mark,
        premium=premium,
        fees=fees,
        balance=balance,
        initial=initial,
        required=required,
        minimum=minimum,
        call=call,
        lines=own,
    )


def fees(trades: Iterable[Trade], months: Mapping[str, Month], clients: Mapping[str, Client]) -> Fees:
    """Counted from the trades, apart from the clients' lines, so that the two can be checked."""
    brokers: dict[str, int] = defaultdict(int)
    exchange = regulator = 0
    for trade in trades:
        month = months[trade.symbol]
        value = trade_value(month, trade.price, trade.quantity)
        to_broker, to_exchange, to_regulator = trade_fees(month, value)
        brokers[clients[trade.buyer].broker] += to_broker
        brokers[clients[trade.seller].broker] += to_broker
        exchange += 2 * to_exchange
        regulator += 2 * to_regulator
    return Fees(dict(sorted(brokers.items())), exchange, regulator)
