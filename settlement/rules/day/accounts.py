"""Each client's money and margin."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from operator import itemgetter

from settlement.rules.day.inputs import Listed, Month, Trade
from settlement.rules.day.lots import Stake
from settlement.rules.day.results import Account, Fees, Line, Quote
from settlement.rules.values import Client
from tahvil.money import share

# Contracts bought and sold, the value sold less the value bought, and the three fees.
_Dealings = tuple[int, int, int, int, int, int]
_NO_DEALINGS = (0, 0, 0, 0, 0, 0)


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
    dealt: dict[Stake, _Dealings] = {}
    priced, so_far = _pricer(months), dealt.get
    for _, _, symbol, price, quantity, buyer, seller in trades:
        value, broker, exchange, regulator = priced(symbol, price, quantity)
        bought, sold, proceeds, one, two, three = so_far(stake := (buyer, symbol), _NO_DEALINGS)
        dealt[stake] = (
            bought + quantity,
            sold,
            proceeds - value,
            one - broker,
            two - exchange,
            three - regulator,
        )
        bought, sold, proceeds, one, two, three = so_far(stake := (seller, symbol), _NO_DEALINGS)
        dealt[stake] = (
            bought,
            sold + quantity,
            proceeds + value,
            one - broker,
            two - exchange,
            three - regulator,
        )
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
    terms = {
        symbol: (
            *(series[symbol].right, months[symbol].size, quote.price or 0, quote.previous or 0),
            *(quote.initial, quote.required, quote.minimum),
        )
        for symbol, quote in quotes.items()
    }
    found = defaultdict(list)
    for stake, had in sorted(
        (dict.fromkeys(dealt.keys() - before.keys(), 0) | before).items(), key=itemgetter(0)
    ):
        client, symbol = stake
        option, size, price, previous, initial, required, minimum = terms[symbol]
        bought, sold, proceeds, broker_fee, exchange_fee, regulator_fee = dealt.get(stake, _NO_DEALINGS)
        position, backed = had + bought - sold, covered.get(stake, 0) if covered else 0
        if option:
            mark, premium, margined = 0, proceeds, (-position if position < 0 else 0) - backed
        else:
            mark, premium, margined = (position * price - had * previous) * size + proceeds, 0, abs(position)
        line = (
            symbol, had, bought, sold, position, backed, price, mark, premium,
            broker_fee, exchange_fee, regulator_fee,
            margined * initial, margined * required, margined * minimum,
        )  # fmt: skip
        found[client].append(tuple.__new__(Line, line))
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
    priced, broker_of = _pricer(months), {code: client.broker for code, client in clients.items()}
    for _, _, symbol, price, quantity, buyer, seller in trades:
        _, to_broker, to_exchange, to_regulator = priced(symbol, price, quantity)
        brokers[broker_of[buyer]] += to_broker
        brokers[broker_of[seller]] += to_broker
        exchange += 2 * to_exchange
        regulator += 2 * to_regulator
    return Fees(dict(sorted(brokers.items())), exchange, regulator)
