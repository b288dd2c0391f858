"""What a match costs and brings each side."""

from fractions import Fraction
from math import ceil

from settlement.rules.expiry.inputs import Series, Terms
from settlement.rules.expiry.results import BOTH_DEFAULT, DELIVERED, LONG_DEFAULT, SHORT_DEFAULT, Leg
from settlement.rules.values import LONG, SHORT
from tahvil.money import share


def _difference(terms: Terms, price: int, outcome: str) -> int:
    """A future's price difference a unit, as the buyer sees it. It is due where it hurts the other side."""
    if not terms.spot or outcome == BOTH_DEFAULT:
        return 0
    return max(terms.spot - price, 0) if outcome == SHORT_DEFAULT else min(terms.spot - price, 0)


def legs(terms: Terms, series: Series, price: int, quantity: int, outcome: str) -> tuple[Leg, Leg]:
    """The long side and the short side of a match. Each fee is rounded once, on the whole match."""
    units = quantity * terms.size
    worth = units * price
    broker, exchange = share(worth, terms.broker_fee), share(worth, terms.exchange_fee)
    value = vat = settlement = damages = shifted = 0  # as the long side sees them
    if outcome == DELIVERED and terms.on_future:  # opened at the strike, and marked to S at once
        settlement = units * series.in_the_money(price)
    elif outcome == DELIVERED:
        direction = 1 if series.sells(LONG) else -1
        value = direction * (worth if terms.future else units * series.strike)
        vat = direction * share(worth, terms.vat) if terms.future else 0
    elif terms.future or outcome == SHORT_DEFAULT or terms.holder_default_in_cash:  # else the option lapses
        settlement = units * (
            _difference(terms, price, outcome) if terms.future else series.in_the_money(price)
        )
        if outcome != BOTH_DEFAULT:
            wronged = 1 if outcome == SHORT_DEFAULT else -1
            damages, shifted = wronged * share(worth, terms.damages), wronged * exchange
    return (
        Leg(
            series.symbol,
            LONG,
            quantity,
            outcome,
            value,
            vat,
            settlement,
            damages,
            -broker,
            shifted - exchange,
        ),
        Leg(
            series.symbol,
            SHORT,
            quantity,
            outcome,
            -value,
            -vat,
            -settlement,
            -damages,
            -broker,
            -shifted - exchange,
        ),
    )


def fee_to_bring(terms: Terms, series: Series, price: int, side: str) -> int:
    """The rials that a side needs for one contract's fees, beside its cover, to end with no debt.

    A side needs none if the contract brings in more than its fees whatever the other side does. Fees and
    VAT are rounded for each match, so each is taken up here: no way of matching can then cost more.
    """
    place, other_defaults = (0, SHORT_DEFAULT) if side == LONG else (1, LONG_DEFAULT)
    if all(legs(terms, series, price, 1, outcome)[place].net > 0 for outcome in (DELIVERED, other_defaults)):
        return 0
    worth = terms.size * price
    vat = worth * Fraction(terms.vat)
    fees = sum(ceil(worth * Fraction(rate)) for rate in (terms.broker_fee, terms.exchange_fee))
    return fees + (vat != ceil(vat))


def default_cost(terms: Terms, series: Series, price: int, side: str, quantity: int) -> int:
    """How much worse off a side is for defaulting on these contracts than for performing, at this price.

    That is damages, any price difference and the other side's exchange fee or,
    where a holder's option lapses, its worth.
    """
    place, outcome = (0, LONG_DEFAULT) if side == LONG else (1, SHORT_DEFAULT)
    units_received = -quantity * terms.size if series.sells(side) else quantity * terms.size
    asset = 0 if terms.on_future else units_received * price
    performed = legs(terms, series, price, quantity, DELIVERED)[place]
    return performed.net - performed.vat + asset - legs(terms, series, price, quantity, outcome)[place].net
