"""Figures and dates that are allowed, but more likely a slip. Proposer and approver are told of them."""

from collections.abc import Iterator
from datetime import timedelta
from decimal import Decimal

from django.utils import timezone

from contracts import figures
from contracts.calendar import Calendar
from contracts.models import SpecVersion
from contracts.models.listing import closed_because
from contracts.services import last_days, specs, timeline
from tahvil.message import Message
from tahvil.persian.dates import Day, day_of

# Below these, a percentage was probably typed as a fraction: 0.2 for 20%.
_LEAST_PERCENT = {
    "margin_a": "1",
    "margin_b": "1",
    "minimum_margin": "2",
    "price_band": "0.5",
    "settlement_volume": "2",
    "market_maker_share": "1",
    "damages": "0.05",
}
_MOST_FEE = Decimal("0.01")  # from here, a fee was probably typed as a percentage
_A_YEAR = timedelta(days=330)  # nearly: a date this far off probably has the wrong year


def of(spec: SpecVersion) -> Iterator[Message]:
    """Labels are in the active language."""
    for figure in figures.applying(spec):
        name, value = figure.name, getattr(spec, figure.name)
        if not (value and isinstance(value, Decimal)):
            continue
        said = {"figure": specs.label_in(spec.product, name), "percent": value * 100}
        if value * 100 < Decimal(_LEAST_PERCENT.get(name, 0)):
            yield Message(
                "“%(figure)s” is only %(percent)s percent. If you meant %(meant)s percent, type that.",
                meant=value * 10_000,
                **said,
            )
        elif figure.is_fee and not figure.describes and value >= _MOST_FEE:
            yield Message(
                "“%(figure)s” comes to %(percent)s percent of the value. "
                "If you meant %(typed)s percent, type %(meant)s.",
                typed=value,
                meant=value / 100,
                **said,
            )
    yield from _of_its_future(spec)
    if specs.predecessor(spec) and (closed := last_days.last_closed()) and spec.in_force_from <= closed:
        yield Message("Days are closed up to %(closed)s, and keep the figures they had.", closed=closed)


def _of_its_future(spec: SpecVersion) -> Iterator[Message]:
    if not spec.product.future:
        return
    versions = spec.product.future.specs.filter(active=True)
    under = versions.filter(in_force_from__lte=spec.in_force_from).first() or versions.last()
    if under and under.size != spec.size:
        yield Message(
            "The size is %(size)s and the future's is %(other)s. No month can be listed while they differ.",
            size=spec.size,
            other=under.size,
        )


def of_its_place(spec: SpecVersion) -> Iterator[Message]:
    """Doubt a new date, and each change that a later version would undo."""
    stored = SpecVersion.objects.filter(pk=spec.pk, active=True).first()
    if (old := stored or specs.predecessor(spec)) is None:
        return
    if old.in_force_from != spec.in_force_from:
        yield from of_start(spec.in_force_from)
    if (later := timeline.successor(spec)) is None:
        return
    for name in timeline.altered(old, spec):
        if getattr(later, name) != getattr(spec, name):
            yield Message(
                "“%(figure)s” will be %(new)s only until %(day)s, when an approved version "
                "makes it %(later)s. If the change is to last, correct that version too.",
                figure=specs.label_in(spec.product, name),
                new=specs.with_unit(spec, name),
                day=later.in_force_from,
                later=specs.with_unit(later, name),
            )


def of_start(day: Day) -> Iterator[Message]:
    """Doubt the day from which a figure is to count."""
    if reason := closed_because(day):
        yield Message("%(reason)s It will first count on %(day)s.", reason=reason, day=Calendar().after(day))
    if abs(day - day_of(timezone.now())) > _A_YEAR:
        yield Message("%(day)s is about a year or more from today. Check its year.", day=day)
