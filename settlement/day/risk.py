"""The book under a move in prices: which clients and brokers would be short, and by how much."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from contracts.models import Product, Series, SpecVersion
from settlement.book import accounts, live, option_models
from settlement.book.listed_terms import margin_terms
from settlement.models import Broker, Client, Closing, SeriesDay
from settlement.rules import risk
from settlement.rules.day.accounts import Pricing
from settlement.rules.risk import Exposure, Priced, Shortfall
from tahvil.persian.display import is_persian

DAYS = (-2, -1, 0, 1, 2)  # of the chosen moves; below zero, of their opposites


class Commodity(NamedTuple):
    """What the options and futures of one name rest on, and so move with."""

    name: str
    band: Decimal | None


class BrokerShortfall(NamedTuple):
    broker: str
    clients: int
    short: int
    debt: int


@dataclass(frozen=True)
class Scenario:
    days: int
    clients: list[Shortfall]  # the largest first

    @cached_property
    def short(self) -> int:
        return sum(row.short for row in self.clients)

    @cached_property
    def debt(self) -> int:
        return sum(row.debt for row in self.clients)


class Market:
    """The open positions at the latest prices: the whole market's, or one broker's."""

    def __init__(self, closing: Closing, broker: Broker | None = None) -> None:
        self.day = closing.day.day
        register = broker.clients.all() if broker else Client.objects.all()
        self.broker_of = dict(register.order_by().values_list("code", "broker__code"))
        self.session = live.now()
        read = self.session.accounts if self.session else accounts.of
        self.accounts: Mapping[str, accounts.BookAccount] = read(self.broker_of if broker else None)
        self.exposures = [
            Exposure(code, account.balance - account.committed, account.positions)
            for code, account in self.accounts.items()
            if account.positions or account.balance < account.committed
        ]
        self.commodities: dict[str, Commodity] = {}
        self.symbols = self._priced(
            closing, {line.symbol for one in self.exposures for line in one.positions}
        )

    def _priced(self, closing: Closing, held: set[str]) -> dict[str, Priced]:
        closed = {quote.symbol: quote for quote in closing.quotes.exclude(price=None)}
        latest: Mapping[str, Pricing | SeriesDay] = self.session.quotes if self.session else closed
        quotes = {symbol: quote for symbol, quote in latest.items() if symbol in held}
        trading = Series.objects.filter(symbol__in=quotes, expiry__last_trading_day__gt=self.day)
        series = list(trading.select_related("expiry__product__future").order_by("expiry__product"))
        terms = {expiry: margin_terms(expiry.spec_on(self.day)) for expiry in {one.expiry for one in series}}
        models = {one: option_models.model_after(closing, one) for one in terms if one.product.is_option}
        keys = {
            product: self._commodity(product) for product in dict.fromkeys(s.expiry.product for s in series)
        }
        return {
            one.symbol: Priced(
                commodity=keys[one.expiry.product],
                terms=terms[one.expiry],
                right=one.right,
                strike=one.strike or 0,
                price=quotes[one.symbol].price or 0,
                underlying=quotes[one.symbol].underlying or 0,
                on_future=one.expiry.product.is_on_future,
                model=models.get(one.expiry),
            )
            for one in series
        }

    @cached_property
    def _bands(self) -> dict[str, Decimal]:
        """By commodity, from its future's spec. An option's own band is of its premium."""
        in_force = SpecVersion.objects.filter(
            active=True, in_force_from__lte=self.day, product__kind=Product.Kind.FUTURE
        )
        latest = dict(in_force.order_by("in_force_from", "id").values_list("product__name", "price_band"))
        return {name: band for name, band in latest.items() if band}

    def _commodity(self, product: Product) -> str:
        """Its key: the code of its first product. One with no future takes the widest band of any."""
        root = product.future or product
        key = Product.objects.filter(name=root.name).values_list("code", flat=True)[0]
        band = self._bands.get(root.name) or max(self._bands.values(), default=None)
        self.commodities.setdefault(
            key, Commodity(root.name if is_persian() else root.name_en or root.name, band)
        )
        return key

    def scenarios(self, moves: Mapping[str, Decimal]) -> list[Scenario]:
        """One for each of DAYS. `moves` are one day's, by commodity."""
        return [
            Scenario(days, risk.shortfalls(self.exposures, self.symbols, factors))
            for days in DAYS
            for factors in [{key: risk.factor(move, days) for key, move in moves.items()}]
        ]

    def by_broker(self, scenario: Scenario) -> list[BrokerShortfall]:
        """The largest first. One client's surplus never meets another's call."""
        own: dict[str, list[Shortfall]] = defaultdict(list)
        for row in scenario.clients:
            own[self.broker_of[row.client]].append(row)
        sums = (
            BrokerShortfall(
                broker=code,
                clients=len(rows),
                short=sum(row.short for row in rows),
                debt=sum(row.debt for row in rows),
            )
            for code, rows in own.items()
        )
        return sorted(sums, key=lambda row: (-row.short, row.broker))
