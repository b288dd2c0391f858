"""The reference price S, with its working."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction

from settlement.engine.inputs import Price, Pricing, Terms
from tahvil.message import Message, Refused, listing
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


def underlying_price(
    deliverables: Sequence[str], per_unit: int, prices: Iterable[Price]
) -> tuple[int, Message]:
    """The price of one unit, from the closes of its deliverables."""
    quoted = {price.asset: price for price in prices if price.asset in deliverables}
    if not deliverables:
        raise Refused(Message("This expiry has no deliverables."))
    if missing := [asset for asset in deliverables if asset not in quoted]:
        raise Refused(
            Message(
                "There is no price for %(assets)s. Add it to the prices file, or enter the reference price.",
                assets=listing(missing),
            )
        )
    if len(quoted) == 1:
        [only] = quoted.values()
        return per_unit * only.close, Message(
            "%(per_unit)s × the close of %(close)s.", per_unit=per_unit, close=only.close
        )
    volume = sum(price.volume for price in quoted.values())
    if not volume:
        raise Refused(
            Message("No deliverable has any volume, so there is no mean. Enter the reference price.")
        )
    value = sum(price.close * price.volume for price in quoted.values())
    working = Message(
        "%(per_unit)s × the value traded, %(value)s, ÷ the volume, %(volume)s.",
        per_unit=per_unit,
        value=value,
        volume=volume,
    )
    return divide(per_unit * value, volume), working


def _from_dollars(per_tonne: Decimal, buy: Decimal, sell: Decimal) -> tuple[int, Message]:
    exact = Fraction(per_tonne) / _KG_A_TONNE * (Fraction(buy) + Fraction(sell)) / 2
    working = Message(
        "%(usd)s dollars a tonne ÷ 1,000 × the mean of the remittance rates %(buy)s and %(sell)s.",
        usd=per_tonne,
        buy=buy,
        sell=sell,
    )
    return divide(exact.numerator, exact.denominator), working
