"""Which figures the next close lacks, to price the open options that do not trade."""

from collections.abc import Iterator
from typing import NamedTuple

from django.urls import reverse
from django.utils.http import urlencode

from contracts.calendar import Calendar
from contracts.models import InterestRate, Product
from settlement.book import option_models
from settlement.models import Closing
from tahvil.message import Message
from tahvil.persian.dates import format_day


class Lacking(NamedTuple):
    what: Message
    url: str  # of the form that takes it


def lacking(closing: Closing | None) -> Iterator[Lacking]:
    """Ask for the figures of each product with open options that did not trade on the last closed day."""
    if closing is None:
        return
    day = Calendar().after(closing.day.day)
    idle = closing.quotes.filter(open_interest__gt=0, volume=0).values("symbol")
    options = Product.objects.filter(
        kind=Product.Kind.OPTION, expiries__last_trading_day__gte=day, expiries__series__symbol__in=idle
    )
    if not (products := list(options.distinct())):
        return
    since = {"in_force_from": format_day(day)}
    if InterestRate.on(day) is None:
        form = reverse("admin:contracts_interestrate_add")
        yield Lacking(Message("No interest rate is in force."), f"{form}?{urlencode(since)}")
    for product in products:
        if option_models.volatility_on(product.code, day)[0] is not None:
            continue
        form = reverse("admin:contracts_volatility_add")
        yield Lacking(
            Message("%(product)s has no volatility.", product=str(product)),
            f"{form}?{urlencode({**since, 'product': str(product.pk)})}",
        )
