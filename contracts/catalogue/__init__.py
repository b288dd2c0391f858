"""The shipped products and calendar, as data. Each entry is loaded once, so staff's edits last."""

import tomllib
from importlib.resources import files
from typing import Any

import holidays
from django.db import models, transaction
from django.utils import timezone

from contracts.models import (
    Deliverable,
    Expiry,
    Holiday,
    Product,
    Seeded,
    Series,
    SpecVersion,
    VatRate,
    Warehouse,
    Wording,
)
from contracts.symbols import CALL, PUT
from tahvil.persian.dates import day_of, format_day, parse_day
from tahvil.persian.fields import DayField
from tahvil.persian.text import tidy

_FIRST_YEAR, _YEARS_AHEAD = 2021, 2  # of the holidays, in Gregorian years


def read(name: str) -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath(name).read_text("utf-8"))


class _Loader:
    def __init__(self) -> None:
        self.seen = set(Seeded.objects.values_list("key", flat=True))
        self.new: list[str] = []

    def first_time(self, key: str) -> bool:
        if key not in self.seen:
            self.new.append(key)
        return key not in self.seen

    def add(self, model: type[models.Model], keys: list[str], values: dict[str, Any]) -> Any:
        """The new row; or None if it was loaded before, staff made it first, or what it refers to is gone."""
        if not self.first_time(":".join([model._meta.label_lower, *(str(values[key]) for key in keys)])):
            return None
        typed = {}
        for name, value in values.items():
            field: Any = model._meta.get_field(name)
            if field.is_relation:
                typed[name] = field.related_model.objects.filter(code=value).first()
                if typed[name] is None:
                    return None
            else:
                typed[name] = parse_day(value) if isinstance(field, DayField) else value
        if model._default_manager.filter(**{key: typed[key] for key in keys}).exists():
            return None
        return model._default_manager.create(**typed)


@transaction.atomic
def load() -> int:
    """Returns how many entries were new."""
    loader, market = _Loader(), read("market.toml")
    for product in read("products.toml")["product"]:
        versions, spec = product.pop("spec"), {"product": product["code"], "active": True}
        loader.add(Product, ["code"], product)
        for changes in versions:
            spec |= changes
            loader.add(SpecVersion, ["product", "in_force_from"], spec)
    for rate in market["vat"]:
        loader.add(VatRate, ["in_force_from"], rate)
    for warehouse in market["warehouse"]:
        loader.add(Warehouse, ["code"], warehouse)
    for deliverable in market["deliverable"]:
        loader.add(Deliverable, ["product", "symbol"], deliverable)
    for entry in market["expiry"]:
        _add_expiry(loader, entry)
    for key in Wording.Key.values:
        loader.add(Wording, ["key"], {"key": key})
    _add_holidays(loader)
    Seeded.objects.bulk_create(Seeded(key) for key in loader.new)
    return len(loader.new)


def _add_expiry(loader: _Loader, entry: dict[str, Any]) -> None:
    assets = entry.pop("deliverables")
    options = [
        (right, strike) for right, key in ((CALL, "calls"), (PUT, "puts")) for strike in entry.pop(key, [])
    ]
    if expiry := loader.add(Expiry, ["product", "year", "month"], entry):
        expiry.deliverables.set(expiry.product.deliverables.filter(symbol__in=assets))
        for right, strike in options if expiry.product.is_option else [("", None)]:
            Series.objects.create(
                expiry=expiry, right=right, strike=strike, listed_on=expiry.first_trading_day
            )


def _add_holidays(loader: _Loader) -> None:
    """A year at a time. Lunar dates of coming years are estimates, which staff correct."""
    years = range(_FIRST_YEAR, timezone.now().year + _YEARS_AHEAD + 1)
    if new := [year for year in years if loader.first_time(f"holidays:{year}")]:
        taken = set(map(format_day, Holiday.objects.values_list("day", flat=True)))
        Holiday.objects.bulk_create(
            Holiday(day=day_of(day), name=tidy(name).replace(";", "؛"))
            for day, name in holidays.country_holidays("IR", years=new, language="fa_IR").items()
            if format_day(day) not in taken
        )
