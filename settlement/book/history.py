"""A symbol's lots as they would be had every trade been right, and every exercise prompt, from the start."""

from collections.abc import Iterable, Iterator
from datetime import timedelta
from typing import NamedTuple

from settlement.book import positions
from settlement.models import Closing, Correction, Exercise, TradingDay
from settlement.rules.day import lots, prices, records
from settlement.rules.day.inputs import Trade
from settlement.rules.values import Lot
from tahvil.persian.dates import Day


class Handed(NamedTuple):
    """What a position transfer moved for one client, at the price of its day's opening."""

    client: str
    contracts: int
    price: int


class History(NamedTuple):
    lots: list[Lot]
    handed: list[Handed]


def as_corrected(correction: Correction, trade: Trade | None = None) -> Trade:
    """Return a trade as a correction has it. One that the files lacked is the correction's alone."""
    at = trade.traded_at if trade else correction.added_at
    assert at
    return Trade(
        correction.trade,
        at,
        correction.symbol,
        correction.price,
        correction.quantity,
        correction.buyer,
        correction.seller,
    )


def _trades(filed: Iterable[Trade], corrections: Iterable[Correction]) -> Iterator[Trade]:
    """Yield one day's trades in one symbol. Of a trade's corrections, the last stands."""
    left = {one.trade: one for one in corrections}
    for trade in filed:
        yield as_corrected(left.pop(trade.trade), trade) if trade.trade in left else trade
    yield from (as_corrected(one) for one in left.values() if one.added_at)


def replayed(symbol: str, last: Closing, proposed: Correction | None = None) -> History:
    """Replay a symbol's days up to a closing, with the approved corrections and a `proposed` one."""
    made = list(Correction.objects.filter(symbol=symbol).exclude(day=None).order_by("id"))
    if proposed and proposed not in made:
        made.append(proposed)
    exercised = (
        day + timedelta(days=1)
        for day in Exercise.objects.filter(symbol=symbol).values_list("day", flat=True)
    )
    changed: list[Day] = [last.day.day, *(one.traded_on for one in made), *exercised]
    first = min(changed)
    before, handed = Closing.latest(day__lt=first), list[Handed]()
    held = [lot for lot in before.carry().lots if lot.symbol == symbol] if before else []
    days = TradingDay.objects.filter(state=TradingDay.State.CLOSED, day__range=(first, last.day.day))
    for day in days.select_related("closing").order_by("day"):
        inputs = day.closing.inputs()
        if day.closing.previous:
            held = lots.with_opened(held, positions.exercised(day.closing.previous, {symbol}))
        held += (lot for lot in inputs.adopted if lot.symbol == symbol)
        moves = [one for one in inputs.opening.handovers if one.symbol == symbol] if inputs.opening else []
        opening = lots.handed_over(held, moves)
        if moves:
            changes, price = lots.positions(opening), day.closing.quotes.get(symbol=symbol).previous or 0
            changes.subtract(lots.positions(held))
            handed += (Handed(client, count, price) for (client, _), count in changes.items() if count)
        filed = (trade for trade in inputs.trades if trade.symbol == symbol)
        trades = _trades(filed, (one for one in made if one.traded_on == day.day))
        held = lots.after(opening, prices.in_order(trades))
    return History(held, handed)


def revise(symbol: str, closing: Closing) -> None:
    """Put the replayed lots in place of a closing's, if they differ from those that the book has."""
    right = replayed(symbol, closing).lots
    now = positions.corrected(closing, {symbol}).get(symbol)
    if now is None:
        now = [lot for lot in closing.carry().lots if lot.symbol == symbol]
    if lots.differences(right, now):
        closing.revisions.create(symbol=symbol, lots=records.lots_to_json(right))
