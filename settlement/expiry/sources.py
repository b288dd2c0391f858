"""What a run would be made from now. Its fingerprint tells in a few queries if a run is out of date."""

from collections.abc import Collection
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

from django.core.cache import cache
from django.db.models import Count, Max, Q

from contracts.calendar import Deadlines, deadlines_of
from contracts.models import SpecVersion
from settlement.book import listed_terms, reservations
from settlement.book.reference_prices import price_of, priced, pricing_of
from settlement.expiry import book_lots, final_prices, means, origins, spec_terms
from settlement.expiry.book_lots import LotSource
from settlement.expiry.means import Means
from settlement.files import kinds
from settlement.models import (
    Client,
    Delivery,
    LotRow,
    PriceRow,
    RequestRow,
    Run,
    Upload,
)
from settlement.models.parties import registered_for_vat
from settlement.rules import values
from settlement.rules.expiry import inputs as engine
from settlement.rules.expiry import records
from settlement.rules.expiry.facts import HasFacts
from settlement.rules.expiry.reservations import used_once
from settlement.rules.expiry.settle import settle
from tahvil.approvals.models import Proposal
from tahvil.database import select_rows
from tahvil.hashing import digest
from tahvil.trail.chain import subject_of

_FIRST_DAY = (kinds.POSITIONS, kinds.HOLDINGS, kinds.CASH, kinds.PRICES)
_HALF = 32  # of a fingerprint
_SECOND_DAY = (kinds.HOLDINGS_2, kinds.CASH_2)


def deadlines(delivery: Delivery, spec: SpecVersion | None = None) -> Deadlines:
    """In a practice expiry the clock binds no one: every request that was taken is in time."""
    if spec:
        spec.product = delivery.expiry.product  # which is loaded already
    due = deadlines_of(delivery.expiry, spec)
    if delivery.expiry.practice and (last := delivery.requests.aggregate(last=Max("submitted_at"))["last"]):
        return replace(due, requests=max(due.requests, last.replace(microsecond=0)))
    return due


def rows(model: Any, row_type: Any, **filters: Any) -> list[Any]:
    """Stored rows as the engine's."""
    return values.as_rows(row_type, select_rows(model.objects.filter(**filters).order_by(), row_type._fields))


@dataclass(frozen=True)
class Basis(HasFacts):
    """Uploads and requests never change, so their ids stand for their rows. The book's figures are read."""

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
    book_lots: str = ""  # the mark of its `LotSource`

    @property
    def _source(self) -> LotSource:
        return LotSource(self.delivery, self.book_lots)

    @cached_property
    def own_mark(self) -> str:
        """Stands for all but the book's cash and holdings."""
        known = {field.name: getattr(self, field.name) for field in fields(self)}
        known |= {
            "delivery": self.delivery.pk,
            "notice_run": self.notice_run and self.notice_run.pk,
            "pricing": self.pricing and records.pricing_to_json(self.pricing),
        }
        if self.notice_run or not self.book_lots:
            del known["book_lots"]
        return digest(known)[:_HALF]

    @cached_property
    def means(self) -> Means:
        """Read it under the book's lock, for a run."""
        delivery, run = self.delivery, self.notice_run
        held = run.results.all() if run else self._source.lots()
        ids = {kind: own[-1] for kind, own in self.uploads.items()}
        price = None if run or not self.terms.future else price_of(self.terms, self._pricing())
        return means.of(
            delivery,
            deadlines(delivery, run.spec if run else None),
            means.Files(ids | (_first_days_files(delivery) if run else {}), self.complete),
            set(held.order_by().values_list("client", flat=True).distinct()),
            self.terms.deliverables,
            cleared=self._source.cleared,
            second=run is not None,
            marks=final_prices.marks(delivery.expiry, price, self.terms.size) if price else None,
        )

    @property
    def fingerprint(self) -> str:
        told = self.means.told
        return self.own_mark + digest({**vars(self.means), "told": told and vars(told)})[:_HALF]

    def _pricing(self) -> engine.Pricing:
        prices = rows(PriceRow, values.Price, upload__in=self.uploads.get(kinds.PRICES, []))
        return replace(self.pricing or engine.Pricing(), prices=prices)

    def inputs(self) -> engine.Inputs:
        inputs = self._second_day(self.notice_run.inputs()) if self.notice_run else self._first_day()
        return used_once(inputs, self.means.pools, settle, self.means.blocked)

    def _first_day(self) -> engine.Inputs:
        filed = LotRow.objects.filter(upload__in=self.uploads.get(kinds.POSITIONS, []))
        held = self._source.lots() if self._source.cleared else filed  # only the files of this basis
        lots = values.as_rows(values.Lot, select_rows(held.order_by(), values.Lot._fields))
        requests = rows(RequestRow, engine.Request, delivery=self.delivery, id__lte=self.requests[1])
        named = {lot.client for lot in lots} | {request.client for request in requests}
        barred, registered = set(self.barred), set(self.registered)
        return engine.Inputs(
            terms=self.terms,
            series=list(self.series.values()),
            clients=[
                values.Client(code, broker, code in registered, code in barred)
                for code, broker in book_lots.brokers_of(self.delivery).items()
                if code in named
            ],
            lots=lots,
            requests=requests,
            holdings=self.means.holdings,
            cash=self.means.cash,
            pricing=self._pricing(),
        )

    def _second_day(self, first: engine.Inputs) -> engine.Inputs:
        named = {client.code for client in first.clients}
        second = engine.SecondDay(
            self.means.holdings,
            self.means.cash,
            holdings_complete=True,
            cash_complete=True,
            barred=[code for code in self.barred if code in named],
        )
        return replace(first, second_day=second)


