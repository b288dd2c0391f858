"""Move lots to another person, by a court's order or to an heir."""

from collections import Counter
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.utils.translation import gettext_noop

from contracts import symbols
from contracts.models import Series
from settlement.book import accounts, dates, positions
from settlement.messages import to_brokers, to_clients
from settlement.models import ClearingLock, Client, Closing, OrderedMove, PositionTransfer
from settlement.rules.day import lots
from tahvil.approvals import decisions
from tahvil.approvals.decisions import Act
from tahvil.approvals.models import Proposal
from tahvil.message import Message, Refused
from tahvil.trail.chain import record

MOVE = "ordered-move"


def _movable(code: str) -> dict[str, int]:
    """Return the positions that a client opens the next day with, and has not closed since."""
    closing, day = Closing.latest(), dates.next_day()
    if closing is None or day is None:
        raise Refused(Message("Daily clearing has not begun, so the book has no lots."))
    due = positions.handovers(closing)
    named = {line.symbol for line in positions.held([code])[code]} | {one.symbol for one in due}
    trading = Series.objects.filter(symbol__in=named, expiry__last_trading_day__gte=day)
    wanted = set(trading.values_list("symbol", flat=True))
    opening = lots.positions(lots.handed_over(positions.closed_lots(closing, wanted), due))
    now = lots.positions(positions.open_lots(wanted))
    return {
        symbol: min(opening[code, symbol], now[code, symbol], key=abs)
        for symbol in sorted(wanted)
        if opening[code, symbol] * now[code, symbol] > 0
    }


def _too_many(code: str, symbol: str, held: int) -> Refused:
    return Refused(
        Message(
            "Client %(client)s has %(held)s contracts of %(symbol)s that can move. Give a number up to that.",
            client=code,
            held=abs(held),
            symbol=symbol,
        )
    )


@transaction.atomic
def propose(
    source: Client,
    target: Client,
    ground: str,
    user: User,
    reason: str,
    symbol: str = "",
    quantity: int | None = None,
) -> Proposal:
    """Propose to move contracts. With no number all of the symbol's move, and with no symbol all lots."""
    ClearingLock.take()
    if not reason.strip():
        raise Refused(Message("Give a reason."))
    if source == target:
        raise Refused(Message("Name two different clients."))
    if quantity is not None and not symbol:
        raise Refused(Message("Give the symbol that this number is of."))
    moving = _movable(source.code)
    if symbol := symbols.spelled(symbol)[:40]:
        held = moving.get(symbol, 0)
        if not 0 < (count := abs(held) if quantity is None else quantity) <= abs(held):
            raise _too_many(source.code, symbol, held)
        moving = {symbol: count if held > 0 else -count}
    if not moving:
        raise Refused(Message("Client %(client)s has no lots that can move.", client=source.code))
    move = OrderedMove.objects.create(
        source=source, target=target, positions=moving, ground=ground, reason=reason
    )
    title = Message("Move lots of client %(source)s to %(target)s", source=source.code, target=target.code)
    return decisions.propose(MOVE, move, user, title, reason)


def _basis(move: OrderedMove) -> list[Any]:
    ClearingLock.take()
    movable = Counter(_movable(move.source.code))
    for symbol, count in move.positions.items():
        if movable[symbol] * count <= 0 or abs(count) > abs(movable[symbol]):
            raise _too_many(move.source.code, symbol, movable[symbol])
    return [move.source.code, move.target.code, move.positions]


def _make(move: OrderedMove, proposal: Proposal) -> None:
    for symbol, count in sorted(move.positions.items()):
        transfer = PositionTransfer.objects.create(
            source=move.source,
            target=move.target,
            from_broker=move.source.broker,
            to_broker=move.target.broker,
            symbol=symbol,
            quantity=abs(count),
            state=PositionTransfer.State.APPROVED,
            asked_by=proposal.proposed_by,
            decided_by=proposal.decided_by,
            day=dates.next_day() or dates.today(),
        )
        to_brokers.transfer(transfer)
        to_clients.transfer(transfer)
    after = {"from": move.source.code, "to": move.target.code, "positions": move.positions}
    for client in (move.source, move.target):
        record(proposal.decided_by, gettext_noop("Moved lots to another person"), client, after=after)


def _shown(move: OrderedMove, proposal: Proposal) -> dict[str, Any]:
    """While it waits, the approver also sees whether the receiver can margin what it gets."""
    shown: dict[str, Any] = {"move": move, "moving": sorted(move.positions.items())}
    if proposal.state == Proposal.State.PENDING and (closing := Closing.latest()):
        account = accounts.of([move.target.code])[move.target.code]
        held = {line.symbol: line for line in account.positions}
        before = account.required
        for quote in closing.quotes.filter(symbol__in=move.positions):
            had, covered = (own.position, own.covered) if (own := held.get(quote.symbol)) else (0, 0)
            held[quote.symbol] = positions.line_at(quote, had + move.positions[quote.symbol], covered)
        account.positions = list(held.values())
        shown |= {"receiver": account, "required_before": before}
    return shown


ACT = Act(OrderedMove, _basis, _make, "mending/approve_move.html", _shown)
