"""An expiry from inputs to result, for options and futures alike. docs/reference/expiry.md has the steps."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache

from settlement.rules.expiry import invariants, means, money, requests
from settlement.rules.expiry.assignment import assign
from settlement.rules.expiry.cover import Coverer
from settlement.rules.expiry.inputs import Inputs, Series, Terms
from settlement.rules.expiry.pairing import pair
from settlement.rules.expiry.reference import reference_price, with_spot
from settlement.rules.expiry.results import (
    DELIVERED,
    LONG_DEFAULT,
    SHORT_DEFAULT,
    ExpiryAccount,
    Fees,
    Leg,
    Match,
    Means,
    Move,
    Rejection,
    Result,
    Stake,
)
from settlement.rules.expiry.runs import Book, Run, by_client, check_balanced, open_books, split
from settlement.rules.expiry.transfers import transfer
from settlement.rules.values import LONG, SHORT
from tahvil.message import Message, Problem, Refused, listing, refuse_if
from tahvil.money import LARGEST


def settle(inputs: Inputs) -> Result:
    """Raises Refused, naming every cause, if the inputs cannot be settled."""
    terms = with_spot(inputs.terms, inputs.pricing)
    series = {one.symbol: one for one in inputs.series}
    books = open_books(inputs.series, inputs.lots)
    price = _checked_price(inputs, books)
    accepted, rejected = requests.judge(terms, inputs.requests, books, price)

    unasked = requests.automatic(terms, inputs.requests, books, price)
    due = {
        symbol: _due(terms, book, accepted[symbol] | unasked.get(symbol, {}))
        for symbol, book in books.items()
    }
    stakes = _stakes(books, due, accepted)
    first = means.first_day(inputs)
    second = means.second_day(inputs, first)
    days: dict[str, tuple[Means, Means | None]] = {}
    by_symbol: dict[str, dict[str, Stake]] = {symbol: {} for symbol in books}
    coverer = Coverer(terms, series, price)
    for client in sorted(stakes.keys() | {rejection.client for rejection in rejected}):
        had = later = first.means(client)
        if second and not second.same_as(first, client):
            later = second.means(client)
        days[client] = had, later if second else None
        stakes[client] = covered = coverer.cover(stakes[client], had, later)
        for stake in covered:
            by_symbol[stake.symbol][client] = stake

    matches: list[Match] = []
    bought: list[Run] = []
    for symbol, book in books.items():
        paired, delivered = pair(book.series, due[symbol], by_symbol[symbol])
        matches += paired
        bought += [] if terms.on_future else delivered
    _require_spot(terms, matches)

    legs, nets, sold = _legs(terms, series, price, matches)
    transfers, moves = transfer(second or first, sold, bought)

    rejections: dict[str, list[Rejection]] = defaultdict(list)
    for rejection in rejected:
        rejections[rejection.client].append(rejection)
    accounts = [
        _account(
            client,
            first.clients[client].broker,
            both,
            stakes[client],
            legs[client],
            nets[client],
            moves[client],
            rejections[client],
        )
        for client, both in days.items()
    ]
    result = Result(price, matches, rejected, transfers, accounts, _fees(accounts))
    invariants.check(result, second or first, series)
    return result


def _checked_price(inputs: Inputs, books: Mapping[str, Book]) -> int:
    """Both checks are made before either is reported, so that one run finds everything to mend."""
    problems: list[Problem] = []
    try:
        check_balanced(books)
    except Refused as refusal:
        problems += refusal.problems
    try:
        price, _ = reference_price(inputs.terms, inputs.pricing)
    except Refused as refusal:
        problems += refusal.problems
    refuse_if(problems)
    if price <= 0:
        raise Refused(Message("The reference price must be more than zero."))
    if inputs.terms.on_future and inputs.terms.future_margin <= 0:
        raise Refused(
            Message("The initial margin of %(symbol)s is not known.", symbol=inputs.terms.future_symbol)
        )
    return price


def _require_spot(terms: Terms, matches: list[Match]) -> None:
    if (
        terms.price_difference
        and not terms.spot
        and any(match.outcome in (LONG_DEFAULT, SHORT_DEFAULT) for match in matches)
    ):
        raise Refused(
            Message(
                "A defaulter pays the price difference, so the spot price is needed. "
                "Give the close and the volume of %(assets)s in the prices file.",
                assets=listing(terms.deliverables),
            )
        )


def _due(terms: Terms, book: Book, accepted: Mapping[str, int]) -> dict[str, list[Run]]:
    """The contracts that take part: those exercised and those assigned, or all of a future's."""
    if terms.future:
        return book.runs
    exercised, _ = split(book.runs[LONG], accepted)
    return {LONG: exercised, SHORT: assign(terms, book, sum(run[2] for run in exercised))}


