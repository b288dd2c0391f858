"""A spec's form: only the figures that apply to its product, with shares typed as percentages."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from contracts import figures
from contracts.models import Product, SpecVersion
from contracts.services import publishing, specs, timeline
from tahvil.persian import forms as persian
from tahvil.persian.dates import Day

# The page sends this. Without it a bare number is a fraction, and a figure that is not sent stays as it is.
GUIDED = "guided"
_SIGNS = ("%", "٪", "درصد")
START = figures.Figure("in_force_from")


class PercentInput(persian.FigureInput):
    def format_value(self, value: Any) -> str | None:
        """The page writes the unit beside the box."""
        return value and str(value).removesuffix("%")


class PercentField(persian.RateField):
    widget = PercentInput
    default_error_messages = {
        "max_value": _("A percentage cannot be above 100."),
        "max_whole_digits": _("A percentage cannot be above 100."),
    }

    def write(self, value: Decimal) -> str:
        return super().write(Decimal(value) * 100) + "%"


class SpecForm(forms.ModelForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if "product" in self.fields:
            self.fields["product"].widget = forms.HiddenInput()
        for name in self.fields.keys() & figures.BY_NAME:
            figure, old = figures.BY_NAME[name], self.fields[name]
            if figure.is_percent:
                kept = {"required": old.required, "initial": old.initial, "help_text": old.help_text}
                self.fields[name] = PercentField(max_value=1, max_digits=9, decimal_places=8, **kept)
            self.fields[name].help_text = figure.help or old.help_text
            self.fields[name].show_hidden_initial = False
        if GUIDED in self.data:
            self.data = dict(self.data.items())
            for name, field in self.fields.items():
                typed = self.data.get(name, "").strip()
                if isinstance(field, PercentField) and typed and not any(sign in typed for sign in _SIGNS):
                    self.data[name] = f"{typed}%"
        elif self.is_bound:
            for name in self.fields.keys() & set(specs.LATER) - set(self.data):
                self.fields[name].disabled = True


def fieldsets_of(product: Product) -> list[Any]:
    groups = [(title, {"fields": [one.name for one in group]}) for title, group in figures.groups_of(product)]
    return [(None, {"fields": ["product", "in_force_from"]}), *groups]


@dataclass(frozen=True)
class Row:
    """One figure on a page."""

    figure: figures.Figure
    label: str
    field: forms.BoundField | None = None  # None where it cannot be edited
    value: str = ""
    exact: str = ""  # the value as files write it
    before: str = ""
    assumed: bool = False
    unreviewed: bool = False


def _row(figure: figures.Figure, product: Product, spec: SpecVersion | None, **more: Any) -> Row:
    name = figure.name
    if spec:
        value = getattr(spec, name)
        more |= {
            "value": specs.with_unit(spec, name),
            "exact": f"{value.normalize():f}" if isinstance(value, Decimal) else "",
            "assumed": name in spec.assumed,
            "unreviewed": name in spec.unreviewed,
        }
    return Row(figure, specs.label_in(product, name), **more)


def _groups(product: Product) -> Iterator[tuple[Any, list[figures.Figure]]]:
    for place, (title, group) in enumerate(figures.groups_of(product)):
        yield title, group if place else [START, *group]


def rows(product: Product, spec: SpecVersion | None, form: forms.BaseForm) -> list[tuple[Any, list[Row]]]:
    """Every figure of the product, by group."""
    return [
        (
            title,
            [
                _row(one, product, spec, field=form[one.name] if one.name in form.fields else None)
                for one in group
            ],
        )
        for title, group in _groups(product)
    ]


def differing(old: SpecVersion | None, new: SpecVersion) -> list[tuple[Any, list[Row]]]:
    """By group, the figures that differ from the version before; or all, if there is none."""
    counting = {START, *figures.applying(new)}

    def differs(figure: figures.Figure) -> bool:
        value = getattr(new, figure.name)
        return (
            value != getattr(old, figure.name)
            if old
            else figure in counting and not (figure.describes and not value)
        )

    groups = [
        (
            title,
            [
                _row(one, new.product, new, before=specs.with_unit(old, one.name) if old else "")
                for one in filter(differs, group)
            ],
        )
        for title, group in _groups(new.product)
    ]
    return [(title, group) for title, group in groups if group]


@dataclass(frozen=True)
class Stretch:
    """One version on a timeline."""

    version: SpecVersion
    last_day: Day | None
    rows: list[Row]  # what differs from the version before
    is_today: bool
    is_this: bool


def timeline_of(spec: SpecVersion) -> list[Stretch]:
    """The product's versions in order, with `spec` as given among them."""
    stretches: list[Stretch] = []
    for period in timeline.periods_with(spec):
        version = period.version
        groups = differing(stretches[-1].version, version) if stretches else []
        changes = [row for _title, group in groups for row in group if row.figure is not START]
        stretches.append(
            Stretch(version, period.last_day, changes, period.holds(publishing.today()), version is spec)
        )
    return stretches


def comparison(old: SpecVersion | None, new: SpecVersion) -> dict[str, Any]:
    """The context of admin/contracts/specversion/differences.html."""
    return {
        "spec": new,
        "old": old,
        "groups": differing(old, new),
        "resized": bool(old and old.contract != new.contract),
    }
