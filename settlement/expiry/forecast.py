"""The default forecast from the book and the latest files, for the market, one broker or one client.

It never reads a preview, and reads only the rows of those it is for.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from operator import itemgetter
from typing import Any

from django.core.cache import cache
from django.db.models import Count, Exists, Max, OuterRef, Q, QuerySet

from contracts.calendar import Deadlines, deadlines_of
from contracts.models import Series
from settlement.book import listed_terms, reference_prices, reservations
from settlement.book import positions as book_positions
from settlement.expiry import book_lots, broker_positions, means, sources, spec_terms
from settlement.expiry.book_lots import LotSource
from settlement.files import kinds
from settlement.models import BookLot, Broker, Client, Delivery, LotRow, RequestRow, Upload
from settlement.models.parties import registered_for_vat
from settlement.rules import values
from settlement.rules.book.pools import Shared
from settlement.rules.expiry import inputs as engine
from settlement.rules.expiry.forecast import NONE_AHEAD, Ahead, ClientForecast, Forecaster, Need
from settlement.rules.expiry.means import Figures, first_day
from settlement.rules.expiry.results import Stake
from tahvil.hashing import digest
from tahvil.message import Message

State = Delivery.State
_ACCEPTED = Upload.State.ACCEPTED
_HELD = ("client", "symbol", "side", "position")


@dataclass
class Forecast:
    delivery: Delivery
    due: Deadlines
    rules: Forecaster
    loaded_price: int | None  # from staff's figures; `rules.price` may be one that the user typed
    files: dict[str, Upload]  # staff's, by kind
    parties: dict[str, Any] = field(default_factory=dict)  # by client code
    has_positions: bool = False
    lines: list[ClientForecast] = field(default_factory=list)  # none without a price
    too_small: list[dict[str, Any]] = field(default_factory=list)  # futures positions under the minimum
    cleared: bool = False  # the book gives the lots and the figures

    @property
    def at_risk(self) -> list[ClientForecast]:
        """Sure defaults first, then those that wait for a file or lack only fees; the dearest first."""
        found = (line for line in self.lines if line.must_act)
        return sorted(found, key=lambda line: (not line.defaults, -line.default_cost, line.client))

    @property
    def lapses(self) -> list[tuple[str, Any]]:
        found = ((line.client, lapse) for line in self.lines for lapse in line.lapses)
        return sorted(found, key=lambda pair: (-pair[1].worth, pair))

    @cached_property
    def summary(self) -> dict[str, int]:
        sure = [line for line in self.lines if line.defaults]
        return {
            "defaulting": len(sure),
            "cost": sum(
                self.rules.cost(stake.symbol, stake.side, stake.uncovered)
                for line in sure
                for stake in line.sure
                if stake.uncovered
            ),
            "unchecked": sum(bool(line.uncovered) for line in self.lines) - len(sure),
            "lapsing": sum(bool(line.lapses) for line in self.lines),
            "worth": sum(lapse.worth for line in self.lines for lapse in line.lapses),
        }

    def deadline(self, need: Need) -> datetime:
        due = self.due
        if self.rules.noticed and due.second:
            return due.second
        if need.selling:
            return due.asset
        by_side = {values.LONG: due.holder_cash, values.SHORT: due.writer_cash}
        if not need.sides:  # it lacks only its fees, which are taken at the end
            return due.second or max(by_side.values())
        return min(by_side[side] for side in need.sides)

    def gaps(self) -> Iterator[Message]:
        """What is not loaded yet, and what that does to the figures."""
        if self.cleared:
            return
        if self.rules.noticed:
            if kinds.HOLDINGS_2 not in self.files and not self.rules.terms.on_future:
                yield Message("The second day's holdings are not loaded yet, so the first day's are used.")
            if kinds.CASH_2 not in self.files:
                yield Message("The second day's cash is not loaded yet, so the first day's is used.")
            return
        if kinds.HOLDINGS not in self.files and not self.rules.terms.on_future:
            yield Message("Holdings are not loaded yet, so a seller's figure is all that it must have.")
        if kinds.CASH not in self.files:
            yield Message("Cash balances are not loaded yet, so a buyer's figure is all that it must have.")


def applies(delivery: Delivery) -> bool:
    """While a client can still change its outcome. A future has no second deadline."""
    second_chance = delivery.state == State.NOTICED and delivery.expiry.product.is_option
    return second_chance or delivery.state in (State.OPEN, State.CLOSED)


def is_live(delivery: Delivery) -> bool:
    """Whether a forecast knows more than the notices. Without the book, that takes a second day's file."""
    if not applies(delivery):
        return False
    if not delivery.notice_run_id or book_lots.is_cleared(delivery):
        return True
    return delivery.uploads.filter(kind__in=(kinds.HOLDINGS_2, kinds.CASH_2), state=_ACCEPTED).exists()


