"""A new spec version or product, started from a copy of another."""

from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.utils.translation import gettext_noop

from contracts import figures
from contracts.models import Deliverable, Product, SpecVersion
from tahvil.persian.dates import Day
from tahvil.trail.chain import record, snapshot


@transaction.atomic
def copy_spec(source: SpecVersion, day: Day, user: User, **changes: Any) -> SpecVersion:
    """A draft. What was assumed in the source is still assumed, until staff change or confirm it.

    Every figure that is copied to another product waits for staff to review it.
    """
    changes["in_force_from"] = day
    assumed = [name for name in source.assumed if name not in changes]
    spec = SpecVersion(**source.figures() | changes, assumed=assumed)
    copied = source.unreviewed
    if spec.product != source.product:
        copied = [one.name for one in figures.applying(spec) if getattr(spec, one.name) or not one.describes]
    spec.unreviewed = [name for name in copied if name not in changes]
    spec.save()
    record(user, gettext_noop("Added"), spec, after=snapshot(spec) | {"copy_of": source.pk})
    return spec


@transaction.atomic
def copy_product(
    source: SpecVersion, product: Product, day: Day, underlying: str, asset_symbol: str, user: User
) -> SpecVersion:
    """Saves `product` with one standing deliverable, and returns its draft spec."""
    add_product(product, underlying, asset_symbol, user)
    return copy_spec(source, day, user, product=product, underlying=underlying)


@transaction.atomic
def add_product(product: Product, underlying: str, asset_symbol: str, user: User) -> None:
    """Saves `product` with one standing deliverable, unless it is an option on a future."""
    product.save()
    if not product.is_on_future:
        Deliverable.objects.create(product=product, symbol=asset_symbol, name=underlying, standing=True)
    record(user, gettext_noop("Added"), product, after=snapshot(product) | {"deliverable": asset_symbol})
