"""What a run keeps of its expiry, so that its letters always read the same."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

from django.utils import translation

from contracts.calendar import Deadlines
from contracts.models import Deliverable, Expiry, SpecVersion, Warehouse
from settlement.book.listed_terms import future_of, priced, seed_of, terms_of  # noqa: F401 (released here)
from settlement.expiry.origins import Parcel
from settlement.rules.expiry import money, records
from settlement.rules.expiry.facts import HasFacts
from settlement.rules.expiry.forecast import Ahead
from settlement.rules.expiry.inputs import Series, Terms
from settlement.rules.expiry.reasons import Reasons
from settlement.rules.expiry.results import ExpiryAccount
from tahvil.message import Message
from tahvil.persian.dates import format_day


def series_of(expiry: Expiry) -> list[Series]:
    rows = expiry.series.order_by().values_list("symbol", "right", "strike")
    return sorted(Series(symbol, right, strike or 0) for symbol, right, strike in rows)


def title_of(expiry: Expiry) -> str:
    """In Persian, for what is stored."""
    with translation.override("fa"):
        return f"{expiry.product}، {'سررسید' if expiry.product.is_option else 'تحویل'} {expiry.month_name}"


def describe(
    expiry: Expiry,
    spec: SpecVersion,
    terms: Terms,
    series: Sequence[Series],
    due: Deadlines,
    assets: Iterable[Deliverable],
) -> dict[str, Any]:
    """JSON that a run keeps, so that its letters read the same whatever staff edit later."""
    announced = list(expiry.warehouses.all()) if terms.future and expiry.pk else []
    return {
        "code": expiry.code,
        "title": title_of(expiry),
        "last_trading_day": format_day(expiry.last_trading_day),
        "announcement": expiry.announcement_number,
        "unit": spec.unit,
        "second_deadline": due.second and due.second.isoformat(),
        "clients_told": due.clients_told and due.clients_told.isoformat(),
        "terms": records.terms_to_json(terms),
        "series": [list(one) for one in series],
        "assets": {
            asset.symbol: {
                "name": asset.name,
                **_where([asset.warehouse] if asset.warehouse else announced),
                **validity(asset),
            }
            for asset in assets
        },
    }


def validity(asset: Deliverable) -> dict[str, str]:
    """The day by which its certificates must be sold or collected, as a fact, if staff have given one."""
    return {"valid_until": format_day(asset.valid_until)} if asset.valid_until else {}


def _where(warehouses: Sequence[Warehouse]) -> dict[str, str]:
    """A receipt that names no warehouse may be at any of those announced for the month."""
    return {
        "warehouse_code": warehouses[0].code if len(warehouses) == 1 else "",
        "warehouse": " یا ".join(warehouse.name for warehouse in warehouses),
        "address": "؛ ".join(warehouse.address for warehouse in warehouses),
    }


@dataclass(frozen=True)
class Setting(HasFacts):
    """A run's facts and price: all that is needed to explain one client's account."""

    facts: dict[str, Any]
    price: int
    marks: Mapping[str, int] = field(default_factory=dict)  # these two: see `posted`
    debts: Mapping[str, int] | None = None
    parcels: Mapping[str, Sequence[Parcel]] = field(default_factory=dict)  # by client: see `origins`
    ahead: Mapping[str, Ahead] = field(default_factory=dict)  # by client: see `forecast.ahead_of`
    to_give_back: Mapping[str, Sequence[Message]] = field(default_factory=dict)  # see `giving_back`
    replaces: bool = False  # it is final, and so was an earlier result

    def debt_of(self, account: ExpiryAccount) -> int:
        return account.debt if self.debts is None else self.debts.get(account.client, 0)

    @cached_property
    def fee_to_bring(self) -> Callable[[str, str], int]:
        """For one contract of a symbol and side. Every client's letter asks about the same few."""
        return cache(
            lambda symbol, side: money.fee_to_bring(self.terms, self.series[symbol], self.price, side)
        )

    @cached_property
    def reasons(self) -> Reasons:
        return Reasons(self.terms, self.series, self.price)
