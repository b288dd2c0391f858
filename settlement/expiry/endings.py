"""Endings: the adjustments that ended an expiry's stuck transfers, and which of them a new result undoes."""

from collections import Counter
from typing import NamedTuple

from django.db.models import QuerySet

from settlement.book import ledger
from settlement.book.balances import RIALS
from settlement.book.instructions import Kind, Order
from settlement.book.ledger import CLIENT, Memo, PostingLine
from settlement.expiry.posted import transfers_of
from settlement.models import Adjustment, Delivery, Posting, Run


class Ending(NamedTuple):
    posting: Posting
    transfer: Order  # the opposite of the one that was stuck
    price: int  # what its receiver paid for it


def certificates_per_unit(delivery: int) -> int:
    return int(Delivery.objects.get(pk=delivery).expiry.contract.certificates_per_unit)


def transfer_of(adjustment: Adjustment) -> Order | None:
    """Return who hands the asset to whom in an adjustment, if an asset moves."""
    sides = (line for line in map(PostingLine._make, adjustment.lines) if line.asset != RIALS)
    if not (ordered := sorted(sides, key=lambda line: line.amount)):
        return None
    giver, receiver = ordered
    if giver.memo == Memo.PHYSICAL:
        units = giver.amount // certificates_per_unit(adjustment.delivery_id or 0)
        return Order(Kind.PHYSICAL.value, CLIENT, giver.code, receiver.code, giver.asset, units)
    return Order(Kind.TRANSFER.value, CLIENT, giver.code, receiver.code, giver.asset, giver.amount)


def paid_by(adjustment: Adjustment, client: str) -> int:
    """Return the rials that a client pays in an adjustment."""
    lines = map(PostingLine._make, adjustment.lines)
    return -sum(
        line.amount for line in lines if (line.party, line.code, line.asset) == (CLIENT, client, RIALS)
    )


def _standing(delivery: int) -> QuerySet[Adjustment]:
    undone = Posting.objects.exclude(reverses=None).values("reverses")
    posted = Adjustment.objects.filter(delivery=delivery).exclude(posting=None).exclude(posting__in=undone)
    return posted.select_related("posting").order_by("id")


def _difference(run: Run, old: Run) -> list[Order]:
    return [*transfers_of(run), *(order.opposite() for order in transfers_of(old))]


def undone_by(run: Run, old: Run) -> list[Ending]:
    """Return the endings whose transfers a result makes itself, in whole or part, where the `old` did not.

    Say a buyer could not give ten coins back to its seller, and staff let that delivery stand. If a new
    result delivers them again, the ending is undone. Otherwise the buyer would pay for twenty.
    """
    if not (standing := list(_standing(run.delivery_id))):
        return []
    more: Counter[Order] = Counter()
    for order in _difference(run, old):
        more[order._replace(amount=0)] -= order.amount
        more[order.opposite()._replace(amount=0)] += order.amount
    return [
        Ending(one.posting, transfer, paid_by(one, transfer.other))
        for one in standing
        if one.posting and (transfer := transfer_of(one)) and more[transfer._replace(amount=0)] > 0
    ]


def lines_undone(run: Run, old: Run) -> list[PostingLine]:
    """Return the opposite of the endings that a result undoes."""
    return [line for one in undone_by(run, old) for line in ledger.opposite(one.posting)]


def transfers_owed(run: Run, old: Run) -> list[Order]:
    """Return the transfers, not yet netted, that a result adds to the `old` one and its endings."""
    return [*_difference(run, old), *(one.transfer.opposite() for one in undone_by(run, old))]
