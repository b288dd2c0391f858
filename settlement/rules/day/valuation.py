"""What an option with no trades is worth: its Black-Scholes value, and the volatility that history implies.

This is the one place where floats are used, and their last digits may differ between machines. So a close
is handed the rounded prices as inputs, and never works them out itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal
from itertools import pairwise
from math import exp, log, sqrt
from statistics import NormalDist, stdev

from settlement.rules.values import CALL
from tahvil.message import Message

YEAR = 365  # days
HISTORY = 200  # the daily prices from which a volatility is estimated
_LEAST_VOLATILITY = Decimal("1e-8")
_normal = NormalDist().cdf


def _rounded(value: float, places: int = 0) -> Decimal:
    return Decimal(value).quantize(Decimal(10) ** -places, ROUND_HALF_UP)


def volatility_of(prices: Sequence[int]) -> Decimal:
    """Estimate a year's volatility from daily prices, oldest first, by their simple returns."""
    returns = [later / earlier - 1 for earlier, later in pairwise(prices)]
    return max(_rounded(stdev(returns) * sqrt(YEAR), 8), _LEAST_VOLATILITY)


@dataclass(frozen=True)
class Model:
    """The figures that value one month's options on one day: European, on an asset with no yield."""

    days: int  # calendar days to the last trading day
    rate: Decimal  # a year's, compounded continuously
    volatility: Decimal  # a year's
    units: int = 1  # an option on a future is priced for the whole contract

    def price(self, right: str, strike: int, underlying: int) -> int:
        """Value one option, in whole rials and at least 1."""
        sign = 1 if right == CALL else -1
        if not self.days:
            value = float(sign * (underlying - strike))
        else:
            first, second = self._distances(strike, underlying)
            discounted = strike * exp(-float(self.rate) * self.days / YEAR)
            value = sign * (underlying * _normal(sign * first) - discounted * _normal(sign * second))
        return max(int(_rounded(value * self.units)), 1)

    def _distances(self, strike: int, underlying: int) -> tuple[float, float]:
        """Work out d1 and d2."""
        years = self.days / YEAR
        spread = float(self.volatility) * sqrt(years)
        first = (log(underlying / strike) + float(self.rate) * years) / spread + spread / 2
        return first, first - spread

    def working(self, right: str, strike: int, underlying: int) -> list[Message]:
        """Explain `price`, in steps that a reader can follow with a calculator."""
        steps = []
        if not self.days:
            steps.append(Message("On its last trading day an option is worth its amount in the money."))
        else:
            first, second = self._distances(strike, underlying)
            steps += [
                Message(
                    "Black-Scholes, with the underlying at %(price)s, a strike of %(strike)s, %(days)s days "
                    "left of a year of 365, an interest rate of %(rate)s and a volatility of %(volatility)s.",
                    price=underlying,
                    strike=strike,
                    days=self.days,
                    rate=self.rate,
                    volatility=self.volatility,
                ),
                Message(
                    "These give %(first)s for d1 and %(second)s for d2.",
                    first=_rounded(first, 6),
                    second=_rounded(second, 6),
                ),
            ]
        if self.units != 1:
            steps.append(Message("The value is multiplied by the size, %(size)s.", size=self.units))
        price = self.price(right, strike, underlying)
        return [*steps, Message("Rounded, and at least 1, the price is %(price)s.", price=price)]
