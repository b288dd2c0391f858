"""One contract's margin, with its working. Nothing is rounded until the rules say so."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

from settlement.rules.day.inputs import MarginTerms
from settlement.rules.day.results import Margin
from settlement.rules.values import PUT
from tahvil.message import Message
from tahvil.money import divide, share

_BRACKET = 10  # a future's value steps up by ten times C


def _shown(exact: Fraction, places: int = 8) -> Decimal:
    """Rates have eight places, so what is made from them is shown exactly."""
    return Decimal(f"{divide(exact.numerator * 10**places, exact.denominator)}e-{places}")


def _minimum(terms: MarginTerms, margin: Margin) -> Message:
    return Message(
        "Minimum margin: %(rate)s × %(required)s, rounded, is %(minimum)s.",
        rate=terms.minimum,
        required=margin.required,
        minimum=margin.minimum,
    )


def of_option(
    terms: MarginTerms,
    right: str,
    strike: int,
    underlying: int,
    close: int,
    on_future: bool = False,
    additional: int = 0,
) -> tuple[Margin, list[Message]]:
    """For one short contract. The close of an option on a future is for the whole contract."""
    gain = strike - underlying if right == PUT else underlying - strike
    inside, outside = max(gain, 0), max(-gain, 0)
    by_price, by_strike = Fraction(terms.a) * underlying - outside, Fraction(terms.b) * strike
    base = max(by_price, by_strike)
    premium = max(close, inside * terms.size if on_future else inside)
    steps = base * terms.size // terms.c
    initial = (steps + 1) * terms.c
    exact = base * terms.size + premium if on_future else (base + premium) * terms.size
    plain = divide(exact.numerator, exact.denominator)
    required = max(plain, initial) if terms.at_least_initial else plain
    margin = Margin(initial + additional, required + additional, share(required + additional, terms.minimum))
    working = [
        Message(
            "With the underlying at %(price)s and a strike of %(strike)s, the option is %(inside)s in the "
            "money "
            "and %(outside)s out of it.",
            price=underlying,
            strike=strike,
            inside=inside,
            outside=outside,
        ),
        Message(
            "From the underlying: %(a)s × %(price)s, less %(outside)s out of the money, is %(result)s.",
            a=terms.a,
            price=underlying,
            outside=outside,
            result=_shown(by_price),
        ),
        Message(
            "From the strike: %(b)s × %(strike)s is %(result)s. The larger of the two is the base: %(base)s.",
            b=terms.b,
            strike=strike,
            result=_shown(by_strike),
            base=_shown(base),
        ),
        Message(
            "Initial margin: the base times the size, %(size)s, holds %(steps)s whole steps of %(c)s. "
            "One step more is %(initial)s.",
            size=terms.size,
            steps=steps,
            c=terms.c,
            initial=initial,
        ),
        Message(
            "Required margin: the base times the size, plus %(premium)s (the close, or the amount in the "
            "money times the size if that is larger), is %(required)s.",
            premium=premium,
            required=plain,
        )
        if on_future
        else Message(
            "Required margin: the base plus %(premium)s (the close, or the amount in the money if that is "
            "larger), times the size and rounded, is %(required)s.",
            premium=premium,
            required=plain,
        ),
    ]
    if required != plain:
        working.append(
            Message(
                "Under this spec it is never below initial margin, so it is %(required)s.", required=required
            )
        )
    if additional:
        working.append(
            Message(
                "The exchange's additional margin of %(additional)s makes them %(initial)s and %(required)s.",
                additional=additional,
                initial=margin.initial,
                required=margin.required,
            )
        )
    return margin, [*working, _minimum(terms, margin)]


def at_initial(terms: MarginTerms, initial: int) -> Margin:
    """A future's three margins follow from its initial one."""
    return Margin(initial, initial, share(initial, terms.minimum))


def of_future(terms: MarginTerms, prices: Sequence[int], additional: int = 0) -> tuple[Margin, list[Message]]:
    """`prices` are the settlement prices of all the product's maturities."""
    mean, step = Fraction(sum(prices), len(prices)), _BRACKET * terms.c
    steps = mean * terms.size // step
    bracket = (steps + 1) * step
    by_formula = share(bracket, terms.a)
    margin = at_initial(terms, by_formula + additional)
    added = Message(
        "The exchange's additional margin of %(additional)s makes both %(initial)s.",
        additional=additional,
        initial=margin.initial,
    )
    return margin, [
        Message(
            "Maturities: %(count)s. Their mean settlement price is %(mean)s.",
            count=len(prices),
            mean=_shown(mean, 2),
        ),
        Message(
            "The mean times the size, %(size)s, holds %(steps)s whole steps of %(step)s. "
            "One step more is %(bracket)s.",
            size=terms.size,
            steps=steps,
            step=step,
            bracket=bracket,
        ),
        Message(
            "Initial margin: %(a)s × %(bracket)s, rounded, is %(initial)s. Required margin is the same.",
            a=terms.a,
            bracket=bracket,
            initial=by_formula,
        ),
        *([added] if additional else []),
        _minimum(terms, margin),
    ]
