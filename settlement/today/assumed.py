"""The assumed figures that would keep a month from becoming final."""

from collections.abc import Iterable
from dataclasses import dataclass

from django.urls import reverse

from contracts.models import Expiry, VatRate
from tahvil.message import Message, Refused


@dataclass(frozen=True)
class Assumed:
    what: Message
    url: str  # the page that confirms it
    expiry: Expiry  # the first that needs it


def _of(expiry: Expiry) -> Iterable[Assumed]:
    spec = expiry.spec
    if spec.assumed:
        what = Message("%(count)s assumed figures of the spec are not confirmed.", count=len(spec.assumed))
        named = Message("%(expiry)s: %(what)s", expiry=str(expiry.product), what=what)
        yield Assumed(named, spec.get_absolute_url(), expiry)
    if (
        spec.charges_vat
        and not expiry.product.is_option
        and (vat := VatRate.on(expiry.last_trading_day)).assumed
    ):
        what = Message(
            "The VAT rate in force from %(day)s is assumed, and not confirmed.", day=vat.in_force_from
        )
        yield Assumed(what, reverse("admin:contracts_vatrate_change", args=[vat.pk]), expiry)


def of(expiries: Iterable[Expiry]) -> list[Assumed]:
    """Each spec or VAT rate once, the soonest needed first."""
    found: dict[str, Assumed] = {}
    for expiry in sorted(expiries, key=lambda one: (one.last_trading_day, one.pk)):
        try:
            for one in _of(expiry):
                found.setdefault(one.url, one)
        except Refused:  # no spec or rate is in force on its last day, so there is nothing to confirm yet
            continue
    return list(found.values())
