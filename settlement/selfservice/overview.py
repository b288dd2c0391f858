"""What a client's page shows of its account, and of the expiries that come next."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from math import ceil
from typing import Any

from django.utils import timezone

from contracts.calendar import Deadlines, deadlines_of
from contracts.models import Deliverable, Expiry, Product, Series
from settlement.book import dates, listed_terms, live
from settlement.book.accounts import BookAccount
from settlement.expiry import book_lots, broker_positions, explanation, spec_terms
from settlement.expiry.forecast import Forecast
from settlement.models import Call, Client, Closing, Delivery
from settlement.rules.expiry import cover, money
from settlement.rules.expiry.reasons import Reasons, in_units
from settlement.rules.expiry.requests import late_from
from settlement.rules.values import LONG, SHORT
from tahvil.message import Message
from tahvil.persian.display import say


@dataclass(frozen=True)
class Position:
    symbol: str
    role: str
    contracts: int
    bring: Message  # if the `advised` contracts are exercised, assigned or delivered
    by: datetime
    needs_request: bool
    requested: int | None  # None: no request stands, not even one for nothing
    advised: int = 0  # an option's request, where one stands; else all the contracts
    remarks: Sequence[str] = ()  # on fees, and on what counts


@dataclass(frozen=True)
class Coming:
    expiry: Expiry
    delivery: Delivery | None
    due: Deadlines
    positions: list[Position]
    automatic_from: int | None  # rials in the money from which a silent holder's options are exercised

    @property
    def automatic(self) -> bool:
        return self.automatic_from is not None

    @property
    def needs_requests(self) -> bool:
        return any(position.needs_request for position in self.positions)

    @property
    def too_late(self) -> bool:
        return not self.expiry.practice and timezone.now() >= late_from(self.due.requests)

    @property
    def missed(self) -> list[Position]:
        """Those that can no longer be exercised or delivered, so that bringing anything is of no use."""
        if self.delivery is None or not self.too_late:
            return []
        asking = [one for one in self.positions if one.needs_request]
        return [one for one in asking if one.requested == 0 or not (one.requested or self.automatic)]

    @property
    def takes_requests(self) -> bool:
        is_open = self.delivery is not None and self.delivery.state == Delivery.State.OPEN
        return is_open and self.needs_requests and not self.too_late


def standing_call(client: Client) -> Call | None:
    return client.calls.filter(state__in=Call.STANDING).select_related("letter").first()


def holdings(account: BookAccount) -> list[dict[str, Any]]:
    """Each with the name and the unit by which a client knows it."""
    listed = Deliverable.objects.filter(symbol__in=account.holdings)
    known = {row[0]: row[1:] for row in listed.values_list("symbol", "name", "product__asset")}
    found = []
    for symbol, asset in account.holdings.items():
        name, unit = known.get(symbol, ("", Product.Asset.CERTIFICATE))
        found.append({"symbol": symbol, "name": name, "amount": in_units(asset.held, unit), "asset": asset})
    return found


def as_loaded(client: Client, account: BookAccount) -> BookAccount:
    """The account with the deposits, trades and prices of a day that is not closed yet."""
    return live.accounts_of([client.code])[client.code] if dates.first_open() else account


def coming(client: Client, account: BookAccount, forecasts: Iterable[Forecast]) -> list[Coming]:
    """The expiries in which the client can still act, the nearest first."""
    lines = {line.symbol: line for line in account.positions}
    held: dict[Expiry, dict[str, int]] = defaultdict(dict)
    listed = Series.objects.filter(symbol__in=lines).exclude(expiry__delivery__state=Delivery.State.NOTICED)
    listed = listed.select_related("expiry__product")
    for series in listed:
        held[series.expiry][series.symbol] = lines[series.symbol].position
    under_way = {made.delivery.expiry: made for made in forecasts}
    # What each position is settled against, by the last close: an option's underlying, a future's own price.
    closing = Closing.latest() if lines else None
    quotes = closing.quotes.filter(symbol__in=lines).exclude(underlying=None) if closing else ()
    prices = {one.symbol: lines[one.symbol].price for one in listed if not one.right}
    prices |= {quote.symbol: quote.underlying or 0 for quote in quotes}
    found = []
    for expiry in sorted({*held, *under_way}, key=lambda one: (one.last_trading_day, one.code)):
        if made := under_way.get(expiry):  # it also knows of brokers' files, and of the day's trades
            own = {} if made.rules.noticed else _held_in(client, made.delivery, made)
            found.append(_coming(client, expiry, made.delivery, own, prices, made))
        else:
            found.append(_coming(client, expiry, None, held[expiry], prices))
    return found


def in_delivery(client: Client, delivery: Delivery, made: Forecast | None) -> Coming:
    return _coming(client, delivery.expiry, delivery, _held_in(client, delivery, made), {}, made)


def _held_in(client: Client, delivery: Delivery, made: Forecast | None) -> dict[str, int]:
    """By symbol, the client's contracts, below zero if short. A forecast with a price has read them."""
    if made and made.lines:
        return {one.symbol: one.position * (1 if one.side == LONG else -1) for one in made.lines[0].stakes}
    rows = book_lots.refresh(delivery).positions(client.broker).filter(client=client.code)
    return {row["symbol"]: row["position"] * (1 if row["side"] == LONG else -1) for row in rows}


