"""What a day would be closed from now."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from django.db.models import Max, Q, QuerySet

from contracts.calendar import Calendar
from contracts.models import AdditionalMargin, Expiry, SpecVersion
from settlement.book import positions, reservations, transfers
from settlement.book.listed_terms import future_of, margin_terms
from settlement.book.reference_prices import final_price
from settlement.day import days, files, opening
from settlement.day.opening import BookAtOpening
from settlement.files import kinds
from settlement.models import (
    CashRow,
    Client,
    Closing,
    CoverRequest,
    DayFile,
    MarketMaker,
    PriceRow,
    TradingDay,
)
from settlement.rules import values
from settlement.rules.day.inputs import Block, Entered, Inputs, Listed, Maker, Month
from tahvil.hashing import digest
from tahvil.persian.dates import Day, at, format_day

_CLEARED = [kind for kind in DayFile.Kind.values if kind != kinds.REQUESTS]


def month_of(expiry: Expiry, day: Day, calendar: Calendar, since: Day | None = None) -> Month:
    """`since` is the day of the last close."""
    product, first, last = expiry.product, expiry.first_trading_day, expiry.last_trading_day == day
    spec, following = expiry.spec_on(day), expiry.spec_on(calendar.after(day))
    opens = at(day, spec.opens)
    to_broker, to_exchange, to_regulator = spec.trading_fee_rates
    return Month(
        product=product.code,
        last_day=format_day(expiry.last_trading_day),
        margin=margin_terms(spec),
        opens=opens,
        closes=at(day, spec.last_session_ends if last else spec.closes_on(day)),
        auction_at=spec.auction_on(day),
        margin_from=format_day(calendar.after(day, -spec.margin_delay_days)),
        tick=spec.tick,
        band=spec.price_band,
        next_tick=following.tick,
        next_band=following.price_band,
        settlement_volume=spec.settlement_volume,
        broker_fee=to_broker,
        exchange_fee=to_exchange,
        regulator_fee=to_regulator,
        largest_order=spec.largest_order,
        position_limit=spec.position_limit,
        market_maker_limit=spec.market_maker_limit,
        market_maker_share=spec.market_maker_share,
        strike_interval=spec.strike_interval or 0,
        certificates_per_unit=spec.certificates_per_unit,
        deliverables=tuple(sorted(asset.symbol for asset in expiry.deliverables.all())),
        same_broker=spec.same_broker,
        launched=bool(first and (first == day or (since and since < first))),
        final_price=final_price(expiry) if last and not product.is_option else None,
        future=future_of(expiry).symbol() if product.is_on_future else "",
        price_stands_days=spec.price_stands_days,
        additional_margin=AdditionalMargin.on(day, product, expiry),
        **({} if product.is_option else _of_a_future(expiry, spec)),
    )


def _of_a_future(expiry: Expiry, spec: SpecVersion) -> dict[str, Any]:
    """Months of another size than the product's first have a margin of their own."""
    product = expiry.product
    first = (
        product.specs.filter(active=True).order_by("in_force_from", "id").values_list("size", flat=True)[0]
    )
    return {
        "final_from": "" if spec.final_price == spec.FinalPrice.DOLLARS else str(spec.final_price),
        "margin_key": "" if spec.size == first else f"{product.code}:{spec.size}",
    }


def months_of(codes: Iterable[str], day: Day, since: Day | None = None) -> dict[str, Month]:
    """An expiry with no first trading day on record is left out until its product has a spec."""
    calendar = Calendar()
    expiries = Expiry.objects.filter(
        code__in=set(codes), product__specs__active=True, product__specs__in_force_from__lte=day
    )
    return {
        expiry.code: month_of(expiry, day, calendar, since)
        for expiry in expiries.distinct().select_related("product").prefetch_related("deliverables")
    }


def as_listed(series: QuerySet[Any]) -> list[Listed]:
    rows = series.order_by().values_list("symbol", "expiry__code", "right", "strike")
    return sorted(Listed(symbol, month, right, strike or 0) for symbol, month, right, strike in rows)


