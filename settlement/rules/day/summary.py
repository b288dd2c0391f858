"""A day's trades summed by symbol, and its fees by broker and product."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from settlement.rules.day import prices
from settlement.rules.day.inputs import Inputs, Trade
from settlement.rules.day.results import PositionLine

_NATURAL, _LEGAL = 10, 11  # the digits in a national ID


class Trading(NamedTuple):
    """One symbol's trades. A client with no national ID counts as neither a natural nor a legal person."""

    symbol: str
    first: int
    last: int
    high: int
    low: int
    clients: int
    brokers: int
    buyers: int
    sellers: int
    natural_bought: int
    natural_bought_value: int
    natural_sold: int
    natural_sold_value: int
    legal_bought: int
    legal_bought_value: int
    legal_sold: int
    legal_sold_value: int


class FeesPaid(NamedTuple):
    """What one broker's clients paid on one product, to each payee."""

    broker: str
    product: str
    broker_fee: int
    exchange_fee: int
    regulator_fee: int


def trading(inputs: Inputs, national_ids: Mapping[str, str]) -> list[Trading]:
    """Sum up each symbol that traded."""
    by_symbol = defaultdict(list)
    for trade in inputs.trades:
        by_symbol[trade.symbol].append(trade)
    units = {one.symbol: inputs.months[one.month].priced_units for one in inputs.series}
    brokers = {client.code: client.broker for client in inputs.clients}
    return [
        _trading(prices.in_order(trades), units[symbol], brokers, national_ids)
        for symbol, trades in sorted(by_symbol.items())
    ]


def _trading(
    trades: Sequence[Trade], units: int, brokers: Mapping[str, str], national_ids: Mapping[str, str]
) -> Trading:
    bought, bought_value, sold, sold_value = (defaultdict[int, int](int) for _ in range(4))
    for trade in trades:
        value = trade.price * trade.quantity * units
        buyer, seller = len(national_ids.get(trade.buyer, "")), len(national_ids.get(trade.seller, ""))
        bought[buyer] += trade.quantity
        bought_value[buyer] += value
        sold[seller] += trade.quantity
        sold_value[seller] += value
    buyers, sellers = {trade.buyer for trade in trades}, {trade.seller for trade in trades}
    return Trading(
        symbol=trades[0].symbol,
        first=trades[0].price,
        last=trades[-1].price,
        high=max(trade.price for trade in trades),
        low=min(trade.price for trade in trades),
        clients=len(buyers | sellers),
        brokers=len({brokers[client] for client in buyers | sellers}),
        buyers=len(buyers),
        sellers=len(sellers),
        natural_bought=bought[_NATURAL],
        natural_bought_value=bought_value[_NATURAL],
        natural_sold=sold[_NATURAL],
        natural_sold_value=sold_value[_NATURAL],
        legal_bought=bought[_LEGAL],
        legal_bought_value=bought_value[_LEGAL],
        legal_sold=sold[_LEGAL],
        legal_sold_value=sold_value[_LEGAL],
    )


def fees_paid(inputs: Inputs, accounts: Iterable[tuple[str, Iterable[PositionLine]]]) -> list[FeesPaid]:
    """Sum the fees of these accounts, each of which is a client's broker and its lines."""
    products = {one.symbol: inputs.months[one.month].product for one in inputs.series}
    paid = defaultdict(list)
    for broker, lines in accounts:
        for line in lines:
            if line.bought or line.sold:
                paid[broker, products[line.symbol]].append(line)
    return [
        FeesPaid(
            broker,
            product,
            broker_fee=-sum(line.broker_fee for line in lines),
            exchange_fee=-sum(line.exchange_fee for line in lines),
            regulator_fee=-sum(line.regulator_fee for line in lines),
        )
        for (broker, product), lines in sorted(paid.items())
    ]
