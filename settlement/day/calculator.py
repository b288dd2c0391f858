"""One contract's margin from typed prices. The symbol need not be listed."""

from collections.abc import Sequence
from dataclasses import dataclass

from contracts import symbols
from contracts.models import AdditionalMargin, Expiry, Product, Series, SpecVersion
from settlement.book import option_models
from settlement.book.listed_terms import margin_terms
from settlement.rules.day import margin
from settlement.rules.day.results import Margin
from tahvil.message import Message, Refused
from tahvil.persian.dates import Day


@dataclass(frozen=True)
class Calculation:
    symbol: str
    spec: SpecVersion
    margin: Margin
    working: list[Message]
    notes: list[Message]


def _product(symbol: symbols.Symbol) -> Product:
    kind = Product.Kind.OPTION if symbol.right else Product.Kind.FUTURE
    product = Product.objects.filter(prefix=symbol.prefix, kind=kind, day_in_symbol=bool(symbol.day)).first()
    if product is None:
        raise Refused(Message("No product has symbols like %(symbol)s.", symbol=str(symbol)))
    return product


def _valued(
    expiry: Expiry | None, day: Day, right: str, strike: int, underlying: int
) -> tuple[int, list[Message]]:
    """Work out the close that the option would get with no trades."""
    if expiry is None or day > expiry.last_trading_day:
        raise Refused(
            Message("Give the close: only an option of a listed month can be valued, up to its last day.")
        )
    if (model := option_models.model_of(expiry, day)) is None:
        raise Refused(
            Message("Give the close: no interest rate or no volatility is in force on %(day)s.", day=day)
        )
    return model.price(right, strike, underlying), model.working(right, strike, underlying)


def calculate(text: str, day: Day, closes: Sequence[int], underlying: int | None = None) -> Calculation:
    """For a future, `closes` are the settlement prices of all its product's maturities.

    An option with no close is given its computed value.
    """
    symbol = symbols.parse(text)
    product = _product(symbol)
    month = product.expiries.filter(year=symbol.year, month=symbol.month)
    expiry = next((one for one in month if one.day_in_symbol == symbol.day), None)
    # A month keeps the size that it was listed with, from its first trading day.
    spec = expiry.spec_on(day) if expiry and expiry.first_trading_day else product.spec_on(day)
    if not closes and not symbol.right:
        raise Refused(Message("A future's margin needs the settlement price of each maturity."))
    if min(closes, default=1) < (0 if symbol.right else 1) or (underlying is not None and underlying < 1):
        raise Refused(Message("Prices and rates must be more than zero."))
    notes = []
    if {"margin_a", "margin_b", "margin_c", "minimum_margin", "strike_scale"} & set(spec.assumed):
        notes.append(Message("Some figures of this spec are assumed, and staff have yet to confirm them."))
    if not symbol.right:
        if underlying:
            notes.append(Message("A future's margin does not use the underlying's price."))
        each, working = margin.of_future(
            margin_terms(spec), closes, AdditionalMargin.on(day, product, expiry)
        )
        if delay := spec.margin_delay_days:
            working.append(
                Message(
                    "The formula's figure is in force %(days)s business days after these prices.", days=delay
                )
            )
    elif underlying is None:
        raise Refused(Message("An option's margin needs the underlying's price."))
    elif len(closes) > 1:
        raise Refused(Message("An option has one close. Only a future takes one for each maturity."))
    else:
        listed = Series.objects.filter(symbol=str(symbol)).values_list("strike", flat=True).first()
        strike = listed or symbol.digits * (spec.strike_scale or 1)
        close, valuing = (closes[0], []) if closes else _valued(expiry, day, symbol.right, strike, underlying)
        each, steps = margin.of_option(
            margin_terms(spec),
            symbol.right,
            strike,
            underlying,
            close,
            product.is_on_future,
            AdditionalMargin.on(day, product, expiry),
        )
        working = [*valuing, *steps]
    return Calculation(str(symbol), spec, each, working, notes)
