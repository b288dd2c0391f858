"""The shipped products and calendar, as data. Each entry is loaded once, so staff's edits last."""

import tomllib
from importlib.resources import files
from itertools import chain, count
from typing import Any

from django.db import models, transaction

from contracts import holiday_table
from contracts.catalogue import products
from contracts.models import (
    Deliverable,
    Expiry,
    Product,
    Seeded,
    Series,
    SpecVersion,
    VatRate,
    Warehouse,
    Wording,
)
from contracts.symbols import CALL, PUT
from tahvil.persian.dates import Day, parse_day
from tahvil.persian.fields import DayField


def read(name: str) -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath(name).read_text("utf-8"))


class _Loader:
    def __init__(self) -> None:
        self.seen = set(Seeded.objects.values_list("key", flat=True))
        self.new: list[str] = []
        self.products: dict[str, Product | None] = {}  # by shipped code; None where staff made their own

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
                own = field.related_model is Product and value in self.products
                typed[name] = (
                    self.products[value] if own else field.related_model.objects.filter(code=value).first()
                )
                if typed[name] is None:
                    return None
            else:
                typed[name] = parse_day(value) if isinstance(field, DayField) else value
        if model._default_manager.filter(**{key: typed[key] for key in keys}).exists():
            return None
        return model._default_manager.create(**typed)

    def add_product(self, entry: dict[str, Any], shipped: dict[str, dict[str, Any]]) -> None:
        """Staff's own product with its prefix and kind stands in for it, and gets none of its data."""
        code = entry["code"]
        if not self.first_time(f"contracts.product:{code}"):
            return
        values = dict(entry)
        if "future" in entry:
            values["future"] = _namesake(shipped[entry["future"]])
        if _namesake(entry) or values.get("future", True) is None:
            self.products[code] = None
            return
        free = chain([code], (f"{code}-{n}" for n in count(2)))
        values["code"] = next(name for name in free if not Product.objects.filter(code=name).exists())
        self.products[code] = Product.objects.create(**values)


def _namesake(entry: dict[str, Any]) -> Product | None:
    return Product.objects.filter(prefix=entry["prefix"], kind=entry["kind"]).first()


@transaction.atomic
def load() -> int:
    """Returns how many entries were new."""
    loader, market = _Loader(), read("market.toml")
    shipped = {}
    for product, versions in products.spelled_out(map(read, products.FILES)):
        shipped[product["code"]] = product
        loader.add_product(product, shipped)
        for spec in versions:
            loader.add(
                SpecVersion, ["product", "in_force_from"], spec | {"product": product["code"], "active": True}
            )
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
    Seeded.objects.bulk_create(Seeded(key) for key in loader.new)
    return len(loader.new) + holiday_table.add_years(keep_open=last_trading_days())


def historic_expiries() -> models.QuerySet[Expiry]:
    """The past months that are shipped for their announcements and examples."""
    shipped = models.Q()
    for entry in read("market.toml")["expiry"]:
        shipped |= models.Q(product__code=entry["product"], year=entry["year"], month=entry["month"])
    return Expiry.objects.filter(shipped)


def last_trading_days() -> set[Day]:
    return set(Expiry.objects.values_list("last_trading_day", flat=True))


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
