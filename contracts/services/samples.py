"""A made-up contract under a spec, to show what its figures come to before they are in force."""

from dataclasses import dataclass
from decimal import Decimal

from contracts.calendar import Calendar
from contracts.models import Expiry, SpecVersion
from contracts.symbols import CALL
from tahvil.money import divide, share

USUAL_PRICE = 1_000_000
_PREMIUM = Decimal("0.05")  # of the price
_DAY = 20  # of the month, on which it ends


@dataclass(frozen=True)
class Sample:
    spec: SpecVersion
    symbol: str
    price: int  # of one unit of the underlying
    strike: int  # 0 for a future
    close: int  # as it would be quoted
    value: int  # of a trade in one contract
    trading_fee: int
    delivery_fee: int
    damages: int


def sample(spec: SpecVersion, price: int = USUAL_PRICE) -> Sample:
    """One future, or one call at the strike nearest the price."""
    product, start = spec.product, spec.in_force_from
    last = Calendar().after(start.replace(day=_DAY - 1))
    month = Expiry(product=product, year=start.year, month=start.month, last_trading_day=last)
    worth, strike, close = price * spec.size, 0, price
    if product.is_option:
        interval = spec.strike_interval or 1
        strike = max(divide(price, interval), 1) * interval
        close = share(worth if product.is_on_future else price, _PREMIUM)
    value = close if product.is_on_future else close * spec.size
    return Sample(
        spec=spec,
        symbol=month.symbol(CALL if strike else "", strike, spec),
        price=price,
        strike=strike,
        close=close,
        value=value,
        trading_fee=sum(share(value, rate) for rate in spec.trading_fee_rates),
        delivery_fee=share(worth, spec.delivery_fee_broker) + share(worth, spec.delivery_fee_exchange),
        damages=share(worth, spec.damages),
    )
