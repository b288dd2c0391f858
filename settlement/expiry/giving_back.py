"""Who no longer holds what the new result of a reversed expiry takes from it, in words for that client."""

from collections import defaultdict
from collections.abc import Collection

from settlement.book import balances, instructions
from settlement.book.balances import NOTHING, Key
from settlement.book.instructions import Owed
from settlement.expiry import endings
from settlement.expiry.posted import standing_run
from settlement.expiry.spec_terms import Setting
from settlement.models import Run, TransferRow
from settlement.rules.book.owing import DELIVERIES
from tahvil.message import Message


def foreseen(run: Run, clients: Collection[str] | None = None) -> dict[str, list[Message]]:
    """By client, what it would lack if this run took the place of the result that stands, if one does."""
    if (old := standing_run(run.delivery_id)) is None:
        return {}
    return _lacking(run, instructions.effect(endings.transfers_owed(run, old)), clients, posted=False)


def owed(run: Run, clients: Collection[str] | None = None) -> dict[str, list[Message]]:
    """By client, what it lacks for the transfers of a final run that are still to be made."""
    own = [
        one for one in instructions.still_owed() if one.kind in DELIVERIES and one.delivery == run.delivery_id
    ]
    return _lacking(run, instructions.effect(own), clients, posted=True)


def _lacking(
    run: Run, change: Owed, clients: Collection[str] | None, posted: bool
) -> dict[str, list[Message]]:
    """Word each holding that a change takes below zero. If it is `posted`, the book has it already."""
    givers = sorted({*-change.amounts, *-change.physical})
    if not (givers := [key for key in givers if clients is None or key[0] in clients]):
        return {}
    book, counted = balances.holdings({client for client, _ in givers}), Setting(run.facts, 0).reasons.counted
    bought, said = _bought_earlier(run), defaultdict(list)
    for key in givers:
        held = book.get(key, NOTHING)
        gives = max(-change.amounts[key], 0), max(-change.physical[key], 0)
        left = (held.amount, held.physical) if posted else (held.amount - gives[0], held.physical - gives[1])
        lacks = [min(given, max(-after, 0)) for given, after in zip(gives, left, strict=True)]
        if any(lacks):
            said[key[0]].append(_sentence(key in bought, key[1], counted(*gives), counted(*lacks)))
    return dict(said)


def _bought_earlier(run: Run) -> set[Key]:
    """Return the clients and assets that an earlier final result of this expiry delivered."""
    earlier = Run.objects.filter(delivery=run.delivery_id, pk__lt=run.pk, final__isnull=False)
    return set(TransferRow.objects.filter(run__in=earlier).values_list("buyer", "asset"))


def _sentence(back: bool, asset: str, amount: Message, lacking: Message) -> Message:
    if back:
        return Message(
            "You have to give back %(amount)s of %(asset)s, and you lack %(lacking)s. Talk to your broker.",
            amount=amount,
            asset=asset,
            lacking=lacking,
        )
    return Message(
        "You have to deliver %(amount)s of %(asset)s, and you lack %(lacking)s. Talk to your broker.",
        amount=amount,
        asset=asset,
        lacking=lacking,
    )
