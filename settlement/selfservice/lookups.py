"""Find what the address of a page or of an API's route names, or answer 404."""

from django.http import Http404
from django.shortcuts import get_object_or_404

from settlement.expiry import steps
from settlement.models import Closing, Delivery
from tahvil.persian import text
from tahvil.persian.dates import parse_day


def delivery_of(code: str) -> Delivery:
    return get_object_or_404(steps.ensure_deliveries(), expiry__code=text.code(code))


def closing_of(day: str) -> Closing:
    """The standing close of a day that an address names, or a 404."""
    try:
        closing = Closing.latest(day=parse_day(day))
    except ValueError:
        closing = None
    if closing is None:
        raise Http404
    return closing
