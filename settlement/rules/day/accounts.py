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
    """One client's trades of a day in one symbol. Amounts are signed as the client sees them."""

    bought: int = 0
    sold: int = 0
    proceeds: int = 0  # the value sold less the value bought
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
    for trade in trades:
        value, to_broker, to_exchange, to_regulator = priced(trade.symbol, trade.price, trade.quantity)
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


def lines(
    series: Mapping[str, Listed],
    months: Mapping[str, Month],
    quotes: Mapping[str, Quote],
    before: Counter[Stake],
    trades: Iterable[Trade],
    covered: Mapping[Stake, int],
) -> dict[str, list[Line]]:
    """Return each client's lines, in order of symbol. `months` are by symbol."""
    dealt, no_dealings = _dealings(trades, months), _Dealings()
    found = defaultdict(list)
    for stake in sorted({**before, **dealt}):  # nearly in order already, which a set would lose
        client, symbol = stake
        quote, own = quotes[symbol], dealt.get(stake, no_dealings)
        had, backed, price = before.get(stake, 0), covered.get(stake, 0), quote.price or 0
        position = had + own.bought - own.sold
        if series[symbol].right:
            mark, premium = 0, own.proceeds
            margined = max(-position, 0) - backed
        else:
            gain = (position * price - had * (quote.previous or 0)) * months[symbol].size
            mark, premium = gain + own.proceeds, 0
            margined = abs(position)
        line = Line(
            symbol=symbol,
            before=had,
            bought=own.bought,
            sold=own.sold,
            position=position,
            covered=backed,
            price=price,
            mark=mark,
            premium=premium,
            broker_fee=own.broker_fee,
            exchange_fee=own.exchange_fee,
            regulator_fee=own.regulator_fee,
            initial=margined * quote.initial,
            required=margined * quote.required,
            minimum=margined * quote.minimum,
        )
        found[client].append(line)
    return found


def margin_call(funds: int, required: int, minimum: int) -> int:
    """Return what a client must bring: nothing at or above the minimum, else enough to reach `required`."""
    return required - funds if funds < minimum else 0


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
    call = margin_call(balance - committed, required, minimum)
    return Account(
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
    priced, broker_of = _pricer(months), {code: client.broker for code, client in clients.items()}
    for trade in trades:
        _, to_broker, to_exchange, to_regulator = priced(trade.symbol, trade.price, trade.quantity)
        brokers[broker_of[trade.buyer]] += to_broker
        brokers[broker_of[trade.seller]] += to_broker
        exchange += 2 * to_exchange
        regulator += 2 * to_regulator
    return Fees(dict(sorted(brokers.items())), exchange, regulator)