def _coming(
    client: Client,
    expiry: Expiry,
    delivery: Delivery | None,
    held: Mapping[str, int],
    prices: Mapping[str, int],
    made: Forecast | None = None,
) -> Coming:
    if made:
        due, terms, listed = made.due, made.rules.terms, made.rules.series
    else:
        due, listed = deadlines_of(expiry), {one.symbol: one for one in spec_terms.series_of(expiry)}
        terms = listed_terms.terms_of(expiry.spec, expiry.last_trading_day, (), due.requests, expiry)
    stands = (
        broker_positions.requests_that_stand(delivery, due.requests, client=client.code) if delivery else {}
    )
    positions = []
    for symbol, signed in sorted(held.items()):
        side, request = LONG if signed > 0 else SHORT, stands.get((client.code, symbol))
        cash_due = due.holder_cash if side == LONG else due.writer_cash
        advised = abs(signed)
        if request and request.quantity and side == LONG and not terms.future:
            advised = min(advised, request.quantity)
        rules = Reasons(terms, listed, (made and made.rules.price) or prices.get(symbol, 0))
        bring, *remarks = _advice(rules, symbol, side, advised)
        positions.append(
            Position(
                symbol=symbol,
                role=explanation.role_in(listed[symbol], side),
                contracts=abs(signed),
                bring=bring,
                advised=advised,
                remarks=list(map(say, remarks)),
                by=due.asset if terms.gives_asset(listed[symbol], side) else cash_due,
                needs_request=terms.future or side == LONG,
                requested=request.quantity if request else None,
            )
        )
    return Coming(expiry, delivery, due, positions, terms.automatic_from)


def _advice(rules: Reasons, symbol: str, side: str, contracts: int) -> Iterator[Message]:
    """What to have in place for so many contracts, and then the remarks on it."""
    terms, series, price = rules.terms, rules.series[symbol], rules.price
    fees = contracts * money.fee_to_bring(terms, series, price, side)
    rials = ceil(contracts * cover.cost(terms, series, False, price, side))
    if terms.gives_asset(series, side):
        yield rules.counted(contracts * terms.certificates_per_contract)
    elif terms.on_future and not terms.future_margin:
        yield Message("the initial margin of %(count)s futures contracts", count=contracts)
    elif not rials:
        yield Message("the contracts' value at the final price")
    else:
        if terms.future or terms.on_future:
            yield Message("about %(amount)s rials", amount=rials + fees)
        else:
            yield Message("%(amount)s rials", amount=rials + fees)
        if fees:
            yield Message("That includes fees of %(amount)s rials at the latest price.", amount=fees)
        yield Message("Blocked margin does not count.")
        fees = 0
    if fees:
        yield Message("Keep %(amount)s rials for the fees too, at the latest price.", amount=fees)
    elif not price:
        yield Message("Fees come on top, once there is a price to reckon them on.")
