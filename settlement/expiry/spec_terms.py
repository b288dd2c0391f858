"""From what is listed to the engine's terms, and to what letters say of an expiry."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from decimal import Decimal
from functools import cache, cached_property
from typing import Any

from django.utils import translation
from django.utils.crypto import salted_hmac

from contracts.calendar import Deadlines
from contracts.models import AdditionalMargin, Deliverable, Expiry, SpecVersion, VatRate, Warehouse
from settlement.day.calculator import margin_terms
from settlement.expiry.origins import Parcel
from settlement.rules.day import margin
from settlement.rules.expiry import money, records
from settlement.rules.expiry.forecast import Ahead
from settlement.rules.expiry.inputs import Pricing, Series, Terms
from settlement.rules.expiry.reasons import Reasons
from settlement.rules.expiry.reference import reference_price, with_spot
from settlement.rules.expiry.results import Account
from tahvil.message import Refused
from tahvil.persian.dates import Day, format_day


def terms_of(
    spec: SpecVersion,
    last_day: Day,
    deliverables: Iterable[str],
    requests_due: datetime,
    expiry: Expiry | None = None,
) -> Terms:
    """`expiry` is by default the one that ends on `last_day`. See `priced` for what rests on prices."""
    future = not spec.product.is_option
    return Terms(
        future=future,
        size=spec.size,
        certificates_per_unit=spec.certificates_per_unit,
        counted_in=spec.product.asset,
        deliverables=tuple(sorted(deliverables)),
        requests_due=requests_due,
        broker_fee=spec.delivery_fee_broker,
        exchange_fee=spec.delivery_fee_exchange,
        damages=spec.damages,
        holder_default_in_cash=not future and spec.holder_default == spec.HolderDefault.CASH,
        same_broker=spec.same_broker,
        minimum_delivery=spec.minimum_delivery if future else 0,
        vat=VatRate.on(last_day).rate if future and spec.charges_vat else Decimal(0),
        vat_seller=future and spec.vat_registration != spec.Vat.NOBODY,
        vat_buyer=future and spec.vat_registration == spec.Vat.BOTH,
        **(_of_a_future(spec) if future else _of_an_option(spec, last_day, expiry)),
    )


def _of_a_future(spec: SpecVersion) -> dict[str, Any]:
    return {"final_price": str(spec.final_price), "price_difference": spec.price_difference}


def _of_an_option(spec: SpecVersion, last_day: Day, expiry: Expiry | None) -> dict[str, Any]:
    product, automatic = spec.product, spec.exercise == spec.Exercise.AUTOMATIC
    terms: dict[str, Any] = {
        "assignment": str(spec.assignment),
        "automatic_from": spec.exercise_threshold if automatic else None,
    }
    if spec.assignment == spec.Assignment.RANDOM or product.is_on_future:
        unlisted = Expiry(
            product=product, year=last_day.year, month=last_day.month, last_trading_day=last_day
        )
        expiry = expiry or product.expiries.filter(last_trading_day=last_day).first() or unlisted
        if spec.assignment == spec.Assignment.RANDOM:
            terms["seed"] = seed_of(expiry)
        if product.is_on_future:
            terms["future_symbol"] = future_of(expiry).symbol()
    return terms


def seed_of(expiry: Expiry) -> str:
    """The month's seed. Nobody can foresee it, and running the allocation again draws no new one."""
    return expiry.seed or salted_hmac("assignment", expiry.own_code(), algorithm="sha256").hexdigest()[:16]


def future_of(expiry: Expiry) -> Expiry:
    """The month of the future that these options are on. One that is not listed is taken to end with them."""
    assert expiry.product.future
    days = {"year": expiry.year, "month": expiry.month, "last_trading_day": expiry.last_trading_day}
    return expiry.future or Expiry(product=expiry.product.future, **days)


def priced(terms: Terms, pricing: Pricing, expiry: Expiry, future_margin: int | None = None) -> Terms:
    """The terms with the spot price and, for an option on a future, that future's initial margin.

    Where no close has published that margin, it is the formula's at S.
    """
    if terms.on_future and not future_margin:
        with suppress(Refused):  # S is not known yet
            price, future, day = (
                reference_price(terms, pricing)[0],
                future_of(expiry),
                expiry.last_trading_day,
            )
            additional = AdditionalMargin.on(day, future.product, future)
            future_margin = margin.of_future(margin_terms(future.spec_on(day)), [price], additional)[
                0
            ].initial
    return replace(with_spot(terms, pricing), future_margin=future_margin or 0)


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
class Setting:
    """A run's facts and price: all that is needed to explain one client's account."""

    facts: dict[str, Any]
    price: int
    marks: Mapping[str, int] = field(default_factory=dict)  # these two: see `posted`
    debts: Mapping[str, int] | None = None
    parcels: Mapping[str, Sequence[Parcel]] = field(default_factory=dict)  # by client: see `origins`
    ahead: Mapping[str, Ahead] = field(default_factory=dict)  # by client: see `forecast.ahead_of`

    def debt_of(self, account: Account) -> int:
        return account.debt if self.debts is None else self.debts.get(account.client, 0)

    @cached_property
    def terms(self) -> Terms:
        return records.terms_from_json(self.facts["terms"])

    @cached_property
    def series(self) -> dict[str, Series]:
        return {row[0]: Series._make(row) for row in self.facts["series"]}

    @cached_property
    def fee_to_bring(self) -> Callable[[str, str], int]:
        """For one contract of a symbol and side. Every client's letter asks about the same few."""
        return cache(
            lambda symbol, side: money.fee_to_bring(self.terms, self.series[symbol], self.price, side)
        )

    @cached_property
    def reasons(self) -> Reasons:
        return Reasons(self.terms, self.series, self.price)
