"""Each client's open lots and their margin.

A symbol that still trades is as the last close left it. One past its last trading day is as that day's close
left it, for as long as its expiry has no result in the book. Corrections and the exercise of options on
futures change a close's lots, until the next close takes them in. A reopened day's lots, like a reversed
expiry's result, stand until the new result is posted.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any

from django.db.models import Q, QuerySet

from contracts.models import Expiry, Series
from settlement.book import balances
from settlement.book.balances import Key
from settlement.files import kinds
from settlement.models import (
    Closing,
    Delivery,
    Exercise,
    LotRow,
    PositionTransfer,
    Revision,
    SeriesDay,
    TradeRow,
    TradingDay,
    Upload,
)
from settlement.rules.day import lots, prices, records
from settlement.rules.day.covered import shrunk
from settlement.rules.day.inputs import Trade
from settlement.rules.day.opening import Handover
from settlement.rules.day.results import Pledge, PositionLine
from settlement.rules.values import Lot, as_rows
from tahvil.database import select_rows
from tahvil.persian.dates import Day

_FINAL = Delivery.State.FINAL
_RELEASED = Q(expiry__delivery__state=_FINAL) | Q(expiry__delivery__reversal__posted__isnull=False)


@dataclass(frozen=True)
class Sources:
    """Where the book's lots are read from."""

    symbols: dict[int, set[str]] = field(default_factory=dict)  # by closing
    expiries: dict[str, int] = field(default_factory=dict)  # each symbol's
    waiting: frozenset[str] = frozenset()  # the symbols that no longer trade
    opened: dict[int, list[Lot]] = field(default_factory=dict)  # by closing: what exercise has added to it

    def only(self, symbols: Collection[str]) -> "Sources":
        kept = {closing: own & set(symbols) for closing, own in self.symbols.items()}
        return Sources(
            {closing: own for closing, own in kept.items() if own}, self.expiries, self.waiting, self.opened
        )


def _posted(until: Day | None = None) -> QuerySet[Closing]:
    """Return the closings whose results stand in the book, the latest first."""
    posted = Closing.objects.filter(Q(standing__isnull=False) | Q(reopening__isnull=False))
    return (posted.filter(day__day__lte=until) if until else posted).order_by("-day__day")


def posted_closing() -> Closing | None:
    """Return the latest closing whose result stands in the book. Its day may have been reopened."""
    return _posted().select_related("day").first()


def sources(also: Collection[int] = (), until: Day | None = None) -> Sources:
    """Find where the lots are: after the latest close, or after the last one `until` a day.

    `also` are expiries whose lots are to count as if their results were not posted yet.
    """
    if (latest := _posted(until).values_list("id", "day__day").first()) is None:
        return Sources()
    latest_id, day = latest
    unfinished = Series.objects.filter(~_RELEASED | Q(expiry__in=also)).order_by()
    listed = list(unfinished.values_list("symbol", "expiry", "expiry__last_trading_day"))
    last_days = {symbol: last for symbol, _, last in listed if last <= day}
    symbols = {latest_id: {symbol for symbol, _, last in listed if last > day}}
    closings = {day: latest_id}
    if last_days:
        closings |= dict(_posted().filter(day__day__in=set(last_days.values())).values_list("day__day", "id"))
    rows = Exercise.objects.filter(day__in=closings)
    exercised = _standing(rows.exclude(run__delivery__expiry__in=also) if also else rows)
    waiting = set()
    if last_days:
        revised = Revision.objects.filter(closing__in=closings.values()).values_list("symbol", flat=True)
        changed = Q(symbol__in={*revised, *(row.symbol for row in exercised)})
        quotes = SeriesDay.objects.filter(Q(open_interest__gt=0) | Q(volume__gt=0) | changed)
        for symbol, closing in quotes.filter(closing__in=closings.values()).values_list("symbol", "closing"):
            if symbol in last_days and closings.get(last_days[symbol]) == closing:
                symbols.setdefault(closing, set()).add(symbol)
                waiting.add(symbol)
    opened: dict[int, list[Lot]] = defaultdict(list)
    for row in exercised:
        opened[closings[row.day]] += records.lots_from_json(row.lots)
    return Sources(
        symbols, {symbol: expiry for symbol, expiry, _ in listed}, frozenset(waiting), dict(opened)
    )


