"""What a spec may say, but is more likely a slip. Proposer and approver are told; nothing is refused."""

from collections.abc import Iterator
from decimal import Decimal

from contracts import figures
from contracts.models import SpecVersion
from contracts.services import last_days, specs
from tahvil.message import Message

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
