"""What a broker must close for a client that does not meet its margin call."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from contracts.models import Series
from settlement.book import dates, intraday, option_models, positions
from settlement.models import Call, Closing, SeriesDay
from settlement.rules.book.closeout import Margined, close_out
from settlement.rules.day.opening import Handover
from settlement.rules.values import Lot


@dataclass(frozen=True)
class CloseOut:
    call: Call
    shortfall: int
    lots: list[Lot]  # to be closed
    left: int  # what closing them all would still not raise
    leaving: Sequence[Handover] = ()  # approved transfers, which take its lots when the next day opens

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
    found = intraday.accounts_as_loaded(standing) if standing else {}
    return {pk: found[code].shortfall for code, pk in standing.items()}


def of(calls: Iterable[Call]) -> list[CloseOut]:
    """For each call, just enough contracts to meet it, at the last close's prices and with their fees."""
    by_code = {call.client.code: call for call in calls}
    if not by_code or (day := dates.next_day()) is None:
        return []
    found, waiting = intraday.accounts_as_loaded(by_code), positions.sources().waiting
    margined = {line.symbol for code in by_code for line in found[code].positions if line.required} - waiting
    terms, lots = intraday.trade_terms(margined, day), positions.open_lots(margined, transferred=False)
    valued, handovers, lists = _valued(margined), positions.handovers(Closing.latest()), []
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
        lists.append(CloseOut(call, needed, to_close, left, leaving))
    return lists
