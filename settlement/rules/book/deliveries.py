"""Delivery against payment: when a transfer may go, and when its seller may be paid."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from settlement.rules.book.owing import DELIVERIES, PHYSICAL, Owing
from settlement.rules.book.situation import NO_ACCOUNT, Situation

THESE = -1  # in `awaits`: the batches that are being issued, whose ids are not known yet


class Parted(NamedTuple):
    now: list[Owing]
    later: list[Owing]


def paid_for(
    transfers: Iterable[Owing], payments: Iterable[Owing], situation: Situation, unpaid: Iterable[Owing] = ()
) -> Parted:
    """Part transfers by whether the buyer's debits, and the advances for them, are confirmed.

    `payments` are being issued now. A debit that comes after the price was asked for holds up nothing.
    `unpaid` stays owed: an advance there is a defaulter's, and nothing has met it.
    """
    uncovered = {one.payer for one in unpaid}
    asked_now = {one.payer for one in payments}
    oldest: dict[str | None, int] = {}
    for batch, line in sorted(situation.in_flight, key=lambda one: one.batch):
        oldest.setdefault(line.payer, batch)
    parted = Parted([], [])
    for one in transfers:
        buyer = one.other
        if not one.delivery:
            parted.now.append(one)
        elif one.awaits is None and buyer in uncovered:
            parted.later.append(one)
        elif one.awaits is None and (buyer in asked_now or buyer in oldest):
            parted.later.append(one._replace(awaits=THESE))
        elif one.awaits and buyer in oldest and oldest[buyer] <= one.awaits:
            parted.later.append(one)
        else:
            parted.now.append(one._replace(awaits=0))
    return parted


def in_hand(transfers: Iterable[Owing], situation: Situation) -> Parted:
    """Part transfers by whether the giver has the asset. What is still on its way to it does not count."""
    spoken_for: Counter[tuple[str, str, str]] = Counter()
    for _, line in situation.in_flight:
        if line.kind in DELIVERIES:
            spoken_for[line.kind, line.other, line.asset] -= line.amount
    parted = Parted([], [])
    for one in sorted(transfers, key=lambda one: (one.delivery, one.asset, one.code, one.other, one.kind)):
        account = situation.accounts.get((one.code, one.asset), NO_ACCOUNT)
        held = account.physical if one.kind == PHYSICAL else account.held
        key = one.kind, one.code, one.asset
        if one.delivery not in situation.paused and spoken_for[key] - one.amount <= held:
            spoken_for[key] -= one.amount
            parted.now.append(one)
        else:
            parted.later.append(one)
    return parted


def delivered(prices: Iterable[Owing], undelivered: Sequence[Owing], situation: Situation) -> Parted:
    """Part sellers' prices by whether all their transfers in that expiry are done.

    A price that is free joins the seller's net. So does one below zero, which the seller owes back.
    """
    in_flight = (line for _, line in situation.in_flight if line.kind in DELIVERIES)
    waiting = {(one.code, one.delivery) for one in (*undelivered, *in_flight)}
    parted = Parted([], [])
    for one in prices:
        if one.amount > 0 and ((one.code, one.delivery) in waiting or one.delivery in situation.paused):
            parted.later.append(one)
        else:
            parted.now.append(one._replace(delivery=0))
    return parted
