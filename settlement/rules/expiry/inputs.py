"""Everything an expiry is settled from."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from settlement.rules.values import LONG, PUT, Cash, Client, Holding, Lot, Price

DOLLARS, SETTLEMENT, SPOT = "dollars", "settlement", "spot"  # a future's final price
TIME, PRO_RATA, RANDOM = "time", "pro_rata", "random"  # assignment


@dataclass(frozen=True)
class Terms:
    """The figures of a spec that decide an expiry."""

    future: bool
    size: int
    certificates_per_unit: int
    counted_in: str  # "certificate", "fund_unit", "receipt" or "future": only for wording
    deliverables: tuple[str, ...]
    requests_due: datetime
    broker_fee: Decimal
    exchange_fee: Decimal
    damages: Decimal
    holder_default_in_cash: bool = False
    same_broker: bool = False
    minimum_delivery: int = 0
    vat: Decimal = Decimal(0)
    vat_seller: bool = False  # must be registered
    vat_buyer: bool = False
    # A stored run names the rest only where they differ from these defaults.
    final_price: str = DOLLARS
    price_difference: bool = False  # a future's defaulter pays it
    spot: int = 0  # the price that it is reckoned from; 0 until it is known
    assignment: str = TIME
    seed: str = ""  # of a random assignment
    automatic_from: int | None = None  # exercise is automatic from this much in the money, a unit
    future_symbol: str = ""  # for an option on a future, in which exercise opens positions
    future_margin: int = 0  # that future's initial margin

    @property
    def on_future(self) -> bool:
        return bool(self.future_symbol)

    def gives_asset(self, series: "Series", side: str) -> bool:
        """Whether this side covers with the asset. Both sides of an option on a future cover with cash."""
        return not self.future_symbol and series.sells(side)

    def is_automatic(self, series: "Series", price: int) -> bool:
        """Whether a holder who asks for nothing is exercised at this price."""
        return self.automatic_from is not None and series.in_the_money(price) >= self.automatic_from

    @property
    def certificates_per_contract(self) -> int:
        return self.size * self.certificates_per_unit


class Series(NamedTuple):
    symbol: str
    right: str = ""  # CALL, PUT, or empty for a future
    strike: int = 0

    def sells(self, side: str) -> bool:
        """Whether this side hands over the asset."""
        return (side == LONG) == (self.right == PUT)

    def in_the_money(self, price: int) -> int:
        """What exercising one unit gains; negative when out of the money."""
        return self.strike - price if self.right == PUT else price - self.strike


class Request(NamedTuple):
    """An exercise request, or a readiness certificate."""

    client: str
    symbol: str
    quantity: int
    submitted_at: datetime


@dataclass(frozen=True)
class Pricing:
    """Where the reference price comes from. One that staff entered overrides the rest."""

    prices: Sequence[Price] = ()
    entered: int | None = None
    usd_per_tonne: Decimal | None = None
    usd_buy: Decimal | None = None
    usd_sell: Decimal | None = None
    settlement: int | None = None  # of the future, on the expiry's last trading day
    spot: int | None = None  # entered by staff, in place of the deliverables' weighted close


@dataclass(frozen=True)
class SecondDay:
    """A client that a file omits keeps the first day's figures, unless the file is complete."""

    holdings: Sequence[Holding] = ()
    cash: Sequence[Cash] = ()
    holdings_complete: bool = False
    cash_complete: bool = False
    barred: Sequence[str] | None = None  # everyone barred from transfers now; None: as on the first day


@dataclass(frozen=True)
class Inputs:
    terms: Terms
    series: Sequence[Series]
    clients: Sequence[Client]
    lots: Sequence[Lot]
    requests: Sequence[Request]
    holdings: Sequence[Holding]
    cash: Sequence[Cash]
    pricing: Pricing
    second_day: SecondDay | None = None
