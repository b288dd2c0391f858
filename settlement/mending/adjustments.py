"""Adjust: one balanced posting between named parties. Ending a transfer that cannot be made is one too."""

from collections import Counter
from typing import Any, NamedTuple

from django.contrib.auth.models import User
from django.db import transaction
from django.utils.translation import gettext_noop

from contracts.models import Deliverable, Warehouse
from settlement.book import balances, calls, dates, instructions, ledger, owed
from settlement.book.balances import NOTHING, RIALS
from settlement.book.instructions import Kind
from settlement.book.ledger import CLIENT, Memo, PostingLine
from settlement.expiry import endings
from settlement.messages import to_clients
from settlement.models import Adjustment, Broker, ClearingLock, Client, Entry
from settlement.rules.book import deliveries
from settlement.rules.book.owing import DELIVERIES, Owing
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.message import Message, Refused
from tahvil.money import LARGEST
from tahvil.trail.chain import record

ADJUST = "adjustment"
_PARTY = Entry.Party
_CODED: dict[str, Any] = {_PARTY.CLIENT: Client, _PARTY.BROKER: Broker, _PARTY.WAREHOUSE: Warehouse}
PARTIES = (*_CODED, _PARTY.EXCHANGE, _PARTY.REGULATOR)


class Party(NamedTuple):
    kind: str  # one of PARTIES
    code: str = ""  # the exchange and the regulator have none


def _known(party: Party) -> Party:
    if party.kind not in _CODED:
        return Party(party.kind)
    if not _CODED[party.kind].objects.filter(code=party.code).exists():
        label = Message(str(_PARTY(party.kind).label))
        raise Refused(Message("%(party)s “%(code)s” is not known.", party=label, code=party.code))
    return party


def propose(
    giver: Party, receiver: Party, amount: int, user: User, reason: str, asset: str = RIALS
) -> Proposal:
    """Propose that one party pays another, or that one client hands an asset to another."""
    giver, receiver = _known(giver), _known(receiver)
    if giver == receiver or not {giver.kind, receiver.kind} <= set(PARTIES):
        raise Refused(Message("Name two different parties."))
    if not 0 < amount <= LARGEST // 10**3:
        raise Refused(Message("The amount cannot be right."))
    if asset != RIALS and not Deliverable.objects.filter(symbol=asset).exists():
        raise Refused(Message("“%(asset)s” is not a deliverable.", asset=asset[:40]))
    if asset != RIALS and {giver.kind, receiver.kind} != {CLIENT}:
        raise Refused(Message("Only clients hold assets."))
    lines = [
        PostingLine(*giver, asset, Memo.ADJUSTMENT, -amount),
        PostingLine(*receiver, asset, Memo.ADJUSTMENT, amount),
    ]
    return _propose(Message("Adjustment"), lines, None, user, reason)


def stuck() -> list[Owing]:
    """Return the transfers that cannot go because their givers no longer hold the asset."""
    owing = instructions.still_owed()
    if not (transfers := [one for one in owing if one.kind in DELIVERIES]):
        return []
    situation = owed.situation(balances.read(owed.clients_of(owing)), owing)
    on_its_way = {(line.other, line.asset) for _, line in situation.in_flight if line.kind in DELIVERIES}
    lacking = deliveries.in_hand(transfers, situation).later
    return [
        one
        for one in lacking
        if one.delivery not in situation.paused and (one.code, one.asset) not in on_its_way
    ]


def _held_back(client: str, delivery: int) -> int:
    own = (one for one in instructions.still_owed() if (one.code, one.delivery) == (client, delivery))
    return sum(one.amount for one in own if one.kind == Kind.PAYMENT) if delivery else 0


def price_of(transfer: Owing) -> int:
    """Return what a transfer's giver is paid for it, or was."""
    return endings.price_of(transfer, transfer.delivery)


