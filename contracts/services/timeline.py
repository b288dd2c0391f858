"""Which version of a spec is in force when, as it stands or as a proposal would leave it."""

from dataclasses import dataclass
from datetime import timedelta
from itertools import zip_longest

from contracts.models import SpecVersion
from tahvil.persian.dates import Day


@dataclass(frozen=True)
class Period:
    version: SpecVersion
    last_day: Day | None  # None: until further notice

    def holds(self, day: Day) -> bool:
        return self.version.in_force_from <= day and (self.last_day is None or day <= self.last_day)


def periods_with(spec: SpecVersion) -> list[Period]:
    """The product's approved versions in order of date, with `spec` as given among them.

    `spec` may be a draft or an unsaved correction. Of two versions from one day, only the later counts.
    """
    others = spec.product.specs.filter(active=True).exclude(pk=spec.pk)
    ordered = sorted([*others, spec], key=lambda version: (version.in_force_from, version.pk))
    versions = list({version.in_force_from: version for version in ordered}.values())
    return [
        Period(version, following.in_force_from - timedelta(days=1) if following else None)
        for version, following in zip_longest(versions, versions[1:])
    ]


def successor(spec: SpecVersion) -> SpecVersion | None:
    """The approved version that takes over from this one."""
    later = spec.product.specs.filter(active=True, in_force_from__gt=spec.in_force_from).exclude(pk=spec.pk)
    return later.order_by("in_force_from", "-id").first()


def altered(old: SpecVersion, new: SpecVersion) -> list[str]:
    """The names of the figures that differ, leaving out the date."""
    names = (name for name in SpecVersion.figure_names() if name not in ("product", "in_force_from"))
    return [name for name in names if getattr(old, name) != getattr(new, name)]
