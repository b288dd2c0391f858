"""How the pages of sources show a description and a sample's cells."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any, NamedTuple

from django import template
from django.utils.translation import gettext as _

from settlement.files import descriptions
from settlement.files.descriptions import Description, RowRule
from settlement.models import Upload
from tahvil.persian import display
from tahvil.tables import naming
from tahvil.tables.layout import Column

register = template.Library()


class Described(NamedTuple):
    """All that a source says of one heading."""

    heading: str
    read_as: str
    unit: int
    values: dict[str, str]
    rule: RowRule | None


@register.filter
def column_label(column: Column) -> str:
    return column.heading if display.is_persian() else column.name


@register.filter
def kind_label(kind: str) -> str:
    return str(Upload.Kind(kind).label)


@register.filter
def by_heading(source: Description) -> Iterator[Described]:
    roles = descriptions.roles(source.kind)
    values = {naming.key(heading): dict(own) for heading, own in source.values.items()}
    rules = {naming.key(heading): rule for heading, rule in source.rows.items()}
    for name, headings in source.columns.items():
        for heading in headings:
            key, unit = naming.key(heading), source.units.get(name, 1)
            yield Described(
                heading, column_label(roles[name]), unit, values.get(key, {}), rules.pop(key, None)
            )
    for heading, rule in source.rows.items():
        if naming.key(heading) in rules:
            yield Described(heading, _("Says which rows count"), 1, {}, rule)
    for heading in source.ignore:
        if naming.key(heading) not in rules:
            yield Described(heading, _("Not needed"), 1, {}, None)


@register.filter
def as_read(value: Any) -> str:
    """A cell's value, or a question mark where it could not be read."""
    if isinstance(value, bool):
        return _("Yes") if value else _("No")
    if isinstance(value, int):
        return display.number(value)
    if isinstance(value, datetime):
        return display.moment(value)
    return "?" if value is None else str(value)
