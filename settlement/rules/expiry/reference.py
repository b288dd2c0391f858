"""The reference price S, with its working."""

from decimal import Decimal
from fractions import Fraction

from settlement.rules.expiry.inputs import Pricing, Terms
from settlement.rules.underlying import underlying_price
from tahvil.message import Message, Refused
from tahvil.money import divide

_KG_A_TONNE = 1000


def reference_price(terms: Terms, pricing: Pricing) -> tuple[int, Message]:
    if pricing.entered is not None:
        return pricing.entered, Message("Entered by staff.")
    if not terms.future:
        return underlying_price(terms.deliverables, terms.certificates_per_unit, pricing.prices)
    if pricing.usd_per_tonne is None or pricing.usd_buy is None or pricing.usd_sell is None:
        raise Refused(
            Message(
                "The final price is missing. Enter the dollar price and both remittance rates, or the "
                "reference price."
            )
        )
    return _from_dollars(pricing.usd_per_tonne, pricing.usd_buy, pricing.usd_sell)


def _from_dollars(per_tonne: Decimal, buy: Decimal, sell: Decimal) -> tuple[int, Message]:
    exact = Fraction(per_tonne) / _KG_A_TONNE * (Fraction(buy) + Fraction(sell)) / 2
    working = Message(
        "%(usd)s dollars a tonne ÷ 1,000 × the mean of the remittance rates %(buy)s and %(sell)s.",
        usd=per_tonne,
        buy=buy,
        sell=sell,
    )
    return divide(exact.numerator, exact.denominator), working