def deliveries_of(client: Client) -> QuerySet[Delivery]:
    """The unfinished expiries in which the client has a position."""
    files = Upload.objects.filter(broker=client.broker_id, kind=kinds.POSITIONS, state=_ACCEPTED)
    holding = files.filter(Exists(LotRow.objects.filter(upload=OuterRef("pk"), client=client.code)))
    in_book = BookLot.objects.filter(client=client.code).values("delivery")
    # Those rows are made on demand, so a new intake, a correction or a transfer may not be in them yet.
    held = [line.symbol for line in book_positions.held([client.code])[client.code]]
    closed_with = Series.objects.filter(symbol__in=held).values("expiry")
    found = Delivery.objects.filter(
        Q(pk__in=holding.values("delivery")) | Q(pk__in=in_book) | Q(expiry__in=closed_with)
    ).exclude(state__in=(State.LISTED, State.FINAL))
    return found.select_related("expiry__product")


def _begin(source: LotSource, typed: int | None = None) -> Forecast:
    """Make a forecast that has no parties or lines yet. `typed` is a price that the user tries."""
    delivery, cleared = source.delivery, source.cleared
    accepted = delivery.uploads.filter(broker=None, state=_ACCEPTED)
    files = {upload.kind: upload for upload in accepted.only("delivery", "kind", "complete", "received_at")}
    if run := delivery.notice_run:
        # The notices named this deadline, whatever has been done to the calendar since.
        due = replace(deadlines_of(delivery.expiry, run.spec), second=run.second_deadline)
        rules = Forecaster(run.terms, run.series, run.reference_price, True)
        return Forecast(delivery, due, rules, run.reference_price, files, cleared=cleared)
    expiry = delivery.expiry
    spec = expiry.spec
    due = sources.deadlines(delivery, spec)
    assets = expiry.deliverables.values_list("symbol", flat=True)
    terms = listed_terms.terms_of(spec, expiry.last_trading_day, assets, due.requests, expiry)
    pricing, _ = reference_prices.pricing_of(
        delivery, files[kinds.PRICES].pk if kinds.PRICES in files else None, cleared
    )
    terms = reference_prices.priced(
        terms, replace(pricing, entered=typed or pricing.entered), expiry, cleared
    )
    loaded = reference_prices.price_of(terms, pricing)
    series = {one.symbol: one for one in spec_terms.series_of(expiry)}
    unknown = [
        selling
        for selling, kind in ((True, kinds.HOLDINGS), (False, kinds.CASH))
        if kind not in files and not cleared
    ]
    rules = Forecaster(terms, series, typed or loaded or 0, False, unknown)
    return Forecast(delivery, due, rules, loaded, files, cleared=cleared)


def _figures(made: Forecast, codes: Collection[str]) -> Figures:
    """The holdings and cash that the next judging would find for these clients."""
    complete = [kind for kind, upload in made.files.items() if upload.complete]
    files = means.Files({kind: upload.pk for kind, upload in made.files.items()}, complete)
    terms, noticed = made.rules.terms, made.rules.noticed
    found = means.of(
        made.delivery, made.due, files, codes, terms.deliverables, cleared=made.cleared, second=noticed
    )
    clients = [
        values.Client(one.code, one.broker__code, one.registered, one.transfer_barred)
        for one in made.parties.values()
    ]
    holdings = list(map(Shared(found.pools).cut, found.holdings))
    return first_day(engine.Inputs(terms, (), clients, (), (), holdings, found.cash, engine.Pricing()))


def outline(delivery: Delivery, broker: Broker) -> Forecast:
    """With no lines, only their `summary`. That is kept until something that it rests on changes."""
    source = book_lots.refresh(delivery)
    made = _begin(source)
    rules, flagged = made.rules, Q(transfer_barred=True)
    if rules.terms.future:
        flagged |= registered_for_vat(delivery.expiry.last_trading_day)
    positions = delivery.uploads.filter(broker=broker, kind=kinds.POSITIONS, state=_ACCEPTED)
    earlier = _earlier(delivery)
    rests_on = [
        earlier
        and (
            [one.pk for one in earlier],
            RequestRow.objects.filter(delivery__in=earlier).aggregate(Max("id")),
            list(Upload.objects.filter(delivery__in=earlier, state=_ACCEPTED).values_list("pk", flat=True)),
        ),
        (reservations.version(), source.mark),
        (delivery.pk, delivery.notice_run_id, broker.pk, rules.terms, rules.series, rules.price),
        {kind: (upload.pk, upload.received_at) for kind, upload in made.files.items()},
        list(positions.values_list("pk", "received_at")),
        delivery.requests.filter(broker=broker).aggregate(Count("id"), Max("id")),
        list(
            broker.clients.filter(flagged).values_list(
                "code", "transfer_barred", "vat_registered", "vat_until"
            )
        ),
    ]
    key = f"forecast:{digest(rests_on)}"
    if (kept := cache.get(key)) is None:
        whole = forecast(delivery, broker)
        cache.set(key, kept := (whole.summary, whole.has_positions), 300)
    made.summary, made.has_positions = kept
    return made