def released(day: Day) -> set[str]:
    """The symbols that still traded on this day, and whose expiry is final by now."""
    final = Series.objects.filter(expiry__delivery__state=_FINAL, expiry__last_trading_day__gte=day)
    return set(final.values_list("symbol", flat=True))


def _standing(rows: Iterable[Exercise]) -> list[Exercise]:
    """Less each that was taken back before another day closed, and its taking back."""
    found = list(rows)
    twice = Counter((row.run_id, row.day) for row in found)
    return [row for row in found if twice[row.run_id, row.day] == 1]


def exercises(day: Day) -> list[Exercise]:
    """What has opened futures lots, or taken them out again, after this day's close."""
    return _standing(Exercise.objects.filter(day=day))


def exercised(closing: Closing, symbols: Collection[str] | None = None) -> list[Lot]:
    rows = (row for row in exercises(closing.day.day) if symbols is None or row.symbol in symbols)
    return [lot for row in rows for lot in records.lots_from_json(row.lots)]


def corrected(closing: Closing | int, symbols: Collection[str] | None = None) -> dict[str, list[Lot]]:
    """Return, by symbol, the lots that revisions have put in place of a closing's."""
    rows = Revision.objects.filter(closing=closing).values_list("symbol", "lots")
    return {
        symbol: records.lots_from_json(own or ())
        for symbol, own in rows
        if symbols is None or symbol in symbols
    }


def _accounts(closing: int, clients: Collection[str] | None, name: str) -> Iterator[Any]:
    """Give each client with one of its lists, unless that is empty."""
    return balances.of_clients(Closing(pk=closing).accounts.exclude(**{name: []}), clients, "client", name)


def held(
    clients: Collection[str] | None = None, within: Sources | None = None
) -> dict[str, list[PositionLine]]:
    """Each client's open positions. Only the symbol, position, cover, price and margins of a line count."""
    found: dict[str, list[PositionLine]] = defaultdict(list)
    within = within or sources()
    for closing, symbols in within.symbols.items():
        changed = corrected(closing, symbols)
        opened = [lot for lot in within.opened.get(closing, ()) if lot.symbol in symbols]
        net = lots.positions([*opened, *(lot for own in changed.values() for lot in own)])
        backed = {}
        for client, lines in _accounts(closing, clients, "lines"):
            for line in as_rows(PositionLine, lines):
                if line.symbol in changed:
                    backed[client, line.symbol] = line.covered
                elif net and (client, line.symbol) in net:
                    net[client, line.symbol] += line.position
                elif line.position and line.symbol in symbols:
                    found[client].append(line)
        quotes = SeriesDay.objects.filter(closing=closing, symbol__in={symbol for _, symbol in net})
        by_symbol = {quote.symbol: quote for quote in quotes}
        for (client, symbol), position in net.items():
            if position and (clients is None or client in clients):
                found[client].append(line_at(by_symbol[symbol], position, backed.get((client, symbol), 0)))
    return found


def line_at(quote: SeriesDay, position: int, covered: int = 0) -> PositionLine:
    """A position, margined at a close's figures."""
    option = quote.underlying is not None or not quote.coming_initial
    covered = min(covered, max(-position, 0))
    margined = max(-position, 0) - covered if option else abs(position)
    return PositionLine.standing(
        quote.symbol,
        position=position,
        covered=covered,
        price=quote.price or 0,
        initial=margined * quote.initial,
        required=margined * quote.required,
        minimum=margined * quote.minimum,
    )


def required(clients: Collection[str] | None = None, within: Sources | None = None) -> dict[str, int]:
    margin = attrgetter("required")
    return {client: sum(map(margin, own)) for client, own in held(clients, within).items()}


def pledged(
    clients: Collection[str] | None = None, within: Sources | None = None, but_for: int = 0
) -> Counter[Key]:
    """The certificates that back covered calls, but for one expiry's. Blocks end when theirs is judged."""
    within = within or sources()
    if not within.symbols:
        return Counter()
    ended = {but_for, *Expiry.objects.filter(delivery__judging__isnull=False).values_list("id", flat=True)}
    found: Counter[Key] = Counter()
    for closing, symbols in within.symbols.items():
        found.update(
            pledged_at(closing, {one for one in symbols if within.expiries[one] not in ended}, clients)
        )
    return found


