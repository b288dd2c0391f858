"""A judging keeps the figures that it used, and a reversed expiry is judged on them again.

Only what staff have mended since then changes them: a statement for that deadline, a trade, or a price.
"""

from collections import Counter
from datetime import timedelta

import msgspec
from django.db.models import Max, Q
from django.utils import timezone

from settlement.book import balances, instructions, ledger, owed, positions, stated
from settlement.book.balances import NOTHING, RIALS, Held, Key
from settlement.book.purse import Purse
from settlement.files import kinds
from settlement.models import (
    Batch,
    Closing,
    Correction,
    Delivery,
    Entry,
    Final,
    Instruction,
    JudgedFigures,
    Judging,
    Posting,
    Reversal,
    Upload,
    replayable,
)
from settlement.rules.book.claims import Claims
from tahvil.persian.dates import Day


class _Kept(msgspec.Struct):
    """A `Purse` as it is stored, with what is needed to mend it. JSON has no pairs as keys, so lists."""

    book: list[tuple[Key, Held]]
    margin: dict[str, int]
    blocks: list[tuple[Key, int]]
    at_bank: list[tuple[Key, int]]  # what statements and lines had left there
    own_margin: dict[str, int]  # of this expiry's lots
    claims: list[tuple[Key, Claims]] = []
    shareholders: list[tuple[str, ...]] = []
    own_blocks: list[tuple[Key, int]] = []
    undelivered: list[tuple[Key, int]] = []
    frozen: list[str] = []


def _own_margin(delivery: Delivery) -> dict[str, int]:
    within = positions.sources(also=[delivery.expiry_id])
    own = {symbol for symbol, expiry in within.expiries.items() if expiry == delivery.expiry_id}
    return positions.required(None, within.only(own))


def _earlier(delivery: Delivery, second: bool) -> JudgedFigures | None:
    """Return the figures of the judging that is to be made again, if the expiry was reversed after it."""
    ids = Reversal.objects.filter(delivery=delivery).values("second" if second else "first")
    return JudgedFigures.objects.filter(judging__in=ids).select_related("judging").first()


def keep(judging: Judging, purse: Purse) -> None:
    """Store the figures of a judging that is being made."""
    if earlier := _earlier(judging.delivery, judging.run.second_day):
        kept, at, last_batch = _mended(earlier), earlier.at, earlier.last_batch
    else:
        accounts = owed.bank_accounts(balances.read(), instructions.still_owed())
        kept = _Kept(
            book=list(purse.book.items()),
            margin=dict(purse.margin),
            blocks=list(purse.blocks.items()),
            at_bank=[(key, account.held) for key, account in accounts.items()],
            own_margin=_own_margin(judging.delivery),
            claims=list(purse.claims.items()),
            shareholders=purse.shareholders,
            own_blocks=list(purse.own_blocks.items()),
            undelivered=list(purse.undelivered.items()),
            frozen=sorted(purse.frozen),
        )
        at, last_batch = timezone.now(), instructions.last_batch()
    JudgedFigures.objects.create(
        judging=judging,
        data=replayable.pack(msgspec.json.encode(kept)),
        at=at,
        last_batch=last_batch,
        last_upload=Upload.objects.aggregate(last=Max("id", default=0))["last"],
        last_posting=ledger.last_posting(),
    )


def keep_from_its_run(judging: Judging) -> None:
    """Store the figures of a judging from before they were kept. Its run's inputs have its own clients'."""
    if JudgedFigures.objects.filter(judging=judging).exists():
        return
    run, inputs = judging.run, judging.run.inputs()
    used, book = inputs.second_day or inputs, balances.read()
    marks = (
        Final.objects.filter(run=run).values_list("marks", flat=True).first() if inputs.terms.future else None
    )
    named = {client.code for client in inputs.clients}
    book = {key: held for key, held in book.items() if key[0] not in named}
    book |= {(row.client, RIALS): Held(row.balance - (marks or {}).get(row.client, 0)) for row in used.cash}
    for row in used.holdings:
        book[row.client, row.asset] = Held(
            amount=row.quantity,
            physical=row.physical,
            stated=row.quantity,
            storage_fee=row.storage_fee,
            supervising_broker=row.supervising_broker,
        )
    kept = _Kept(
        book=list(book.items()),
        margin=positions.required() | {row.client: row.blocked_margin for row in used.cash},
        blocks=[((row.client, row.asset), row.pledged) for row in used.holdings],
        at_bank=[(key, held.outside) for key, held in book.items()],
        own_margin=_own_margin(judging.delivery),
    )
    latest = Max("id", default=0)
    JudgedFigures.objects.create(
        judging=judging,
        data=replayable.pack(msgspec.json.encode(kept)),
        at=run.created_at,
        last_batch=Batch.objects.filter(issued_at__lte=run.created_at).aggregate(last=latest)["last"],
        last_upload=Upload.objects.filter(received_at__lte=run.created_at).aggregate(last=latest)["last"],
        last_posting=Posting.objects.filter(created_at__lte=run.created_at).aggregate(last=latest)["last"],
    )


