"""What a run would be made from now. Its fingerprint tells in a few queries if a run is out of date."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import Any

from django.db.models import Count, Max

from contracts.calendar import Deadlines, deadlines_of
from contracts.models import SpecVersion
from settlement.expiry import spec_terms
from settlement.files import kinds
from settlement.models import CashRow, Client, Delivery, HoldingRow, LotRow, PriceRow, RequestRow, Run, Upload
from settlement.rules import values
from settlement.rules.expiry import inputs as engine
from settlement.rules.expiry import records
from tahvil.database import select_rows
from tahvil.hashing import digest

_FIRST_DAY = (kinds.POSITIONS, kinds.HOLDINGS, kinds.CASH, kinds.PRICES)
_SECOND_DAY = (kinds.HOLDINGS_2, kinds.CASH_2)


def deadlines(delivery: Delivery, spec: SpecVersion | None = None) -> Deadlines:
    """In a practice expiry the clock binds no one: every request that was taken is in time."""
    due = deadlines_of(delivery.expiry, spec)
    if delivery.expiry.practice and (last := delivery.requests.aggregate(last=Max("submitted_at"))["last"]):
        return replace(due, requests=max(due.requests, last.replace(microsecond=0)))
    return due


def rows(model: Any, row_type: Any, **filters: Any) -> list[Any]:
    """Stored rows as the engine's."""
    return values.as_rows(row_type, select_rows(model.objects.filter(**filters).order_by(), row_type._fields))


@dataclass(frozen=True)
class Basis:
    """Uploads and requests never change, so their ids stand for their rows."""

    delivery: Delivery
    spec_id: int
    facts: dict[str, Any]
    uploads: dict[str, list[int]]  # by kind
    complete: list[str]  # the kinds whose file omits no one
    barred: list[str]
    notice_run: Run | None = None  # once notices are out, only the second day can differ from it
    requests: tuple[int, int] = (0, 0)  # how many, and the last one's id
    pricing: engine.Pricing | None = None
    registered: Collection[str] = ()

    @property
    def fingerprint(self) -> str:
        known = {
            **vars(self),
            "delivery": self.delivery.pk,
            "notice_run": self.notice_run and self.notice_run.pk,
        }
        return digest({**known, "pricing": self.pricing and vars(self.pricing)})

    def _rows(self, kind: str, model: Any, row_type: Any, **filters: Any) -> list[Any]:
        return rows(model, row_type, upload__in=self.uploads.get(kind, []), **filters)

    def _figures(self, holdings: str, cash: str, clients: Collection[str]) -> dict[str, Any]:
        return {
            "holdings": _of(clients, self._rows(holdings, HoldingRow, values.Holding)),
            "cash": _of(clients, self._rows(cash, CashRow, values.Cash)),
        }

    def inputs(self) -> engine.Inputs:
        return self._second_day(self.notice_run.inputs()) if self.notice_run else self._first_day()

    def _first_day(self) -> engine.Inputs:
        lots = self._rows(kinds.POSITIONS, LotRow, values.Lot)
        requests = rows(RequestRow, engine.Request, delivery=self.delivery, id__lte=self.requests[1])
        named = {lot.client for lot in lots} | {request.client for request in requests}
        barred, registered = set(self.barred), set(self.registered)
        return engine.Inputs(
            terms=records.terms_from_json(self.facts["terms"]),
            series=list(map(engine.Series._make, self.facts["series"])),
            clients=[
                values.Client(code, broker, code in registered, code in barred)
                for code, broker in Client.objects.order_by().values_list("code", "broker__code")
                if code in named
            ],
            lots=lots,
            requests=requests,
            pricing=replace(
                self.pricing or engine.Pricing(), prices=self._rows(kinds.PRICES, PriceRow, values.Price)
            ),
            **self._figures(kinds.HOLDINGS, kinds.CASH, named),
        )

    def _second_day(self, first: engine.Inputs) -> engine.Inputs:
        named = {client.code for client in first.clients}
        second = engine.SecondDay(
            **self._figures(kinds.HOLDINGS_2, kinds.CASH_2, named),
            holdings_complete=kinds.HOLDINGS_2 in self.complete,
            cash_complete=kinds.CASH_2 in self.complete,
            barred=[code for code in self.barred if code in named],
        )
        return replace(first, second_day=second)


def _of(clients: Collection[str], figures: Iterable[Any]) -> list[Any]:
    return [row for row in figures if row.client in clients]


def _codes(**flags: bool) -> list[str]:
    return sorted(Client.objects.filter(**flags).order_by().values_list("code", flat=True))


def current(delivery: Delivery) -> Basis:
    notice_run = delivery.notice_run
    accepted = delivery.uploads.filter(
        state=Upload.State.ACCEPTED, kind__in=_SECOND_DAY if notice_run else _FIRST_DAY
    )
    uploads: dict[str, list[int]] = {}
    complete = []
    for pk, kind, whole in accepted.order_by("id").values_list("id", "kind", "complete"):
        uploads.setdefault(kind, []).append(pk)
        complete += [kind] * whole
    barred = _codes(transfer_barred=True)
    if notice_run:
        return Basis(delivery, notice_run.spec_id, notice_run.facts, uploads, complete, barred, notice_run)

    expiry = delivery.expiry
    spec = expiry.spec
    due = deadlines(delivery, spec)
    assets = list(expiry.deliverables.select_related("warehouse"))
    terms = spec_terms.terms_of(
        spec, expiry.last_trading_day, (asset.symbol for asset in assets), due.requests
    )
    counted = delivery.requests.aggregate(count=Count("id"), last=Max("id", default=0))
    return Basis(
        delivery,
        spec.pk,
        spec_terms.describe(expiry, spec, terms, spec_terms.series_of(expiry), due, assets),
        uploads,
        complete,
        barred,
        requests=(counted["count"], counted["last"]),
        pricing=engine.Pricing(
            (), delivery.entered_price, delivery.usd_per_tonne, delivery.usd_buy, delivery.usd_sell
        ),
        registered=_codes(vat_registered=True) if terms.vat_seller else (),
    )


def is_fresh(delivery: Delivery) -> bool:
    """Whether the latest run is what a new one would give. A future has no second day to add."""
    if delivery.notice_run_id and not delivery.expiry.product.is_option:
        return True
    return bool(delivery.preview) and delivery.preview.fingerprint == current(delivery).fingerprint
