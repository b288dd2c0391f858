"""Check that each balance is what its postings, statements and instructions make it."""

from collections import Counter
from collections.abc import Iterable, Iterator

from django.db.models import Sum

from settlement.book import balances, instructions, ledger, statements
from settlement.book.balances import NOTHING, RIALS, Key
from settlement.book.instructions import Kind, Order, State
from settlement.models import Entry, Instruction, Posting
from tahvil.message import Message, listing

Memo, CLIENT = Entry.Memo, ledger.CLIENT


def opening() -> int:
    """The id of the posting that opened the book in an upgrade, or zero. Earlier ones had no book."""
    return Posting.objects.filter(key=ledger.OPENING).values_list("id", flat=True).first() or 0


def _names(keys: Iterable[Key]) -> Message:
    return listing(client if asset == RIALS else f"{client} ({asset})" for client, asset in sorted(keys))


def _debts() -> Counter[str]:
    """What brokers have advanced, less what they have been repaid."""
    first = Instruction.objects.filter(batch__repeats=None).order_by()
    debts = Counter[str]()
    for client, amount in first.filter(kind=Kind.ADVANCE).values_list("other").annotate(Sum("amount")):
        debts[client] -= amount
    for client, amount in first.filter(kind=Kind.REPAYMENT).values_list("code").annotate(Sum("amount")):
        debts[client] += amount
    directly = Entry.objects.filter(party=CLIENT, memo=Memo.REPAID).order_by()
    debts.subtract(dict(directly.values_list("code").annotate(Sum("amount"))))
    return debts


def balance_faults() -> Iterator[Message]:
    book = balances.read()
    entries = Entry.objects.filter(party=CLIENT).exclude(memo=Memo.PHYSICAL).order_by()
    posted = {
        (code, asset): total
        for code, asset, total in entries.values_list("code", "asset").annotate(Sum("amount"))
    }
    keys = book.keys() | posted.keys()
    if wrong := {key for key in keys if book.get(key, NOTHING).amount != posted.get(key, 0)}:
        yield Message("These balances are not the sum of their postings: %(clients)s.", clients=_names(wrong))
    debts = _debts()
    owing = {(client, RIALS) for client in debts} | {key for key, held in book.items() if held.debt}
    if wrong := {key for key in owing if not 0 <= debts[key[0]] == book.get(key, NOTHING).debt}:
        yield Message(
            "These debts are not what brokers advanced and were repaid: %(clients)s.", clients=_names(wrong)
        )
    restated = statements.restatement(keys)
    units = (
        key for key, held in restated.details.items() if held.physical != book.get(key, NOTHING).physical
    )
    if wrong := {*restated.differences, *units}:
        yield Message(
            "These balances are not the latest statement plus the instructions since: %(clients)s.",
            clients=_names(wrong),
        )


def _instructed(orders: Iterable[Order]) -> Counter[tuple[str, str, str]]:
    """What the orders move for each party, with a broker's advance counted as its client's payment."""
    moved: Counter[tuple[str, str, str]] = Counter()
    for kind, party, code, other, asset, amount in orders:
        if kind in (Kind.PAYMENT, Kind.TRANSFER):
            moved[party, code, asset] += amount
        if kind in (Kind.ADVANCE, Kind.TRANSFER):
            moved[CLIENT, other, asset] += amount if kind == Kind.ADVANCE else -amount
    return moved


def instruction_faults() -> Iterator[Message]:
    """Each posting is instructed once, and each line that failed or was held back is issued again once."""
    unmoved = (*ledger.STATED, Memo.PHYSICAL, Memo.REPAID)
    for posting in Posting.objects.filter(id__gt=opening()).order_by("id"):
        lines = Instruction.objects.filter(batch__posting=posting)
        cancelled = Instruction.objects.filter(batch__posting=posting.reverses_id or 0, state=State.CANCELLED)
        first = instructions.orders_of(lines.filter(batch__repeats=None))
        gaps = _instructed([*first, *(order.opposite() for order in instructions.orders_of(cancelled))])
        for party, code, asset, memo, amount in ledger.lines_of(posting):
            if memo not in unmoved:
                gaps[party, code, asset] -= amount
        again = Counter(instructions.orders_of(lines.exclude(batch__repeats=None)))
        undone = Counter(instructions.orders_of(lines.filter(state__in=(State.FAILED, State.FREED))))
        if any(gaps.values()) or again != undone:
            yield Message(
                "The instructions of posting %(key)s do not carry it out exactly once.", key=posting.key
            )