def requests_since(closing: Closing | None, until: Day | None = None) -> QuerySet[CoverRequest]:
    """The covered-call requests that take effect after this closing, in their order."""
    counting = CoverRequest.objects.filter(Q(upload=None) | Q(upload__state=DayFile.State.ACCEPTED))
    dated = Q(day__gt=closing.day.day) if closing else Q(day__isnull=False)
    undated = Q(day=None, id__gt=closing.last_request if closing else 0)  # these count from the next close
    return counting.filter(dated & (Q(day__lte=until) if until else Q()) | undated).order_by("day", "id")


def as_blocks(requests: QuerySet[CoverRequest]) -> list[Block]:
    return list(map(Block._make, requests.values_list("client__code", "series__symbol", "contracts")))


def _without_reservations(cash: list[values.Cash]) -> list[values.Cash]:
    """Take the house's own blocks for reservations off what a file says is blocked."""
    if not (reserved := reservations.reserved()):
        return cash
    return [
        row._replace(blocked_margin=max(row.blocked_margin - reserved[row.client, values.RIALS], 0))
        for row in cash
    ]


@dataclass(frozen=True)
class Basis:
    """Files and closings never change, so their ids stand for their rows."""

    day: TradingDay
    previous: Closing | None
    files: dict[str, list[int]]  # by kind
    figures: dict[str, dict[str, int]]  # by kind and subject
    closings: int  # so that a job from before a reopening cannot close the day again
    last_request: int

    @property
    def fingerprint(self) -> str:
        """The book and the covered-call requests are left out: if they change, the close starts again."""
        return digest([self.previous and self.previous.pk, self.files, self.figures, self.closings])

    def inputs(self, holders: Iterable[str], book: BookAtOpening | None = None) -> Inputs:
        """`holders` are the clients that the last close left with lots or blocks."""
        day = self.day.day
        series = as_listed(days.listed(day))
        months = months_of((one.month for one in series), day, self.previous and self.previous.day.day)
        book = book or opening.read(day, self.previous)
        trades = positions.trades_in(self.files[kinds.TRADES])
        adopted = positions.lots_in(self.files[kinds.POSITIONS])
        requests = as_blocks(requests_since(self.previous, day).filter(id__lte=self.last_request))
        named = {*holders, *book.clients, *(row.client for row in adopted), *(row.client for row in requests)}
        named.update(client for trade in trades for client in (trade.buyer, trade.seller))
        register = Client.objects.order_by().values_list(
            "code", "broker__code", "vat_registered", "transfer_barred"
        )
        left = transfers.brokers_left(day)  # a day that is closed again stays with the broker of the time
        makers = MarketMaker.objects.order_by("id").values_list("client__code", "product__code", "limit")
        return Inputs(
            day=format_day(day),
            months=months,
            series=[one for one in series if one.month in months],
            clients=sorted(
                values.Client(code, left.get(code, broker), *flags)
                for code, broker, *flags in register
                if code in named
            ),
            trades=trades,
            adopted=adopted,
            cash=_without_reservations(files.rows(CashRow, values.Cash, self.files[kinds.CASH])),
            holdings=[row for row in book.holdings if row.client in named],
            prices=files.rows(PriceRow, values.Price, self.files[kinds.PRICES]),
            requests=requests,
            makers=list(map(Maker._make, makers)),
            entered=Entered(**self.figures),
            opening=book.of(named),
        )


def current(day: TradingDay) -> Basis:
    """Call it under the clearing lock."""
    accepted = (
        DayFile.objects.filter(day=day, state=DayFile.State.ACCEPTED).order_by("id").values_list("kind", "id")
    )
    counting = {kind: [pk for its_kind, pk in accepted if its_kind == kind] for kind in _CLEARED}
    figures: dict[str, dict[str, int]] = {}
    for kind, subject, amount in day.figures.values_list("kind", "subject", "amount"):
        figures.setdefault(kind, {})[subject] = amount
    return Basis(
        day,
        Closing.latest(),
        counting,
        figures,
        day.closings.count(),
        CoverRequest.objects.aggregate(last=Max("id", default=0))["last"],
    )
