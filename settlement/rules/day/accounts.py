"""Each client's money and margin."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache

from settlement.rules.day.inputs import Listed, Month, Trade
from settlement.rules.day.lots import Stake
from settlement.rules.day.results import Account, Fees, Line, Quote
from settlement.rules.values import Client
from tahvil.money import share


@dataclass(slots=True)
class _Dealings:
    bought: int = 0
    sold: int = 0
    proceeds: int = 0  # the value sold, less the value bought
    broker_fee: int = 0
    exchange_fee: int = 0
    regulator_fee: int = 0


def trade_value(month: Month, price: int, quantity: int) -> int:
    return price * month.priced_units * quantity


def trade_fees(month: Month, value: int) -> tuple[int, int, int]:
    """What each side pays its broker, the exchange and the regulator."""
    return share(value, month.broker_fee), share(value, month.exchange_fee), share(value, month.regulator_fee)


def _pricer(months: Mapping[str, Month]) -> Callable[[str, int, int], tuple[int, int, int, int]]:
    """Gives a trade's value and its three fees. Many trades have the same symbol, price and quantity."""

    @cache
    def priced(symbol: str, price: int, quantity: int) -> tuple[int, int, int, int]:
        value = trade_value(months[symbol], price, quantity)
        return value, *trade_fees(months[symbol], value)

    return priced


def _dealings(trades: Iterable[Trade], months: Mapping[str, Month]) -> dict[Stake, _Dealings]:
    dealt: dict[Stake, _Dealings] = defaultdict(_Dealings)
    priced = _pricer(months)
    for _, _, symbol, price, quantity, buyer, seller in trades:
        value, broker, exchange, regulator = priced(symbol, price, quantity)
        buying, selling = dealt[buyer, symbol], dealt[seller, symbol]
        buying.bought += quantity
        buying.proceeds -= value
        selling.sold += quantity
        selling.proceeds += value
        for side in (buying, selling):
            side.broker_fee -= broker
            side.exchange_fee -= exchange
            side.regulator_fee -= regulator
    return dealt


def lines(
    series: Mapping[str, Listed],
    months: Mapping[str, Month],
    quotes: Mapping[str, Quote],
    before: Counter[Stake],
    trades: Iterable[Trade],
    covered: Mapping[Stake, int],
) -> dict[str, list[Line]]:
    """By client. `months` are by symbol."""
    dealt = _dealings(trades, months)
    found = defaultdict(list)
    for stake in sorted([*before, *(stake for stake in dealt if stake not in before)]):  # nearly in order
        client, symbol = stake
        quote, did, backed = quotes[symbol], dealt[stake], covered.get(stake, 0)
        had = before.get(stake, 0)
        price, position = quote.price or 0, had + did.bought - did.sold
        if series[symbol].right:
            mark, premium, margined = 0, did.proceeds, max(-position, 0) - backed
        else:
            change = (position * price - had * (quote.previous or 0)) * months[symbol].size
            mark, premium, margined = change + did.proceeds, 0, abs(position)
        found[client].append(
            Line(
                *(symbol, had, did.bought, did.sold, position, backed, price, mark, premium),
                *(did.broker_fee, did.exchange_fee, did.regulator_fee),
                *(margined * quote.initial, margined * quote.required, margined * quote.minimum),
            )
        )
    return found


def account(client: Client, opening: int, own: list[Line], committed: int = 0) -> Account:
    """`committed` is spoken for by an expiry, so margin cannot use it."""
    mark = premium = fees = initial = required = minimum = 0
    for line in own:
        mark += line.mark
        premium += line.premium
        fees += line.broker_fee + line.exchange_fee + line.regulator_fee
        initial += line.initial
        required += line.required
        minimum += line.minimum
    balance = opening + mark + premium + fees
    call = required - balance + committed if balance - committed < minimum else 0
    return Account(
        client.code,
        client.broker,
        opening,
        mark,
        premium,
        fees,
        balance,
        initial,
        required,
        minimum,
        call,
        own,
    )


def fees(trades: Iterable[Trade], months: Mapping[str, Month], clients: Mapping[str, Client]) -> Fees:
    """Counted from the trades, apart from the clients' lines, so that the two can be checked."""
    brokers: dict[str, int] = defaultdict(int)
    exchange = regulator = 0
    priced = _pricer(months)
    for _, _, symbol, price, quantity, buyer, seller in trades:
        _, to_broker, to_exchange, to_regulator = priced(symbol, price, quantity)
        brokers[clients[buyer].broker] += to_broker
        brokers[clients[seller].broker] += to_broker
        exchange += 2 * to_exchange
        regulator += 2 * to_regulator
    return Fees(dict(sorted(brokers.items())), exchange, regulator)