def _first_days_files(delivery: Delivery) -> dict[str, int]:
    accepted = delivery.uploads.filter(state=Upload.State.ACCEPTED, kind__in=(kinds.HOLDINGS, kinds.CASH))
    return dict(accepted.values_list("kind", "id"))


def _codes(condition: Q) -> list[str]:
    return sorted(Client.objects.filter(condition).order_by().values_list("code", flat=True))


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
    barred = _codes(Q(transfer_barred=True))
    source = book_lots.refresh(delivery)
    if notice_run:
        facts = notice_run.facts
        return Basis(
            delivery, notice_run.spec_id, facts, uploads, complete, barred, notice_run, book_lots=source.mark
        )

    expiry = delivery.expiry
    spec = expiry.spec
    due = deadlines(delivery, spec)
    assets = list(expiry.deliverables.select_related("warehouse"))
    pricing, prices = pricing_of(delivery, uploads.get(kinds.PRICES, [None])[0], source.cleared)
    terms = listed_terms.terms_of(
        spec, expiry.last_trading_day, (one.symbol for one in assets), due.requests, expiry
    )
    terms = priced(terms, pricing, expiry, source.cleared)
    if source.cleared:  # brokers' files only confirm the book
        uploads.pop(kinds.POSITIONS, None)
    counted = delivery.requests.aggregate(count=Count("id"), last=Max("id", default=0))
    facts = spec_terms.describe(expiry, spec, terms, spec_terms.series_of(expiry), due, assets)
    if expiry.product.asset == expiry.product.Asset.RECEIPT:
        facts |= origins.latest(delivery, terms.deliverables)
    return Basis(
        delivery,
        spec.pk,
        facts,
        uploads | ({kinds.PRICES: [prices]} if prices else {}),
        complete,
        barred,
        requests=(counted["count"], counted["last"]),
        pricing=replace(pricing, prices=()),
        registered=_codes(registered_for_vat(expiry.last_trading_day)) if terms.vat_seller else (),
        book_lots=source.mark,
    )


def _is_fixed(delivery: Delivery, run: Run) -> bool:
    """From its last judging until its proposal is declined or withdrawn."""
    if not (
        delivery.notice_run_id
        and delivery.judging
        and delivery.judging.last
        and delivery.judging.run_id == run.pk
    ):
        return False
    proposals = Proposal.objects.filter(subject=subject_of(delivery), details__run=run.pk)
    return proposals.values_list("state", flat=True).first() in (None, Proposal.State.PENDING)


def is_fresh(delivery: Delivery, exactly: bool = False) -> bool:
    """Whether the latest run is what a new one would give. A future has no second day to add.

    A result that awaits approval is fixed: the book may move on without it. Unless asked `exactly`, the
    clients' figures are compared once for each state of the book.
    """
    if delivery.notice_run_id and not delivery.expiry.product.is_option:
        return True
    run = delivery.preview
    if not run or (now := current(delivery)).own_mark != run.fingerprint[:_HALF]:
        return False
    if _is_fixed(delivery, run):
        return True
    key = f"fresh:{digest([run.fingerprint, run.created_at, reservations.version()])}"
    if exactly or (fresh := cache.get(key)) is None:
        cache.set(key, fresh := now.fingerprint == run.fingerprint, 3600)
    return fresh