def _legs(
    terms: Terms, series: Mapping[str, Series], price: int, matches: Iterable[Match]
) -> tuple[dict[str, list[Leg]], dict[str, int], dict[str, int]]:
    """By client: its legs, their net cash, and the contracts for which it hands over the asset."""

    @cache  # most matches are for the same few quantities
    def priced(symbol: str, quantity: int, outcome: str) -> tuple[Leg, Leg, int, int, str]:
        long, short = money.legs(terms, series[symbol], price, quantity, outcome)
        seller = LONG if series[symbol].sells(LONG) else SHORT
        return (
            long,
            short,
            long.net,
            short.net,
            seller if outcome == DELIVERED and not terms.on_future else "",
        )

    legs: dict[str, list[Leg]] = defaultdict(list)
    nets: dict[str, int] = defaultdict(int)
    sold: dict[str, int] = defaultdict(int)
    for symbol, long, short, quantity, outcome in matches:
        long_leg, short_leg, long_net, short_net, seller = priced(symbol, quantity, outcome)
        legs[long].append(long_leg)
        legs[short].append(short_leg)
        nets[long] += long_net
        nets[short] += short_net
        if seller:
            sold[long if seller == LONG else short] += quantity
    return legs, nets, sold


def _stakes(
    books: Mapping[str, Book],
    due: Mapping[str, Mapping[str, list[Run]]],
    accepted: Mapping[str, Mapping[str, int]],
) -> dict[str, list[Stake]]:
    stakes: dict[str, list[Stake]] = defaultdict(list)
    for symbol, book in books.items():
        asked = accepted[symbol]
        for side, positions in book.positions.items():
            taking = by_client(due[symbol][side])
            for client, position in positions.items():
                stakes[client].append(
                    Stake(symbol, side, position, requested=asked.get(client, 0), due=taking.get(client, 0))
                )
    return stakes


def _account(
    client: str,
    broker: str,
    days: tuple[Means, Means | None],
    stakes: list[Stake],
    legs: list[Leg],
    net: int,
    moves: list[Move],
    rejections: list[Rejection],
) -> ExpiryAccount:
    cash, asset, physical = net, 0, 0
    for move in moves:
        cash -= move.storage
        asset += move.certificates
        physical += move.physical
    if abs(cash) > LARGEST:
        raise Refused(
            Message(
                "The result for client %(client)s is too large to be real. Check its quantities.",
                client=client,
            )
        )
    first, second = days
    # An older overdraft is not this expiry's.
    debt = max(0, -cash - max((second or first).balance, 0)) if cash < 0 else 0
    return ExpiryAccount(
        client=client,
        broker=broker,
        cash=cash,
        asset=asset,
        physical=physical,
        debt=debt,
        means=first,
        second_means=second,
        stakes=stakes,
        legs=legs,
        moves=moves,
        rejections=rejections,
    )


def _fees(accounts: list[ExpiryAccount]) -> Fees:
    exchange = brokers = storage = 0
    for account in accounts:
        for leg in account.legs:
            exchange -= leg.exchange_fee
            brokers -= leg.broker_fee
        for move in account.moves:
            storage += move.storage
    return Fees(exchange, brokers, storage)
