"""The reference price S, with its working."""

from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from settlement.rules.expiry.inputs import SETTLEMENT, SPOT, Pricing, Terms
from settlement.rules.underlying import underlying_price
from tahvil.message import Message, Refused
from tahvil.money import divide

_KG_A_TONNE = 1000


def reference_price(terms: Terms, pricing: Pricing) -> tuple[int, Message]:
    if pricing.entered is not None:
        return pricing.entered, Message("Entered by staff.")
    if terms.on_future or (terms.future and terms.final_price == SETTLEMENT):
        if pricing.settlement is None:
            raise Refused(
                Message(
                    "The future's settlement price of the last trading day is missing. "
                    "Close that day, or enter the reference price."
                )
            )
        return pricing.settlement, Message("The future's settlement price on the last trading day.")
    if terms.final_price == SPOT and pricing.spot:
        return pricing.spot, Message("Entered by staff.")
    if not terms.future or terms.final_price == SPOT:
        return underlying_price(terms.deliverables, terms.certificates_per_unit, pricing.prices)
    if pricing.usd_per_tonne is None or pricing.usd_buy is None or pricing.usd_sell is None:
        raise Refused(
            Message(
                "The final price is missing. Enter the dollar price and both remittance rates, or the "
                "reference price."
            )
        )
    return _from_dollars(pricing.usd_per_tonne, pricing.usd_buy, pricing.usd_sell)


def with_spot(terms: Terms, pricing: Pricing) -> Terms:
    """The terms with the spot price filled in, where a defaulter pays the difference and it is known."""
    if terms.price_difference:
        with suppress(Refused):
            closes = terms.deliverables, terms.certificates_per_unit, pricing.prices
            return replace(terms, spot=pricing.spot or underlying_price(*closes)[0])
    return terms


def _from_dollars(per_tonne: Decimal, buy: Decimal, sell: Decimal) -> tuple[int, Message]:
    exact = Fraction(per_tonne) / _KG_A_TONNE * (Fraction(buy) + Fraction(sell)) / 2
    working = Message(
        "%(usd)s dollars a tonne ÷ 1,000 × the mean of the remittance rates %(buy)s and %(sell)s.",
        usd=per_tonne,
        buy=buy,
        sell=sell,
    )
    return divide(exact.numerator, exact.denominator), working
