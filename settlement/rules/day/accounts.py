"""Each client's money and margin."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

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


def _dealings(trades: Iterable[Trade], months: Mapping[str, Month]) -> dict[Stake, _Dealings]:
    dealt: dict[Stake, _Dealings] = defaultdict(_Dealings)
    for _, _, symbol, price, quantity, buyer, seller in trades:
        value = trade_value(months[symbol], price, quantity)
        buying, selling = dealt[buyer, symbol], dealt[seller, symbol]
        buying.bought += quantity
        buying.proceeds -= value
        selling.sold += quantity
        selling.proceeds += value
        broker, exchange, regulator = trade_fees(months[symbol], value)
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
    for stake in sorted(before.keys() | dealt.keys()):
        client, symbol = stake
        quote, did, backed = quotes[symbol], dealt[stake], covered.get(stake, 0)
        price, position = quote.price or 0, before[stake] + did.bought - did.sold
        if series[symbol].right:
            mark, premium, margined = 0, did.proceeds, max(-position, 0) - backed
        else:
            change = (position * price - before[stake] * (quote.previous or 0)) * months[symbol].size
            mark, premium, margined = change + did.proceeds, 0, abs(position)
        found[client].append(
            Line(
                *(symbol, before[stake], did.bought, did.sold, position, backed, price, mark, premium),
                *(did.broker_fee, did.exchange_fee, did.regulator_fee),
                *(margined * quote.initial, margined * quote.required, margined * quote.minimum),
            )
        )
    return found


def account(client: Client, opening: int, own: list[Line], committed: int = 0) -> Account:
    """`committed` is spoken for by an expiry, so margin cannot use it."""
    mark, premium, fees, initial, required, minimum = (
        sum(getattr(line, name) for line in own)
        for name in ("mark", "premium", "fees", "initial", "required", "minimum")
    )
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
    brokers: Counter[str] = Counter()
    exchange = regulator = 0
    for trade in trades:
        month = months[trade.symbol]
        to_broker, to_exchange, to_regulator = trade_fees(
            month, trade_value(month, trade.price, trade.quantity)
        )
        brokers[clients[trade.buyer].broker] += to_broker
        brokers[clients[trade.seller].broker] += to_broker
        exchange += 2 * to_exchange
        regulator += 2 * to_regulator
    return Fees(dict(sorted(brokers.items())), exchange, regulator)