def propose_ending(transfer: Owing, user: User, reason: str, cash: int | None = None) -> Proposal:
    """Propose to end a stuck transfer. Its giver keeps what it has, and pays the other client instead.

    It pays the `cash` that staff name. With none it gives up the transfer's price, so both stay as they are.
    """
    if transfer not in stuck():
        raise Refused(Message("This transfer no longer waits for its asset."))
    if cash is not None and not 0 <= cash <= LARGEST // 10**3:
        raise Refused(Message("The amount cannot be right."))
    amount = price_of(transfer) if cash is None else cash
    count = endings.certificates_in(transfer, transfer.delivery)
    moved = Memo.TRANSFER if transfer.kind == Kind.TRANSFER else Memo.PHYSICAL
    paid = Memo.VALUE if cash is None else Memo.CASH_SETTLEMENT
    lines = [
        PostingLine(CLIENT, transfer.code, transfer.asset, moved, count),
        PostingLine(CLIENT, transfer.other, transfer.asset, moved, -count),
        PostingLine(CLIENT, transfer.code, RIALS, paid, -amount),
        PostingLine(CLIENT, transfer.other, RIALS, paid, amount),
    ]
    if cash is None:
        title = Message("A transfer of %(asset)s is dropped, with its price", asset=transfer.asset)
    else:
        title = Message("A transfer of %(asset)s is settled in cash", asset=transfer.asset)
    return _propose(title, lines, transfer.delivery or None, user, reason)


@transaction.atomic
def _propose(
    title: Message, lines: list[PostingLine], delivery: int | None, user: User, reason: str
) -> Proposal:
    if not reason.strip():
        raise Refused(Message("Give a reason."))
    merged = ledger.merged(lines)
    if any(
        lines_of(one) == merged and decisions.pending(one) for one in Adjustment.objects.filter(posting=None)
    ):
        raise Refused(Message("The same adjustment awaits approval already."))
    made = Adjustment.objects.create(title=title.to_json(), lines=merged, delivery_id=delivery, reason=reason)
    return decisions.propose(ADJUST, made, user, title, reason)


def lines_of(adjustment: Adjustment) -> list[PostingLine]:
    return [PostingLine(*line) for line in adjustment.lines]


def _ends_a_transfer(adjustment: Adjustment) -> bool:
    return any(line.memo != Memo.ADJUSTMENT for line in lines_of(adjustment))


def basis(adjustment: Adjustment) -> Any:
    ClearingLock.take()
    transfer = endings.transfer_of(adjustment)
    if transfer and _ends_a_transfer(adjustment):
        waiting = {(*one[: len(transfer)], one.delivery) for one in stuck()}
        if (*transfer.opposite(), adjustment.delivery_id or 0) not in waiting:
            raise Refused(Message("This transfer no longer waits for its asset."))
    elif (
        transfer
        and balances.read([transfer.code]).get((transfer.code, transfer.asset), NOTHING).amount
        < -transfer.amount
    ):
        raise Refused(Message("Client %(client)s does not hold that much.", client=transfer.code))
    return adjustment.lines


def _gains(lines: list[PostingLine]) -> Counter[str]:
    """Return the rials that each client gains by an adjustment's lines."""
    return Counter({line.code: line.amount for line in lines if (line.party, line.asset) == (CLIENT, RIALS)})


def make(adjustment: Adjustment, proposal: Proposal) -> None:
    """Post an adjustment in the next open day, and instruct it."""
    title, lines = Message.from_json(adjustment.title), lines_of(adjustment)
    with ledger.change(title, dates.next_day() or dates.today(), due=dates.statement_day()) as book:
        if transfer := endings.transfer_of(adjustment):
            keeper, delivery = transfer.other, adjustment.delivery_id or 0
            pays = -_gains(lines)[keeper]
            book.deliver([transfer], delivery, {keeper: -min(pays, _held_back(keeper, delivery))})
        adjustment.posting = book.post(f"adjustment:{adjustment.pk}", title, lines)
    adjustment.save(update_fields=["posting"])
    calls.note_met()
    if transfer and _ends_a_transfer(adjustment):
        to_clients.transfer_ended(adjustment, transfer.asset, (transfer.code, transfer.other), _gains(lines))
    record(
        proposal.decided_by,
        gettext_noop("Posted an adjustment"),
        adjustment,
        after={"lines": adjustment.lines},
    )
