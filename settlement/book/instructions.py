"""Issue numbered batches of instructions, and tell which are still to be carried out."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import count, repeat
from operator import add
from typing import NamedTuple

from django.db.models import Q, QuerySet
from django.utils import timezone

from settlement.book import switches
from settlement.book.balances import RIALS, Key
from settlement.models import Batch, Entry, Instruction, Posting, Statement
from tahvil.backup.hold import on_hold
from tahvil.database import insert_rows
from tahvil.persian.dates import Day
from tahvil.printing import numbering

SERIES = "60"
Kind, State, To, Party = Instruction.Kind, Instruction.State, Batch.To, Entry.Party
_ISSUED, _BANKS = State.ISSUED.value, To.BANKS.value


class Order(NamedTuple):
    """An Instruction as a value."""

    kind: str
    party: str
    code: str
    other: str
    asset: str
    amount: int

    @property
    def to(self) -> str:
        if self.asset == RIALS:
            return _BANKS
        return To.WAREHOUSES if self.kind == Kind.PHYSICAL else To.DEPOSITORY

    def opposite(self) -> "Order":
        if self.kind in (Kind.TRANSFER, Kind.PHYSICAL):
            return self._replace(code=self.other, other=self.code)
        return self._replace(amount=-self.amount)


class Owed(NamedTuple):
    """What instructions will change at the bank or the depository, and in the warehouses."""

    amounts: Counter[Key]
    physical: Counter[Key]


def orders_of(lines: QuerySet[Instruction]) -> list[Order]:
    return list(map(Order._make, lines.values_list(*Order._fields)))


def issue(posting: Posting, orders: Iterable[Order], day: Day, repeats: Batch | None = None) -> list[Batch]:
    """One batch for each addressee. Call it under the book's lock."""
    grouped: dict[str, list[Order]] = defaultdict(list)
    for order in orders:
        grouped[order.to].append(order)
    batches = []
    for to, own in sorted(grouped.items()):
        [number] = numbering.take_numbers(day, SERIES, 1)
        batch = posting.batches.create(
            number=number, to=to, day=day, repeats=repeats, issued_at=timezone.now(), after_restore=on_hold()
        )
        rows = map(add, zip(repeat(batch.pk), count(1), repeat(_ISSUED)), own)
        insert_rows(Instruction, ("batch", "number", "state", *Order._fields), rows)
        batches.append(batch)
    return batches


def effect(orders: Iterable[Sequence[str | int] | Order]) -> Owed:
    owed = Owed(Counter(), Counter())
    for order in map(Order._make, orders):
        if order.party != "client" or order.kind in ("block", "release"):
            continue
        sums = owed.physical if order.kind == "physical" else owed.amounts
        sums[order.code, order.asset] += order.amount
        if order.kind in ("transfer", "physical"):
            sums[order.other, order.asset] -= order.amount
    return owed


def owed_after(statement: Statement | None) -> Owed:
    """The effect of the instructions that a statement does not include; with none, of them all."""
    issued = Instruction.objects.filter(state=State.ISSUED).order_by()
    if statement:
        issued = issued.filter(Q(batch__gt=statement.last_batch) | Q(batch__in=statement.excluded))
    held = Instruction.objects.filter(state=State.HELD).order_by()
    return effect([*orders_of(issued), *orders_of(held)])


def unconfirmed() -> QuerySet[Batch]:
    """The batches that await confirmation, oldest first. None does while confirmations are off."""
    waiting = Batch.objects.filter(confirmed_at=None).order_by("id")
    return waiting if switches.is_on(switches.CONFIRMATIONS) else waiting.none()


def outstanding() -> Owed:
    """The effect of the instructions that await confirmation, or are held back."""
    waiting = Q(state=State.ISSUED, batch__in=unconfirmed().values("id")) | Q(state=State.HELD)
    return effect(orders_of(Instruction.objects.filter(waiting).order_by()))


def cancel_against(posting: Posting, counter: list[Order]) -> list[Order]:
    """The counter-instructions that are needed. A line still held back is cancelled instead of undone."""
    needed = Counter(counter)
    for line in Instruction.objects.filter(batch__posting=posting, state=State.HELD):
        opposite = Order._make(getattr(line, name) for name in Order._fields).opposite()
        if needed[opposite]:
            needed[opposite] -= 1
            line.state = State.CANCELLED
            line.save(update_fields=["state"])
    return list(needed.elements())