def forecast(
    delivery: Delivery, broker: Broker | None = None, client: Client | None = None, price: int | None = None
) -> Forecast:
    """For a delivery that `applies`. `price` stands in for the reference price until notices fix it."""
    broker = client.broker if client else broker
    source = book_lots.refresh(delivery)
    made = _begin(source, price)
    ahead = {} if False in made.rules.unknown else ahead_of(delivery, broker, client)
    return _filled(made, source, broker, client, ahead)


def _earlier(delivery: Delivery) -> list[Delivery]:
    """The other expiries that clients' means go to first: in the order of notices, then of deadlines."""
    others = Delivery.objects.filter(
        state__in=(State.OPEN, State.CLOSED, State.NOTICED), expiry__practice=False
    )
    found = [one for one in others.exclude(pk=delivery.pk).select_related("expiry__product") if applies(one)]
    if not found or delivery.expiry.practice:
        return []

    def turn(one: Delivery) -> tuple[int, float, str]:
        if one.notice_run_id:
            return 0, one.judging.rank if one.judging else 0, one.expiry.code
        return 1, sources.deadlines(one).requests.timestamp(), one.expiry.code

    in_order = sorted([*found, delivery], key=turn)
    return in_order[: in_order.index(delivery)]


def ahead_of(
    delivery: Delivery, broker: Broker | None = None, client: Client | None = None
) -> dict[str, Ahead]:
    """By client code, what the expiries that come before this one will take."""
    earlier, found = _earlier(delivery), dict[str, Ahead]()
    if earlier and client:
        own = set(deliveries_of(client))
        earlier = [one for one in earlier if one in own]
    for other in earlier:
        source = book_lots.refresh(other)
        made = _filled(_begin(source), source, broker, client, found)
        same_asset = delivery.expiry.deliverables.filter(symbol__in=made.rules.terms.deliverables).exists()
        for line in made.lines:
            taken = made.rules.takes(line)
            found[line.client] = line.ahead.plus(taken if same_asset else taken._replace(certificates=0))
    return found


def _filled(
    made: Forecast,
    source: LotSource,
    broker: Broker | None,
    client: Client | None,
    ahead: Mapping[str, Ahead],
) -> Forecast:
    """The forecast, with its parties and its lines."""
    delivery = made.delivery
    people = Client.objects.order_by()
    if client:
        people = people.filter(pk=client.pk)
    elif broker:
        people = people.filter(broker=broker)
    registered = people.annotate(registered=registered_for_vat(delivery.expiry.last_trading_day))
    fields = ("code", "broker__code", "registered", "transfer_barred", "name", "id")
    made.parties = {party.code: party for party in registered.values_list(*fields, named=True)}
    whose: dict[str, Any] = {"client__in": people.values("code")} if broker else {}
    if made.rules.noticed:
        second = _figures(made, made.parties)
        results = delivery.notice_run.results.filter(**whose)
        made.lines = [
            made.rules.line(
                account.client,
                account.stakes,
                account.means,
                second.means(account.client),
                ahead.get(account.client, NONE_AHEAD),
            )
            for account in (result.account for result in results)
            if account.client in made.parties
        ]
        made.has_positions = True
        return made

    held = source.positions(broker)
    held = held.filter(client=client.code) if client else held
    # A client registered since the query above waits for the next forecast.
    positions = [row for row in held.order_by().values_list(*_HELD) if row[0] in made.parties]
    for place in (1, 0):  # or the database would sort every lot
        positions.sort(key=itemgetter(place))
    made.has_positions, least = bool(positions), made.rules.terms.minimum_delivery
    made.too_small = [dict(zip(_HELD, row, strict=True)) for row in positions if row[3] < least]
    if made.rules.price:
        stands = broker_positions.requests_that_stand(delivery, made.due.requests, **whose)
        stakes: dict[str, list[Stake]] = defaultdict(list)
        for code, symbol, side, position in positions:
            request = stands.get((code, symbol))
            requested = request.quantity if request else 0
            stakes[code].append(made.rules.stake(symbol, side, position, requested, silent=not request))
        first = _figures(made, stakes)
        for code, own in stakes.items():
            has, before = first.means(code), ahead.get(code)
            left = before.leaves(has) if before else has
            made.lines.append(made.rules.line(code, own, left, ahead=before or NONE_AHEAD))
    return made
