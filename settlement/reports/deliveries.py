"""What became of each final expiry, by series and by vault. Neither report names a client."""

from collections.abc import Iterator

from django.db.models import Sum
from django.utils.translation import gettext_lazy as _

from settlement.models import Delivery, Run
from settlement.reports.names import EXPIRY, SYMBOL
from settlement.reports.table import Column, Report, Row, Shape, Span
from settlement.rules.expiry.results import BOTH_DEFAULT, DELIVERED, LONG_DEFAULT, SHORT_DEFAULT
from tahvil.persian.periods import Period


def final_runs(period: Period) -> Iterator[Run]:
    """Give the final result of each expiry whose last trading day is in the period."""
    final = Delivery.objects.filter(final_run__isnull=False, expiry__last_trading_day__range=period.ends)
    for delivery in final.order_by("expiry__last_trading_day", "expiry__code"):
        yield delivery.final_run


def _by_series(period: Period) -> Iterator[Row]:
    for run in final_runs(period):
        terms = run.terms
        in_cash = [SHORT_DEFAULT]
        if terms.future or terms.holder_default_in_cash:
            in_cash += [LONG_DEFAULT, BOTH_DEFAULT]
        for series in run.totals["symbols"]:
            held, delivered = series.get("open", 0), series.get(DELIVERED, 0)
            settled = sum(series.get(outcome, 0) for outcome in in_cash)
            yield {
                "expiry": run.expiry_code,
                "day": run.last_trading_day,
                "symbol": series["symbol"],
                "reference_price": run.reference_price,
                "open_interest": held,
                "exercised": series.get("due", 0),
                "delivered": delivered,
                "settled_in_cash": settled,
                "lapsed": held - delivered - settled,
            }


def _by_vault(period: Period) -> Iterator[Row]:
    for run in final_runs(period):
        moved = run.transfers.order_by("asset").values_list("asset")
        for asset, certificates, physical in moved.annotate(Sum("certificates"), Sum("physical")):
            yield {
                "expiry": run.expiry_code,
                "day": run.last_trading_day,
                "warehouse": run.assets[asset].kept_at.warehouse,
                "asset": asset,
                "quantity": certificates,
                "physical": physical,
            }


_LAST_DAY = Column("day", _("Last trading day"), Shape.DAY)
DELIVERIES = Report(
    kind="deliveries",
    title=_("Results of expiries"),
    about=_(
        "What became of the contracts that were open at each final expiry. "
        "An option lapses if it is not exercised, or if its holder brings no cover."
    ),
    opens_on=Span.YEAR,
    rows=_by_series,
    columns=(
        EXPIRY,
        _LAST_DAY,
        SYMBOL,
        Column("reference_price", _("Reference price"), Shape.NUMBER),
        Column("open_interest", _("Open interest"), Shape.SUM),
        Column("exercised", _("Exercised"), Shape.SUM),
        Column("delivered", _("Delivered"), Shape.SUM),
        Column("settled_in_cash", _("Settled in cash"), Shape.SUM),
        Column("lapsed", _("Contracts lapsed"), Shape.SUM),
    ),
)
VAULTS = Report(
    kind="vaults",
    title=_("Deliveries by vault"),
    about=_(
        "What each final expiry delivered at each vault or warehouse: certificates, fund units or kilograms."
    ),
    opens_on=Span.YEAR,
    rows=_by_vault,
    columns=(
        EXPIRY,
        _LAST_DAY,
        Column("warehouse", _("Warehouse")),
        Column("asset", _("Asset"), Shape.CODE),
        Column("quantity", _("Quantity"), Shape.SUM),
        Column("physical", _("Physical units"), Shape.SUM),
    ),
)
