"""Check delivery against payment, that nobody was paid while it was being debited, and the blocks."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from django.db.models import Max, Min, Q

from settlement.audit.book import issued, names
from settlement.audit.scope import Scope
from settlement.book import adoption, balances, instructions, ledger, owed, reservations
from settlement.book.balances import NOTHING, RIALS
from settlement.book.instructions import Kind, State
from settlement.expiry import finality
from settlement.models import Batch, Delivery, Instruction, Posting
from settlement.rules.book import blocks
from settlement.rules.book.owing import DELIVERIES, LEVELS, levels
from tahvil.database import Among
from tahvil.message import Message, listing

_NEVER = 2**62  # the `confirmed_after` of a batch that is still in flight


class _Debit(NamedTuple):
    batch: int
    settled_after: int  # the latest batch when its fate was told
    failed: bool


def _first_secured() -> int:
    """Return the id of the last batch that an earlier format issued, or zero."""
    if (marker := Posting.objects.filter(key=ledger.OWED_OPENING).first()) is None:
        return 0
    earlier = Batch.objects.filter(issued_at__lte=marker.created_at)
    return int(earlier.aggregate(last=Max("id", default=0))["last"])


def _debits(lines: Q, floor: int) -> Iterator[tuple[Instruction, _Debit]]:
    """Yield these debits, each with how long it was in flight, but none settled before batch `floor`."""
    open_then = Q(confirmed_at=None) | Q(confirmed_after__gte=floor)
    batches = Batch.objects.filter(open_then, presumed=False).values_list("id", flat=True)
    debits = Instruction.objects.filter(lines, Among("batch", batches), asset=RIALS, amount__lt=0)
    for line in debits.exclude(state=State.CANCELLED).select_related("batch").order_by("batch_id"):
        after = (line.batch.confirmed_after or 0) if line.batch.confirmed_at else _NEVER
        yield line, _Debit(line.batch_id, after, line.state == State.FAILED)


def _went_unpaid(transfer: int, posted: Posting, debits: list[_Debit]) -> bool:
    """Tell whether a transfer's batch came before its buyer's debits were confirmed.

    Those are the debits up to its posting's first batches and, after each failure, up to the next debit.
    """
    asked = posted.batches.order_by("id").values_list("id", flat=True).first() or 0
    again_after = None
    for debit in (one for one in debits if one.batch <= transfer):
        if again_after is not None and debit.batch > again_after:
            asked, again_after = debit.batch, None
        if debit.batch <= asked and debit.settled_after >= transfer:
            return True
        if debit.batch <= asked and debit.failed and debit.settled_after >= asked:
            again_after = debit.settled_after
    return False


def _early_transfers(since: int, scope: Scope) -> Iterator[Message]:
    """Look at all the transfers of each expiry that has a new one."""
    secured = Instruction.objects.filter(kind__in=DELIVERIES, batch__gt=since, batch__presumed=False)
    new = secured.filter(batch__gt=scope.since.batch).exclude(delivery=0)
    results = {
        delivery.pk: posted
        for delivery in Delivery.objects.filter(pk__in=new.values("delivery")).select_related("expiry")
        if (posted := Posting.objects.filter(key__startswith=f"expiry:{delivery.expiry.code}:").last())
    }
    if not results:
        return
    theirs = Batch.objects.filter(posting__gte=min(posted.pk for posted in results.values()))
    floor = theirs.aggregate(first=Min("id", default=0))["first"]
    sent = secured.filter(delivery__in=results, batch__gte=floor)
    first: dict[tuple[int, str, str, str], Instruction] = {}
    for line in sent.select_related("batch").order_by("-batch_id"):
        first[line.delivery, line.code, line.other, line.asset] = line
    buyers, debits = {line.other for line in first.values()}, defaultdict(list)
    own = Q(party=ledger.CLIENT, code__in=sent.values("other")) | Q(
        kind=Kind.ADVANCE, other__in=sent.values("other")
    )
    for line, debit in _debits(own, floor) if buyers else ():
        debits[line.other if line.kind == Kind.ADVANCE else line.code].append(debit)
    early = {
        line.other
        for line in first.values()
        if _went_unpaid(line.batch_id, results[line.delivery], debits[line.other])
    }
    if early:
        yield Message(
            "These clients were sent the asset before they had paid: %(clients)s.",
            clients=listing(sorted(early)),
        )


def _early_prices(since: int) -> Iterator[Message]:
    """While a seller has not delivered, its whole price is still held back."""
    owing = instructions.still_owed()
    open_lines = [*owing, *(line for _, line in instructions.in_flight())]
    undelivered = {(one.delivery, one.code) for one in open_lines if one.kind in DELIVERIES and one.delivery}
    held = {
        (one.delivery, one.code): one.amount for one in owing if one.kind == Kind.PAYMENT and one.delivery
    }
    early = set()
    for delivery in Delivery.objects.filter(pk__in={pk for pk, _ in undelivered}).select_related("expiry"):
        results = Posting.objects.filter(key__startswith=f"expiry:{delivery.expiry.code}:")
        unsecured = Batch.objects.filter(Q(presumed=True) | Q(pk__lte=since), posting__in=results)
        if delivery.final_run and results.count() == 1 and not unsecured.exists():
            for seller, price in finality.prices_of(delivery.final_run)[0].items():
                if (delivery.pk, seller) in undelivered and held.get((delivery.pk, seller), 0) < price:
                    early.add(seller)
    if early:
        yield Message(
            "These clients were paid before they had delivered: %(clients)s.", clients=listing(sorted(early))
        )


def _early_payments(since: int) -> Iterator[Message]:
    """No broker got a fee or a repayment while a debit on it was in flight."""
    spans = defaultdict(set)
    for line, debit in _debits(Q(party=ledger.BROKER), since):
        spans[line.code].add((debit.batch, debit.settled_after))
    credits = Q(party=ledger.BROKER, amount__gt=0) | Q(kind=Kind.REPAYMENT)
    paid = Instruction.objects.filter(credits, batch__gt=since, batch__presumed=False).order_by()
    early = set()
    for batch, kind, code, other in paid.values_list("batch", "kind", "code", "other") if spans else ():
        broker = other if kind == Kind.REPAYMENT else code
        if any(asked <= batch <= settled for asked, settled in spans[broker]):
            early.add(broker)
    if early:
        yield Message(
            "These brokers were paid while they had yet to pay: %(brokers)s.", brokers=listing(sorted(early))
        )


def payment_faults(scope: Scope | None = None) -> Iterator[Message]:
    scope, since = scope or Scope(), _first_secured()
    yield from _early_transfers(since, scope)
    yield from _early_prices(since)
    yield from _early_payments(max(since, scope.since.batch))


def block_faults(scope: Scope | None = None) -> Iterator[Message]:
    """What is blocked, or will be once the lines in flight are done, is what should be."""
    book = balances.read()
    instructed = issued(scope or Scope(), "blocked", Instruction.objects.filter(kind__in=LEVELS), levels)
    wrong = {key for key in {*book, *instructed} if book.get(key, NOTHING).blocked != instructed[key]}
    # Blocks that an upgrade or the old system left are brought level by the next close.
    left = Posting.objects.filter(Q(key=ledger.OWED_OPENING) | Q(key__startswith=adoption.BLOCKS)).first()
    if not left or Posting.objects.filter(key__startswith="closing:", pk__gt=left.pk).exists():
        owing, should = instructions.still_owed(), reservations.blocked()
        undelivered = blocks.undelivered(owing)
        for key, account in owed.with_undecided(owed.bank_accounts(book, owing)).items():
            if account.undecided:  # it is brought level once the bank has answered
                continue
            if account.blocked != blocks.level(account._replace(to_block=should[key]), undelivered[key]):
                wrong.add(key)
    if wrong:
        yield Message(
            "What is blocked for these clients is not what should be: %(clients)s.", clients=names(wrong)
        )
