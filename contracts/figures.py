"""A spec's figures in groups: which products each applies to, its unit, and what staff should know of it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from django.utils.translation import gettext_lazy as _

from contracts.models import Product, SpecVersion

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise

FUTURE, OPTION, ON_FUTURE = "future", "option", "option-on-future"  # the shapes of a product
_OPTIONS, _DELIVERED, _ALL = (OPTION, ON_FUTURE), (FUTURE, OPTION), (FUTURE, OPTION, ON_FUTURE)
_FUTURES, _ON_ASSET = (FUTURE,), (OPTION,)
PERCENT, _OF_VALUE = _("percent"), _("of the value")
_RIALS, _A_UNIT, _CONTRACTS, _MINUTES = _("rials"), _("rials a unit"), _("contracts"), _("minutes")
_DOLLARS = ("final_price", SpecVersion.FinalPrice.DOLLARS.value)
_AUTOMATIC = ("exercise", SpecVersion.Exercise.AUTOMATIC.value)


@dataclass(frozen=True)
class Figure:
    name: str
    unit: StrOrPromise = ""
    help: StrOrPromise = ""  # empty: the model field's
    shapes: tuple[str, ...] = _ALL
    when: tuple[str, str] | None = None  # it applies only while that figure has that value
    describes: bool = False  # it is only printed or only a check: no result rests on it
    zero_is_none: bool = False  # 0 says that there is no such limit or term

    @property
    def is_percent(self) -> bool:
        return self.unit is PERCENT

    @property
    def is_fee(self) -> bool:
        return self.unit is _OF_VALUE


GROUPS: list[tuple[StrOrPromise, list[Figure]]] = [
    (
        _("The contract"),
        [
            Figure("underlying", help=_("In Persian, as announcements print it."), describes=True),
            Figure("standard", shapes=_DELIVERED, describes=True),
            Figure("size", _("units"), _("A month keeps the size that it was listed with.")),
            Figure("unit", help=_("In Persian. Prices are quoted for one of these."), describes=True),
            Figure("unit_note", help=_("Optional: the unit in another measure."), describes=True),
            Figure(
                "certificates_per_unit",
                help=_("How many of what holdings files count make one unit: 100 for a coin."),
                shapes=_DELIVERED,
            ),
            Figure("tick", _RIALS, _("The smallest step of a price.")),
            Figure("contract_months", describes=True),
            Figure("trading_period", describes=True),
        ],
    ),
    (
        _("Strikes and exercise"),
        [
            Figure("strike_scale", _RIALS, shapes=_OPTIONS),
            Figure("strike_interval", _A_UNIT, _("Every strike is a multiple of this."), _OPTIONS),
            Figure("strikes_each_side", shapes=_OPTIONS, describes=True),
            Figure(
                "assignment", help=_("How exercised contracts are shared among writers."), shapes=_OPTIONS
            ),
            Figure("exercise", shapes=_OPTIONS),
            Figure(
                "exercise_threshold",
                _A_UNIT,
                _("An option at least this far in the money is exercised without a request."),
                _OPTIONS,
                _AUTOMATIC,
            ),
        ],
    ),
    (
        _("Margin"),
        [
            Figure("margin_a", PERCENT, _("The share of the underlying's value.")),
            Figure("margin_b", PERCENT, _("The floor, as a share of the strike."), _OPTIONS),
            Figure("margin_c", _RIALS, _("The bracket. A future's value is rounded up to ten times this.")),
            Figure("minimum_margin", PERCENT, _("A balance below this gets a margin call.")),
            Figure("required_at_least_initial", shapes=_OPTIONS),
            Figure("margin_delay_days", _("business days"), shapes=_FUTURES),
            Figure("margin_call_minutes", _MINUTES),
        ],
    ),
    (
        _("Prices"),
        [
            Figure("price_band", PERCENT, zero_is_none=True),
            Figure("settlement_volume", PERCENT, _("The last part of the day's volume."), _FUTURES),
            Figure(
                "price_stands_days",
                _("business days"),
                _("After these, an option with no trades closes at its computed value."),
                _OPTIONS,
            ),
            Figure("final_price", help=_("The price at which delivery is paid for."), shapes=_FUTURES),
            Figure("final_price_source", shapes=_FUTURES, when=_DOLLARS, describes=True),
            Figure("final_rate_source", shapes=_FUTURES, when=_DOLLARS, describes=True),
            Figure("final_price_at", shapes=_FUTURES, when=_DOLLARS, describes=True),
        ],
    ),
    (
        _("Hours"),
        [
            Figure("opens"),
            Figure("closes"),
            Figure("thursday_closes"),
            Figure("last_session_ends", help=_("On the last trading day. Deadlines count from it.")),
            Figure("opening_minutes", _MINUTES),
            Figure("auction_at", shapes=_FUTURES),
            Figure("underlying_market", shapes=_ON_ASSET, describes=True),
            Figure("underlying_days", shapes=_ON_ASSET, describes=True),
            Figure("underlying_opens", shapes=_ON_ASSET, describes=True),
            Figure("underlying_closes", shapes=_ON_ASSET, describes=True),
        ],
    ),
    (
        _("Deadlines"),
        [
            Figure("request_minutes", _MINUTES, _("For exercise requests, or readiness certificates.")),
            Figure("vault_due", help=_("Empty: it cannot be lodged."), shapes=_ON_ASSET, describes=True),
            Figure("asset_due", shapes=_DELIVERED),
            Figure("writer_cash_minutes", _MINUTES, shapes=_OPTIONS),
            Figure("holder_cash_minutes", _MINUTES),
            Figure("clients_told_by", shapes=_OPTIONS),
            Figure("second_deadline", shapes=_OPTIONS),
            Figure("second_deadline_skips_thursday", shapes=_OPTIONS),
            Figure(
                "warehouse_notice_days", _("days"), _("0: none."), _FUTURES, describes=True, zero_is_none=True
            ),
        ],
    ),
    (
        _("Fees, for each side"),
        [
            Figure("trading_fee_broker", _OF_VALUE, _("As announcements write it: 0.0004 is 0.04 percent.")),
            Figure("trading_fee_exchange", _OF_VALUE),
            Figure("trading_fee_regulator", _OF_VALUE),
            Figure("trading_fee_total", _OF_VALUE, describes=True),
            Figure("delivery_fee_broker", _OF_VALUE),
            Figure("delivery_fee_exchange", _OF_VALUE),
            Figure("delivery_fee_total", _OF_VALUE, describes=True),
        ],
    ),
    (
        _("Delivery"),
        [
            Figure("damages", PERCENT, _("Of the contract's value, from a defaulter to the other side.")),
            Figure(
                "price_difference",
                help=_("Between the final price and the spot price, when that hurts the other side."),
                shapes=_FUTURES,
            ),
            Figure("holder_default", shapes=_OPTIONS),
            Figure("same_broker", shapes=_DELIVERED),
            Figure("minimum_delivery", _CONTRACTS, _("0: none."), _FUTURES, zero_is_none=True),
            Figure("charges_vat", shapes=_FUTURES),
            Figure("vat_registration", shapes=_FUTURES),
            Figure("delivery_place", shapes=_DELIVERED, describes=True),
            Figure("other_terms", describes=True),
        ],
    ),
    (
        _("Limits"),
        [
            Figure("position_limit", _CONTRACTS),
            Figure("market_maker_limit", _CONTRACTS, _("Empty: none.")),
            Figure("market_maker_share", PERCENT, _("Empty: none."), zero_is_none=True),
            Figure("largest_order", _CONTRACTS, _("0: none."), zero_is_none=True),
        ],
    ),
]
BY_NAME = {figure.name: figure for _title, group in GROUPS for figure in group}


def shape(product: Product) -> str:
    if product.is_on_future:
        return ON_FUTURE
    return OPTION if product.is_option else FUTURE


def groups_of(product: Product) -> Iterator[tuple[StrOrPromise, list[Figure]]]:
    """The groups that have a figure for this product, with only those."""
    for title, group in GROUPS:
        if own := [figure for figure in group if shape(product) in figure.shapes]:
            yield title, own


def applying(spec: SpecVersion) -> list[Figure]:
    """The figures that count in this version, given its product and its own choices."""
    return [
        figure
        for _title, group in groups_of(spec.product)
        for figure in group
        if not figure.when or getattr(spec, figure.when[0]) == figure.when[1]
    ]
