"""From what is listed to the terms that the rules take. A day and an expiry both use them."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from decimal import Decimal

from django.utils.crypto import salted_hmac

from contracts.models import AdditionalMargin, Expiry, SpecVersion, VatRate
from settlement.rules.day import margin
from settlement.rules.day.inputs import MarginTerms
from settlement.rules.expiry.inputs import Pricing, Terms
from settlement.rules.expiry.reference import reference_price, with_spot
from tahvil.message import Refused
from tahvil.persian.dates import Day


def margin_terms(spec: SpecVersion) -> MarginTerms:
    return MarginTerms(
        size=spec.size,
        a=spec.margin_a,
        b=spec.margin_b or Decimal(0),
        c=spec.margin_c,
        minimum=spec.minimum_margin,
        at_least_initial=spec.required_at_least_initial,
    )


def terms_of(
    spec: SpecVersion,
    last_day: Day,
    deliverables: Iterable[str],
    requests_due: datetime,
    expiry: Expiry | None = None,
) -> Terms:
    """`expiry` is by default the one that ends on `last_day`. See `priced` for what rests on prices."""
    future = not spec.product.is_option
    terms = Terms(
        future=future,
        size=spec.size,
        certificates_per_unit=spec.certificates_per_unit,
        counted_in=spec.product.asset,
        deliverables=tuple(sorted(deliverables)),
        requests_due=requests_due,
        broker_fee=spec.delivery_fee_broker,
        exchange_fee=spec.delivery_fee_exchange,
        damages=spec.damages,
        holder_default_in_cash=not future and spec.holder_default == spec.HolderDefault.CASH,
        same_broker=spec.same_broker,
        minimum_delivery=spec.minimum_delivery if future else 0,
        vat=VatRate.on(last_day).rate if future and spec.charges_vat else Decimal(0),
        vat_seller=future and spec.vat_registration != spec.Vat.NOBODY,
        vat_buyer=future and spec.vat_registration == spec.Vat.BOTH,
    )
    if future:
        return replace(terms, final_price=str(spec.final_price), price_difference=spec.price_difference)
    return _of_an_option(terms, spec, last_day, expiry)


def _of_an_option(terms: Terms, spec: SpecVersion, last_day: Day, expiry: Expiry | None) -> Terms:
    product, drawn = spec.product, spec.assignment == spec.Assignment.RANDOM
    threshold = spec.exercise_threshold if spec.exercise == spec.Exercise.AUTOMATIC else None
    terms = replace(terms, assignment=str(spec.assignment), automatic_from=threshold)
    if not (drawn or product.is_on_future):
        return terms
    unlisted = Expiry(product=product, year=last_day.year, month=last_day.month, last_trading_day=last_day)
    expiry = expiry or product.expiries.filter(last_trading_day=last_day).first() or unlisted
    if drawn:
        terms = replace(terms, seed=seed_of(expiry))
    return replace(terms, future_symbol=future_of(expiry).symbol()) if product.is_on_future else terms


def seed_of(expiry: Expiry) -> str:
    """The month's seed. Nobody can foresee it, and running the allocation again draws no new one."""
    return expiry.seed or salted_hmac("assignment", expiry.own_code(), algorithm="sha256").hexdigest()[:16]


def future_of(expiry: Expiry) -> Expiry:
    """The month of the future that these options are on. One that is not listed is taken to end with them."""
    assert expiry.product.future
    days = {"year": expiry.year, "month": expiry.month, "last_trading_day": expiry.last_trading_day}
    return expiry.future or Expiry(product=expiry.product.future, **days)


def priced(terms: Terms, pricing: Pricing, expiry: Expiry, future_margin: int | None = None) -> Terms:
    """The terms with the spot price and, for an option on a future, that future's initial margin.

    Where no close has published that margin, it is the formula's at S.
    """
    if terms.on_future and not future_margin:
        with suppress(Refused):  # S is not known yet
            price, future, day = (
                reference_price(terms, pricing)[0],
                future_of(expiry),
                expiry.last_trading_day,
            )
            additional = AdditionalMargin.on(day, future.product, future)
            future_margin = margin.of_future(margin_terms(future.spec_on(day)), [price], additional)[
                0
            ].initial
    return replace(with_spot(terms, pricing), future_margin=future_margin or 0)