def again(delivery: Delivery, second: bool) -> Purse | None:
    """Return the figures on which a reversed expiry is judged. None if that judging had not been made."""
    if (earlier := _earlier(delivery, second)) is None:
        return None
    kept = _mended(earlier)
    return Purse(
        book=dict(kept.book),
        margin=kept.margin,
        blocks=dict(kept.blocks),
        claims=dict(kept.claims),
        shareholders=kept.shareholders,
        own_blocks=dict(kept.own_blocks),
        undelivered=dict(kept.undelivered),
        frozen=set(kept.frozen),
    )


def _mended(figures: JudgedFigures) -> _Kept:
    kept = msgspec.json.decode(replayable.unpack(figures.data), type=_Kept)
    book, at_bank = dict(kept.book), Counter(dict(kept.at_bank))
    for key, row in _restated(figures, book).items():
        held = book.get(key, NOTHING).with_details(row)
        book[key] = held._replace(amount=held.amount + row.amount - at_bank[key])
        at_bank[key] = row.amount
    for key, amount in _corrected(figures).items():
        book[key] = book.get(key, NOTHING)._replace(amount=book.get(key, NOTHING).amount + amount)
    margin, own_margin = Counter(kept.margin), _own_margin(figures.judging.delivery)
    margin.subtract(kept.own_margin)
    margin.update(own_margin)
    return msgspec.structs.replace(
        kept,
        book=list(book.items()),
        at_bank=list(at_bank.items()),
        margin=dict(+margin),
        own_margin=own_margin,
    )


def _restated(figures: JudgedFigures, book: dict[Key, Held]) -> dict[Key, Held]:
    """Return the rows of statements that came since but speak of before, brought forward to the judging."""
    found: dict[Key, Held] = {}
    for kind in (kinds.CASH, kinds.HOLDINGS):
        by_then = [one for one in stated.standing(kind) if one.taken_at <= figures.at]
        new = [one for one in by_then if one.pk > figures.last_upload]
        keys = {key for one in new for key in stated.reach(one)}
        if any(one.kind == kinds.HOLDINGS and one.assets is None for one in new):
            keys.update(stated.of_kind(book, kind))
        for said in stated.latest(keys, by_then):
            if said.statement in new and said.statement:
                left_out = Q(batch__gt=said.statement.last_batch) | Q(batch__in=said.statement.excluded)
                stood = Q(state=Instruction.State.ISSUED) | Q(batch__confirmed_at__gt=figures.at)
                lines = Instruction.objects.filter(left_out, stood, batch__lte=figures.last_batch)
                owed_then = instructions.effect(instructions.owing_of(lines))
                found |= {key: row for key, row, _ in stated.brought_forward(said, owed_then)}
    return found


def _corrected(figures: JudgedFigures) -> Counter[Key]:
    """Return what has been posted since for this expiry's trades, and for days up to it closed again."""
    expiry = figures.judging.delivery.expiry
    own = Correction.objects.filter(symbol__in=expiry.series.values("symbol")).exclude(day=None)
    corrections = Q(posting__key__in=[f"correction:{pk}" for pk in own.values_list("id", flat=True)])
    closed_again = ledger.clearing(day__lte=_day_judged(figures))
    since = Entry.objects.filter(corrections | closed_again, posting__gt=figures.last_posting)
    return ledger.moved(since.exclude(memo__in=ledger.STATED))


def _day_judged(figures: JudgedFigures) -> Day:
    """Return the latest day that had been closed when the figures were first taken."""
    closed = Closing.objects.filter(at__lte=figures.at).aggregate(last=Max("day__day"))["last"]
    return closed or figures.judging.delivery.expiry.last_trading_day - timedelta(days=1)
