"""Check a figure that staff type against the figures that are known, as a file's is checked."""

from dataclasses import replace
from datetime import timedelta
from typing import Any

from contracts import symbols
from contracts.calendar import deadlines_of
from contracts.models import Expiry, Series
from settlement.book import listed_terms, reference_prices
from settlement.expiry import book_lots, sources
from settlement.files import kinds
from settlement.files.doubts import FAR_FROM_OLD, FAR_FROM_RECENT, Range
from settlement.intake import expectations
from settlement.models import Closing, Delivery, EnteredFigure, Upload
from settlement.rules.expiry.inputs import Pricing
from tahvil.message import Message
from tahvil.persian.dates import Day


def _far(price: int, known: Range | None) -> list[Message]:
    if known is None or known.low <= price <= known.high:
        return []
    return [
        Message(
            "%(price)s is far from %(source)s, which is %(known)s. Check its unit and its zeros.",
            price=price,
            source=known.source,
            known=known.known,
        )
    ]


def of_symbol(symbol: str, price: int, day: Day, was: int | None = None) -> list[Message]:
    """Doubt a symbol's price on a day, by that day's close or the last before it, and by what it `was`."""
    known = expectations.range_of(symbols.spelled(symbol), day + timedelta(days=1))
    replaced = Range.around([was], FAR_FROM_OLD, Message("the price that it replaces")) if was else None
    return _far(price, known) or _far(price, replaced)


def of_reference(expiry: Expiry, price: int) -> list[Message]:
    """Doubt an expiry's reference price, or its underlying's, by the closes that would give it."""
    return _far(price, _by_prices(expiry) or _by_last_close(expiry) or _by_strikes(expiry))


def from_dollars(expiry: Expiry, *dollars: Any) -> int | None:
    """Return the final price that a future's three dollar figures give."""
    terms = listed_terms.terms_of(expiry.spec, expiry.last_trading_day, (), deadlines_of(expiry).requests)
    return reference_prices.price_of(terms, Pricing((), None, *dollars))


def _by_prices(expiry: Expiry) -> Range | None:
    if (delivery := Delivery.objects.filter(expiry=expiry).first()) is None:
        return None
    own = delivery.uploads.filter(kind=kinds.PRICES, state=Upload.State.ACCEPTED).values_list("id", flat=True)
    pricing, _ = reference_prices.pricing_of(delivery, own.first(), book_lots.is_cleared(delivery))
    assets = expiry.deliverables.values_list("symbol", flat=True)
    terms = listed_terms.terms_of(
        expiry.spec, expiry.last_trading_day, assets, sources.deadlines(delivery).requests, expiry
    )
    price = reference_prices.price_of(terms, replace(pricing, entered=None))
    return Range.around([price], FAR_FROM_RECENT, Message("the price that the files give")) if price else None


def _by_last_close(expiry: Expiry) -> Range | None:
    closing = Closing.latest(day__lte=expiry.last_trading_day)
    quotes = closing.quotes.filter(symbol__in=expiry.series.values("symbol")) if closing else ()
    prices = [one.underlying if expiry.product.is_option else one.price for one in quotes]
    known = [price for price in prices if price]
    return Range.around(known, FAR_FROM_RECENT, Message("its price at the last close")) if known else None


def _by_strikes(expiry: Expiry) -> Range | None:
    strikes = [strike for strike in expiry.series.values_list("strike", flat=True) if strike]
    return Range.around(strikes, FAR_FROM_OLD, Message("what the strikes imply")) if strikes else None


def of_figure(day: Day, kind: str, symbol: str, amount: int) -> list[Message]:
    """Doubt a figure that is entered for a day."""
    series = Series.objects.filter(symbol=symbols.spelled(symbol)).select_related("expiry__product").first()
    if series is None:
        return []
    if kind == EnteredFigure.Kind.UNDERLYING:
        return of_reference(series.expiry, amount)
    if kind != EnteredFigure.Kind.MARGIN:
        return of_symbol(series.symbol, amount, day)
    closing = Closing.latest(day__lt=day)
    quote = closing.quotes.filter(symbol=series.symbol, initial__gt=0).first() if closing else None
    if quote is None:
        return []
    return _far(amount, Range.around([quote.initial], FAR_FROM_OLD, Message("its margin at the last close")))
