"""Everything a day is closed from. Days are text such as 1400/11/12, which sorts as the days do."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from settlement.rules.day.opening import Opening
from settlement.rules.values import Cash, Client, Holding, Lot, Price

FROM_SETTLEMENT, FROM_SPOT = "settlement", "spot"


@dataclass(frozen=True)
class MarginTerms:
    size: int
    a: Decimal
    b: Decimal
    c: int
    minimum: Decimal
    at_least_initial: bool = False


@dataclass(frozen=True)
class Month:
    """One expiry, with the figures of its spec on this day."""

    product: str
    last_day: str
    margin: MarginTerms
    opens: datetime
    closes: datetime
    auction_at: datetime
    margin_from: str  # the latest day whose futures margin is in force today
    tick: int = 1
    band: Decimal | None = None
    next_tick: int = 1  # on the next business day
    next_band: Decimal | None = None
    settlement_volume: Decimal = Decimal(1)
    broker_fee: Decimal = Decimal(0)
    exchange_fee: Decimal = Decimal(0)
    regulator_fee: Decimal = Decimal(0)
    largest_order: int = 0  # 0: none
    position_limit: int | None = None
    market_maker_limit: int | None = None
    market_maker_share: Decimal | None = None
    strike_interval: int = 0
    certificates_per_unit: int = 1
    deliverables: tuple[str, ...] = ()
    same_broker: bool = False
    launched: bool = False  # it began to trade since the last close
    final_price: int | None = None  # a future's S, on its last day
    final_from: str = ""  # without that: FROM_SETTLEMENT or FROM_SPOT, if the day itself gives S
    additional_margin: int = 0
    margin_key: str = ""  # under which its futures margin is carried; empty: the product
    future: str = ""  # for an option on a future, that future's symbol
    price_stands_days: int = 0  # the business days for which an option's traded price is carried

    @property
    def priced_units(self) -> int:
        """What a price is multiplied by. The premium of an option on a future is for the whole contract."""
        return 1 if self.future else self.size

    @property
    def fee_rates(self) -> tuple[Decimal, ...]:
        """The fees on a trade's value: the broker's, the exchange's and the regulator's."""
        return self.broker_fee, self.exchange_fee, self.regulator_fee

    @property
    def size(self) -> int:
        return self.margin.size


class Listed(NamedTuple):
    symbol: str
    month: str  # the expiry's code
    right: str = ""  # CALL, PUT, or empty for a future
    strike: int = 0


class Trade(NamedTuple):
    trade: str
    traded_at: datetime
    symbol: str
    price: int
    quantity: int
    buyer: str
    seller: str


class Block(NamedTuple):
    """Short calls that holdings cover. In a request, a negative number releases them."""

    client: str
    symbol: str
    contracts: int


class Maker(NamedTuple):
    client: str
    product: str
    limit: int | None = None  # None: the spec's limit for market makers


@dataclass(frozen=True)
class Entered:
    """Figures that staff typed in."""

    close: Mapping[str, int] = field(default_factory=dict)  # by symbol
    previous: Mapping[str, int] = field(default_factory=dict)  # by symbol
    underlying: Mapping[str, int] = field(default_factory=dict)  # by month
    margin: Mapping[str, int] = field(default_factory=dict)  # by product
    set_close: Mapping[str, int] = field(default_factory=dict)  # by symbol: it overrides any other close


@dataclass(frozen=True)
class Carry:
    """All that one close hands to the next. It holds only what is open, so it does not grow with history."""

    lots: Sequence[Lot] = ()
    prices: Mapping[str, int | None] = field(default_factory=dict)  # None: a halted future
    expired: Sequence[str] = ()  # symbols whose last day this was
    balances: Mapping[str, int] = field(default_factory=dict)
    blocks: Sequence[Block] = ()
    margins: Mapping[str, Mapping[str, int]] = field(default_factory=dict)  # margin key: {day: initial}


@dataclass(frozen=True)
class Inputs:
    day: str
    months: Mapping[str, Month]
    series: Sequence[Listed]
    clients: Sequence[Client]
    trades: Sequence[Trade] = ()
    adopted: Sequence[Lot] = ()  # from position files: open when the day began
    cash: Sequence[Cash] = ()
    holdings: Sequence[Holding] = ()
    prices: Sequence[Price] = ()
    requests: Sequence[Block] = ()
    makers: Sequence[Maker] = ()
    entered: Entered = field(default_factory=Entered)
    opening: Opening | None = None  # None: the day stands alone, on its cash file and the carry's balances
    whole_window: bool = True  # a future's settlement window is taken up to whole contracts
    carried: Sequence[str] = ()  # the untraded options whose last traded price still stands
    computed: Mapping[str, int] = field(default_factory=dict)  # the values of the other untraded options
