"""Endings: the adjustments that ended an expiry's stuck transfers, and which of them a new result undoes."""

from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from django.db.models import QuerySet

from settlement.book import ledger
from settlement.book.balances import RIALS
from settlement.book.instructions import Kind, Order
from settlement.book.ledger import CLIENT, Memo, PostingLine
from settlement.expiry.posted import transfers_of
from settlement.models import Adjustment, Delivery, Posting, Run
from settlement.rules.book.owing import Owing
from tahvil.money import divide


class Ending(NamedTuple):
    posting: Posting
    transfer: Order  # the opposite of the one that was stuck


def _per_unit(delivery: int) -> int:
    return int(Delivery.objects.get(pk=delivery).expiry.contract.certificates_per_unit)


def transfer_of(adjustment: Adjustment) -> Order | None:
    """Return who hands the asset to whom in an adjustment, if an asset moves."""
    sides = (line for line in map(PostingLine._make, adjustment.lines) if line.asset != RIALS)
    if not (ordered := sorted(sides, key=lambda line: line.amount)):
        return None
    giver, receiver = ordered
    if giver.memo == Memo.PHYSICAL:
        units = giver.amount // _per_unit(adjustment.delivery_id or 0)
        return Order(Kind.PHYSICAL.value, CLIENT, giver.code, receiver.code, giver.asset, units)
    return Order(Kind.TRANSFER.value, CLIENT, giver.code, receiver.code, giver.asset, giver.amount)


def certificates_in(transfer: Order | Owing, delivery: int) -> int:
    """Return a transfer's size as the ledger counts it."""
    return -transfer.amount * (1 if transfer.kind == Kind.TRANSFER else _per_unit(delivery))


def _dealt(run: Run, client: str) -> tuple[int, int]:
    """Return the certificates that a client gives or gets by a result, and their price with VAT."""
    if (result := run.results.filter(client=client).first()) is None:
        return 0, 0
    account, per_unit = result.account, run.terms.certificates_per_unit
    count = sum(abs(move.certificates + move.physical * per_unit) for move in account.moves)
    return count, sum(abs(leg.value + leg.vat) for leg in account.legs)


def price_of(transfer: Order | Owing, delivery: int, until: Run | None = None) -> int:
    """Return what a transfer is worth to its giver, by the last final result that changed what it deals.

    Say it bought ten for 40 and ten for 44, and a new result leaves only the first ten. Ten are worth 44.
    """
    runs = Run.objects.filter(delivery=delivery, final__isnull=False).order_by("-id")
    dealt = [_dealt(run, transfer.code) for run in (runs.filter(pk__lte=until.pk) if until else runs)]
    for (count, price), (old_count, old_price) in pairwise([*dealt, (0, 0)]):
        if count != old_count:
            return abs(divide((price - old_price) * certificates_in(transfer, delivery), count - old_count))
    return 0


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
        Ending(one.posting, transfer)
        for one in standing
        if one.posting and (transfer := transfer_of(one)) and more[transfer._replace(amount=0)] > 0
    ]


def lines_undone(run: Run, old: Run) -> list[PostingLine]:
    """Return the opposite of the endings that a result undoes."""
    return [line for one in undone_by(run, old) for line in ledger.opposite(one.posting)]


def transfers_owed(run: Run, old: Run) -> list[Order]:
    """Return the transfers, not yet netted, that a result adds to the `old` one and its endings."""
    return [*_difference(run, old), *(one.transfer.opposite() for one in undone_by(run, old))]
