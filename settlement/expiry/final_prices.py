"""A future's final price, and the price to which its last day was marked."""

from contracts.calendar import deadlines_of
from contracts.models import Expiry, SpecVersion
from settlement.book import positions
from settlement.expiry import spec_terms
from settlement.models import Closing, Delivery, SeriesDay
from settlement.rules.expiry.inputs import Pricing
from settlement.rules.expiry.reference import reference_price
from tahvil.persian.dates import Day


def final_price(expiry: Expiry) -> int | None:
    """A future's S, once staff have given it on its delivery page."""
    delivery = Delivery.objects.filter(expiry=expiry).first()
    if delivery is None or not (delivery.entered_price or delivery.usd_per_tonne):
        return None
    terms = spec_terms.terms_of(expiry.spec, expiry.last_trading_day, (), deadlines_of(expiry).requests)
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


def marks(expiry: Expiry, price: int, size: int) -> dict[str, int]:
    """By client, what marking a future's lots to this price still has to move. Nothing, as a rule."""
    within = positions.sources(also=[expiry.pk])
    own = {symbol for symbol in within.waiting if within.expiries[symbol] == expiry.pk}
    if expiry.product.is_option or not own:
        return {}
    found = {
        client: sum(line.position * size * (price - line.price) for line in lines)
        for client, lines in positions.held(None, within.only(own)).items()
    }
    return {client: amount for client, amount in sorted(found.items()) if amount}


def clear(expiry: Expiry, old_day: Day) -> None:
    """A final price belongs to its day, so it goes when the last trading day moves."""
    dollars = dict.fromkeys(("usd_per_tonne", "usd_buy", "usd_sell"))
    Delivery.objects.filter(expiry=expiry).update(entered_price=None, price_reason="", **dollars)
