"""What a broker must close for a client that does not meet its margin call."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from django.db.models import Max, Q

from contracts.models import Series
from settlement.book import dates, intraday, live, option_models, positions
from settlement.models import Call, Closing, SeriesDay, TradeRow, Upload
from settlement.rules.book.closeout import Margined, close_out
from settlement.rules.day.opening import Handover
from settlement.rules.values import Lot
from tahvil.database import Among


class Progress(NamedTuple):
    """How far a close-out has come in one symbol, in contracts."""

    symbol: str
    ordered: int
    closed: int  # by forced trades
    remaining: int  # on the list now, which follows prices and deposits


@dataclass(frozen=True)
class CloseOut:
    call: Call
    shortfall: int
    lots: list[Lot]  # to be closed
    left: int  # what closing them all would still not raise
    leaving: Sequence[Handover] = ()  # approved transfers, which take its lots when the next day opens
    progress: Sequence[Progress] = ()

    @property
    def overdue(self) -> bool:
        return self.call.overdue


def _valued(symbols: Collection[str]) -> dict[str, int]:
    """Value the options whose last close was stale, where the figures have come since."""
    if (closing := Closing.latest()) is None:
        return {}
    stale = closing.quotes.filter(symbol__in=symbols, source=SeriesDay.Source.STALE).exclude(underlying=None)
    underlying = dict(stale.values_list("symbol", "underlying"))
    series = list(Series.objects.filter(symbol__in=underlying).select_related("expiry__product"))
    models = {expiry: option_models.model_after(closing, expiry) for expiry in {one.expiry for one in series}}
    return {
        one.symbol: model.price(one.right, one.strike or 0, underlying[one.symbol] or 0)
        for one in series
        if (model := models[one.expiry])
    }


def still_needed(calls: Iterable[Call]) -> dict[int, int]:
    """By the id of each call that stands, what it now takes to meet it. Its own amount is its letter's."""
    standing = {call.client.code: call.pk for call in calls if call.state in Call.STANDING}
    found = live.accounts_of(standing) if standing else {}
    return {pk: found[code].shortfall for code, pk in standing.items()}


def of(calls: Iterable[Call]) -> list[CloseOut]:
    """For each call, just enough contracts to meet it, at the latest prices and with their fees."""
    by_code = {call.client.code: call for call in calls}
    if not by_code or (day := dates.next_day()) is None:
        return []
    found, waiting = live.accounts_of(by_code), positions.sources().waiting
    margined = {line.symbol for code in by_code for line in found[code].positions if line.required} - waiting
    terms, lots = intraday.trade_terms(margined, day), positions.open_lots(margined, transferred=False)
    valued = {} if live.now() else _valued(margined)
    handovers, lists = positions.handovers(Closing.latest()), []
    for code, call in by_code.items():
        reliefs = {}
        for line in found[code].positions:
            if line.required and (each := terms.get(line.symbol)):
                count = abs(line.position) - line.covered
                value = valued.get(line.symbol, line.price) * each.size
                reliefs[line.symbol] = Margined(
                    count, line.required // count - each.fees(value) - each.option * value
                )
        needed = found[code].shortfall
        to_close, left = close_out(needed, (lot for lot in lots if lot.client == code), reliefs)
        leaving = [one for one in handovers if one.source == code]
        lists.append(CloseOut(call, needed, to_close, left, leaving, progress(call, to_close)))
    return lists


def _by_symbol(lots: Iterable[Lot]) -> Counter[str]:
    contracts = Counter[str]()
    for lot in lots:
        contracts[lot.symbol] += lot.quantity
    return contracts


def keep_ordered(clients: Collection[str]) -> None:
    """Keep these clients' close-out lists as they stand, just before their first forced trades count."""
    fresh = Call.objects.filter(Among("client__code", clients), state__in=Call.STANDING, ordered__isnull=True)
    if not (lists := of(fresh.select_related("client"))):
        return
    found = live.accounts_of([one.call.client.code for one in lists])
    last = TradeRow.objects.aggregate(last=Max("id", default=0))["last"]
    for one in lists:
        one.call.ordered = {
            "contracts": _by_symbol(one.lots),
            "positions": {line.symbol: line.position for line in found[one.call.client.code].positions},
            "after_row": last,
        }
    Call.objects.bulk_update([one.call for one in lists], ["ordered"], batch_size=1000)


def progress(call: Call, listed: Iterable[Lot] = ()) -> list[Progress]:
    """Set a call's forced trades against what was ordered, and against the lots that are `listed` now."""
    remaining, closed = _by_symbol(listed), Counter[str]()
    ordered = Counter(call.ordered["contracts"]) if call.ordered else remaining
    if call.ordered:
        code, held = call.client.code, Counter(call.ordered["positions"])
        forced = TradeRow.objects.filter(
            Q(buyer=code) | Q(seller=code),
            pk__gt=call.ordered["after_row"],
            forced=True,
            file__state=Upload.State.ACCEPTED,
        )
        if call.ended_on:
            forced = forced.filter(file__day__day__lte=call.ended_on)
        for symbol, quantity, seller in forced.values_list("symbol", "quantity", "seller"):
            if held[symbol] > 0 if seller == code else held[symbol] < 0:
                closed[symbol] += quantity
    symbols = sorted({*ordered, *closed, *remaining})
    return [Progress(symbol, ordered[symbol], closed[symbol], remaining[symbol]) for symbol in symbols]