def pledged_at(
    closing: int, symbols: Collection[str], clients: Collection[str] | None = None
) -> Counter[Key]:
    """Return the certificates that back these calls by one close, less those that a correction has freed."""
    found: Counter[Key] = Counter()
    revised = corrected(closing, symbols)
    now = lots.positions(lot for own in revised.values() for lot in own)
    for client, pledges in _accounts(closing, clients, "pledges"):
        own = [one for one in as_rows(Pledge, pledges) if one.symbol in symbols]
        if revised.keys() & {one.symbol for one in own}:
            lines = Closing(pk=closing).accounts.get(client=client).positions
            for line in lines:
                if line.symbol in revised and line.covered:
                    own = shrunk(own, line.symbol, line.covered, max(-now[client, line.symbol], 0))
        for one in own:
            found[client, one.asset] += one.certificates
    return +found


def loaded(until: Day | None = None) -> QuerySet[Upload]:
    """The trades and opening positions that are accepted for days not yet closed."""
    files = Upload.objects.filter(
        state=Upload.State.ACCEPTED,
        kind__in=(kinds.TRADES, kinds.POSITIONS),
        day__state=TradingDay.State.OPEN,
    )
    return (files.filter(day__day__lte=until) if until else files).order_by("id")


def trades_in(files: Iterable[int], *conditions: Any, **filters: Any) -> list[Trade]:
    rows = TradeRow.objects.filter(*conditions, file__in=files, **filters).order_by("id")
    return as_rows(Trade, select_rows(rows, Trade._fields))


def lots_in(files: Iterable[int], **filters: Any) -> list[Lot]:
    rows = LotRow.objects.filter(upload__in=files, **filters).order_by("id")
    return as_rows(Lot, select_rows(rows, Lot._fields))


def handovers(after: Closing | None, until: Day | None = None) -> list[Handover]:
    """The approved transfers that take effect after this closing."""
    due = PositionTransfer.objects.filter(state=PositionTransfer.State.APPROVED).exclude(symbol="")
    due = due.filter(Q(day__gt=after.day.day) if after else Q(), Q(day__lte=until) if until else Q())
    rows = due.order_by("day", "id").values_list("source__code", "target__code", "symbol", "quantity")
    return as_rows(Handover, rows)


def closed_lots(closing: Closing | None, symbols: Collection[str]) -> list[Lot]:
    """The symbols' lots as a close left them, with the corrections and exercises since."""
    if closing is None or not closing.quotes.filter(symbol__in=symbols).exists():
        return []
    changed = corrected(closing, symbols)
    kept = [lot for lot in closing.carry().lots if lot.symbol in symbols and lot.symbol not in changed]
    return lots.with_opened(
        [*kept, *(lot for own in changed.values() for lot in own)], exercised(closing, symbols)
    )


def replaced(closing: Closing) -> dict[str, list[Lot]]:
    """By symbol, the lots that the next close must take in place of this one's."""
    found = corrected(closing)
    for symbol in {lot.symbol for lot in exercised(closing)}:
        found[symbol] = closed_lots(closing, {symbol})
    return found


def open_lots(symbols: Collection[str], until: Day | None = None, *, transferred: bool = True) -> list[Lot]:
    """The symbols' lots by the last close up to a day, and by the files since.

    Lots that wait to move are with their new code or, unless `transferred`, with the one that margins them.
    """
    symbols = set(symbols)
    closing = Closing.latest(day__lte=until) if until else Closing.latest()
    files = list(loaded(until).values_list("id", flat=True))
    opening = [*closed_lots(closing, symbols), *lots_in(files, symbol__in=symbols)]
    due = handovers(closing, until) if transferred else []
    moved = lots.handed_over(opening, (one for one in due if one.symbol in symbols))
    return lots.after(moved, prices.in_order(trades_in(files, symbol__in=symbols)))


def is_cleared(expiry: Expiry) -> bool:
    """Whether this expiry's trades are cleared here, so that the book's lots settle it."""
    symbols, files = expiry.series.values("symbol"), loaded(expiry.last_trading_day).values("id")
    quoted = SeriesDay.objects.filter(symbol__in=symbols, closing__standing__isnull=False)
    return (
        quoted.filter(Q(open_interest__gt=0) | Q(volume__gt=0)).exists()
        or TradeRow.objects.filter(file__in=files, symbol__in=symbols).exists()
        or LotRow.objects.filter(upload__in=files, symbol__in=symbols).exists()
        or (not expiry.product.is_option and Exercise.objects.filter(symbol__in=symbols).exists())
    )
