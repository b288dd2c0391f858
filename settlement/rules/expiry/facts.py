"""Typed readers of what a run keeps of its expiry. `expiry.spec_terms.describe` writes it, as JSON."""

from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple

from settlement.rules.expiry import records
from settlement.rules.expiry.inputs import Series, Terms
from tahvil.persian.dates import Day, parse_day


class Origin(NamedTuple):
    warehouse_code: str  # empty if the warehouse is not known here
    warehouse: str
    address: str
    receipt: str = ""


class Asset(NamedTuple):
    name: str
    kept_at: Origin


class HasFacts:
    """Gives the expiry as it was when `facts` was made, whatever staff have edited since."""

    facts: Any

    @property
    def expiry_code(self) -> str:
        return self.facts["code"]

    @property
    def expiry_title(self) -> str:
        return self.facts["title"]

    @property
    def last_trading_day(self) -> Day:
        return parse_day(self.facts["last_trading_day"])

    @property
    def second_deadline(self) -> datetime | None:
        told = self.facts.get("second_deadline")
        return datetime.fromisoformat(told) if told else None

    @cached_property
    def terms(self) -> Terms:
        return records.terms_from_json(self.facts["terms"])

    @cached_property
    def series(self) -> dict[str, Series]:
        return {one.symbol: one for one in map(Series._make, self.facts["series"])}

    @cached_property
    def assets(self) -> dict[str, Asset]:
        return {
            symbol: Asset(said["name"], Origin(said["warehouse_code"], said["warehouse"], said["address"]))
            for symbol, said in self.facts["assets"].items()
        }

    @property
    def has_origins(self) -> bool:
        """Tell whether any holding named its warehouse or its receipt."""
        return "origins" in self.facts

    def origin_of(self, seller: str, asset: str) -> Origin:
        """Tell where a seller's holding lies: where its row says, or else at the asset's own warehouse."""
        usual = self.assets[asset].kept_at
        if (stated := self.facts.get("origins", {}).get(asset, {}).get(seller)) is None:
            return usual
        origin = Origin(*stated)
        return origin if origin.warehouse else usual._replace(receipt=origin.receipt)
