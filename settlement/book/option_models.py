"""The figures that value options, for the close, Risk, the calculator and the close-out list alike."""

from decimal import Decimal

from contracts.calendar import Calendar
from contracts.models import Expiry, InterestRate, Volatility
from settlement.models import Closing, Valuation
from settlement.rules.day.valuation import HISTORY, Model, volatility_of
from tahvil.persian.dates import Day


def volatility_on(product: str, day: Day, coming: int | None = None) -> tuple[Decimal | None, bool]:
    """Find the volatility in force, else estimate it; and say whether it is an estimate.

    `coming` is the underlying's price on this day, while that is being closed.
    """
    if (entered := Volatility.on(day, product)) is not None:
        return entered, False
    rows = Valuation.objects.filter(product=product, closing__standing__day__lte=day)
    closings = list(rows.order_by("-closing_id").values_list("closing", flat=True).distinct()[:HISTORY])
    if len(closings) + bool(coming) < HISTORY:
        return None, False
    nearest_last = rows.filter(closing__in=closings).order_by("closing_id", "-days", "-month")
    prices = list(dict(nearest_last.values_list("closing", "underlying")).values())
    if coming:
        prices.append(coming)
    return volatility_of(prices[-HISTORY:]), True


def model_of(expiry: Expiry, day: Day, figures_of: Day | None = None) -> Model | None:
    """Gather what values a month's options on a day, with the figures in force then or on `figures_of`."""
    rate, (volatility, _) = (
        InterestRate.on(figures_of or day),
        volatility_on(expiry.product.code, figures_of or day),
    )
    if rate is None or volatility is None or day > expiry.last_trading_day:
        return None
    units = expiry.contract.size if expiry.product.is_on_future else 1
    return Model(days=(expiry.last_trading_day - day).days, rate=rate, volatility=volatility, units=units)


def model_after(closing: Closing, expiry: Expiry) -> Model | None:
    """Gather what values a month's options at a close. Figures entered for the next day count already."""
    day = closing.day.day
    return model_of(expiry, day, Calendar().after(day))
