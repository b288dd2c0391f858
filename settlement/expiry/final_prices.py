"""What a future's final price still has to move, and when that price lapses."""

from contracts.models import Expiry
from settlement.book import positions
from settlement.book.reference_prices import final_price, settlement_quote  # noqa: F401 (released here)
from settlement.models import Delivery
from tahvil.persian.dates import Day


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
