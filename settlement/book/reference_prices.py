"""Where an expiry's reference price comes from. Its last day is marked to it, and it is settled at it."""

from django.db.models import Q

from contracts.calendar import deadlines_of
from contracts.models import Expiry, SpecVersion
from settlement.book import dates, listed_terms
from settlement.files import kinds
from settlement.models import Closing, Delivery, EnteredFigure, PriceRow, SeriesDay, Upload
from settlement.rules.expiry.inputs import Pricing, Terms
from settlement.rules.expiry.reference import reference_price
from settlement.rules.values import Price, as_rows
from tahvil.message import Refused


def final_price(expiry: Expiry) -> int | None:
    """A future's S, once staff have given it on its delivery page."""
    delivery = Delivery.objects.filter(expiry=expiry).first()
    if delivery is None or not (delivery.entered_price or delivery.usd_per_tonne):
        return None
    terms = listed_terms.terms_of(expiry.spec, expiry.last_trading_day, (), deadlines_of(expiry).requests)
    dollars = (delivery.usd_per_tonne, delivery.usd_buy, delivery.usd_sell)
    if delivery.entered_price or all(dollars):
        return reference_price(terms, Pricing((), delivery.entered_price, *dollars))[0]
    return None


def settlement_quote(expiry: Expiry, cleared: bool) -> SeriesDay | None:
    """The future that gives this expiry's S, at the close of the expiry's last day.

    Until then, an expiry that is cleared here goes by the latest close.
    """
    future, last = expiry.future if expiry.product.is_option else expiry, expiry.last_trading_day
    if future is None or (future is expiry and expiry.spec.final_price != SpecVersion.FinalPrice.SETTLEMENT):
        return None
    closing = Closing.latest(day__lte=last) if cleared else Closing.latest(day=last)
    return closing.quotes.filter(symbol=future.symbol()).exclude(price=None).first() if closing else None


def price_of(terms: Terms, pricing: Pricing) -> int | None:
    """The reference price, if it can be told yet."""
    try:
        return reference_price(terms, pricing)[0]
    except Refused:
        return None


def pricing_of(delivery: Delivery, own_prices: int | None, cleared: bool) -> tuple[Pricing, int | None]:
    """Where the reference price comes from, and the prices file that it rests on.

    An expiry that is cleared here needs none of its own: it takes its last day's, or until then the latest.
    """
    expiry, entered, file, spot = delivery.expiry, delivery.entered_price, own_prices, None
    if cleared and file is None:
        last = expiry.last_trading_day
        closed = dates.last_closed()
        days = Q(day__day=last) if closed and closed >= last else Q(day__day__lte=last)
        files = Upload.objects.filter(days, kind=kinds.PRICES, state=Upload.State.ACCEPTED)
        file = files.order_by("-day__day").values_list("id", flat=True).first()
        typed = EnteredFigure.objects.filter(
            day__day=last, kind=EnteredFigure.Kind.UNDERLYING, subject=expiry.code
        )
        underlying = typed.values_list("amount", flat=True).first()
        entered, spot = (entered or underlying, None) if expiry.product.is_option else (entered, underlying)
    prices = (
        as_rows(Price, PriceRow.objects.filter(upload=file).order_by().values_list(*Price._fields))
        if file
        else []
    )
    quote = settlement_quote(expiry, cleared)
    pricing = Pricing(
        prices=prices,
        entered=entered,
        usd_per_tonne=delivery.usd_per_tonne,
        usd_buy=delivery.usd_buy,
        usd_sell=delivery.usd_sell,
        settlement=quote.price if quote else None,
        spot=spot,
    )
    return pricing, file


def priced(terms: Terms, pricing: Pricing, expiry: Expiry, cleared: bool) -> Terms:
    """The terms with the spot price, and with the initial margin that the book has for an option's future."""
    quote = settlement_quote(expiry, cleared) if terms.on_future else None
    return listed_terms.priced(terms, pricing, expiry, quote.initial if quote else None)
