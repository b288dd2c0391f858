"""Open lots. A closing trade closes the oldest."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import chain, groupby
from operator import attrgetter, itemgetter
from typing import NamedTuple

from settlement.rules.day.inputs import Trade
from settlement.rules.day.opening import Handover
from settlement.rules.values import LONG, SHORT, Lot

Stake = tuple[str, str]  # a client and a symbol
_STAKE = attrgetter("client", "symbol")
_AGE = attrgetter("opened_at", "quantity")  # of two lots of one time, the smaller is older


class Queues:
    """Each stake's lots, the oldest first."""

    def __init__(self, lots: Iterable[Lot]) -> None:
        self._of: dict[Stake, list[Lot]] = defaultdict(list)
        for stake, own in groupby(lots, _STAKE):  # a stake's lots mostly stand together
            queue = self._of[stake]
            queue += own

    def positions(self) -> Counter[Stake]:
        """Short positions are negative."""
        net = {}
        for stake, queue in self._of.items():
            if queue:
                position = 0
                for lot in queue:
                    position += lot.quantity if lot.side == LONG else -lot.quantity
                net[stake] = position
        return Counter(net)

    def after(self, trades: Iterable[Trade]) -> list[Lot]:
        """Carry out the trades, which are in order. Gives the lots by client, symbol and age."""
        queues = self._of
        for queue in queues.values():
            if len(queue) > 1:
                queue.sort(key=_AGE)
        for _, when, symbol, _, quantity, buyer, seller in trades:
            if buyer != seller:  # trading with oneself must not renew a place in the queue
                _trade(queues[buyer, symbol], buyer, symbol, LONG, quantity, when)
                _trade(queues[seller, symbol], seller, symbol, SHORT, quantity, when)
        return list(chain.from_iterable(map(itemgetter(1), sorted(queues.items(), key=itemgetter(0)))))


def positions(lots: Iterable[Lot]) -> Counter[Stake]:
    return Queues(lots).positions()


def after(lots: Iterable[Lot], trades: Iterable[Trade]) -> list[Lot]:
    return Queues(lots).after(trades)


def with_opened(lots: Iterable[Lot], opened: Sequence[Lot]) -> list[Lot]:
    """The lots once exercise has opened these. Each closes opposite ones of its own time, then the oldest."""
    held = list(lots)
    if not opened:
        return held
    queues: dict[Stake, list[Lot]] = defaultdict(list)
    for lot in held:
        queues[lot.client, lot.symbol].append(lot)
    for client, symbol, side, quantity, when in opened:
        own = queues[client, symbol]
        queue = sorted(own, key=lambda lot: (lot.opened_at != when, lot.opened_at, lot.quantity))
        _trade(queue, client, symbol, side, quantity, when)
        own[:] = sorted(queue, key=_AGE)
    return [lot for stake in sorted(queues) for lot in queues[stake]]


def _trade(queue: list[Lot], client: str, symbol: str, side: str, quantity: int, when: datetime) -> None:
    """Close the queue's oldest opposite lots, and open a lot with what is left of the quantity."""
    while quantity and queue and queue[0].side != side:
        oldest = queue[0]
        if oldest.quantity > quantity:
            queue[0] = Lot(client, symbol, oldest.side, oldest.quantity - quantity, oldest.opened_at)
            return
        quantity -= oldest.quantity
        del queue[0]
    if quantity:
        queue.append(Lot(client, symbol, side, quantity, when))


def handed_over(lots: Iterable[Lot], handovers: Iterable[Handover]) -> list[Lot]:
    """The lots after these transfers. The oldest move, with their times, and close any opposite ones."""
    held = list(lots)
    for source, target, symbol, quantity in handovers:
        stakes = ((source, symbol), (target, symbol))
        own = sorted((lot for lot in held if _STAKE(lot) in stakes), key=_AGE)
        held, queue = (
            [lot for lot in held if _STAKE(lot) not in stakes],
            [lot for lot in own if lot.client == target],
        )
        for lot in (lot for lot in own if lot.client == source):
            moved = min(quantity, lot.quantity)
            quantity -= moved
            _trade(queue, target, symbol, lot.side, moved, lot.opened_at)
            if moved < lot.quantity:
                held.append(lot._replace(quantity=lot.quantity - moved))
        held += queue
    return held


class Difference(NamedTuple):
    """Where the two positions are equal, lot times differ."""

    client: str
    symbol: str
    implied: int
    filed: int
    implied_at: str  # the oldest lot that only the trades have, in ISO form; or empty
    filed_at: str  # the oldest that only the file has


def differences(implied: Sequence[Lot], filed: Sequence[Lot]) -> list[Difference]:
    """Those of quantity first. How a file splits or joins lots of the same second is no difference."""
    gaps: Counter[tuple[str, str, str, datetime]] = Counter()
    for sign, lots in ((1, implied), (-1, filed)):
        for client, symbol, side, quantity, when in lots:
            gaps[client, symbol, side, when.replace(microsecond=0)] += sign * quantity
    oldest: dict[Stake, dict[bool, str]] = defaultdict(dict)
    for (client, symbol, _, when), gap in sorted(item for item in gaps.items() if item[1]):
        oldest[client, symbol].setdefault(gap > 0, when.isoformat())
    ours, theirs = positions(implied), positions(filed)
    rows = [
        Difference(*stake, ours[stake], theirs[stake], times.get(True, ""), times.get(False, ""))
        for stake, times in oldest.items()
    ]
    return sorted(rows, key=lambda row: (row.implied == row.filed, row))
