"""Issue numbered batches of instructions, and tell which of their lines are carried out or in flight."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from django.db.models import Max, Q, QuerySet
from django.utils import timezone

from settlement.book import payees, switches
from settlement.book.balances import RIALS, Key
from settlement.models import Batch, Entry, Instruction, OwingRow, Posting, Statement
from settlement.rules.book.owing import InFlight, Owing, clients_gains
from tahvil.backup.hold import on_hold
from tahvil.database import insert_rows
from tahvil.persian.dates import Day
from tahvil.printing import numbering
from tahvil.shadow.models import Shadow

SERIES = "60"
Kind, State, To, Party = Instruction.Kind, Instruction.State, Batch.To, Entry.Party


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
        return _addressee(self)

    def opposite(self) -> "Order":
        if self.kind in (Kind.TRANSFER, Kind.PHYSICAL):
            return self._replace(code=self.other, other=self.code)
        return self._replace(amount=-self.amount)


class Owed(NamedTuple):
    """What instructions will change at the bank or the depository, and in the warehouses."""

    amounts: Counter[Key]
    physical: Counter[Key]


_LINE = (*Order._fields, "delivery")  # the fields that an Instruction and an Owing share


def _addressee(line: Order | Owing) -> str:
    if line.asset == RIALS:
        return "banks"
    return "warehouses" if line.kind == Kind.PHYSICAL else "depository"


def orders_of(lines: QuerySet[Instruction]) -> list[Order]:
    return list(map(Order._make, lines.values_list(*Order._fields)))


def owing_of(lines: QuerySet[Instruction]) -> list[Owing]:
    return [Owing(*row) for row in lines.order_by().values_list(*_LINE)]


def still_owed() -> list[Owing]:
    """Return all that is posted and not yet instructed."""
    return [Owing(*row) for row in OwingRow.objects.values_list(*Owing._fields)]


def issue(
    posting: Posting,
    orders: Iterable[Order | Owing],
    day: Day,
    repeats: Batch | None = None,
    by_old_system: bool = False,
) -> list[Batch]:
    """Issue one batch for each addressee, and for each bank that gets its own. It needs the book's lock.

    `repeats` is a batch whose failed lines are among these. In shadow mode every batch is `by_old_system`.
    """
    by_old_system = by_old_system or Shadow.is_on()
    lines = [Owing(*order) if isinstance(order, Order) else order for order in orders]
    banks = payees.banks_of((line.party, line.code) for line in lines if line.asset == RIALS)
    grouped: dict[tuple[str, int], list[Owing]] = defaultdict(list)
    for line in lines:
        bank = banks.get((line.party, line.code), 0) if line.asset == RIALS else 0
        grouped[_addressee(line), bank].append(line)
    batches = []
    for (to, bank), own in sorted(grouped.items()):
        [number] = numbering.take_numbers(day, SERIES, 1)
        batch = posting.batches.create(
            number=number,
            to=to,
            bank_id=bank or None,
            day=day,
            repeats=repeats if repeats and repeats.to == to else None,
            issued_at=timezone.now(),
            after_restore=on_hold(),
            presumed=by_old_system or not switches.is_on(switches.CONFIRMATIONS),
            by_old_system=by_old_system,
            confirmed_at=timezone.now() if by_old_system else None,
        )
        rows = ((batch.pk, place, "issued", *line[: len(_LINE)]) for place, line in enumerate(own, 1))
        insert_rows(Instruction, ("batch", "number", "state", *_LINE), rows)
        batches.append(batch)
    return batches


def last_batch() -> int:
    """Return the id of the latest batch, or zero."""
    return int(Batch.objects.aggregate(last=Max("id", default=0))["last"])


def effect(orders: Iterable[Sequence[str | int | None] | Order]) -> Owed:
    """Return what these lines change in clients' accounts."""
    lines = [order if isinstance(order, Owing) else Owing(*order) for order in orders]  # type: ignore[arg-type]
    return Owed(clients_gains(lines), clients_gains(lines, physical=True))


def not_included(statement: Statement | None) -> QuerySet[Instruction]:
    """Return the lines, carried out or in flight, that a statement does not include; with none, them all."""
    issued = Instruction.objects.filter(state=State.ISSUED).exclude(kind__in=(Kind.BLOCK, Kind.RELEASE))
    if statement:
        return issued.filter(Q(batch__gt=statement.last_batch) | Q(batch__in=statement.excluded))
    return issued


def owed_after(statement: Statement | None) -> Owed:
    """Return the effect of the lines that a statement does not include, and of what is still owed."""
    return effect([*owing_of(not_included(statement)), *still_owed()])


def batches_in_flight() -> QuerySet[Batch]:
    """Return the batches that are neither confirmed nor presumed, even those that are stopped."""
    return Batch.objects.filter(confirmed_at=None, presumed=False)


def unconfirmed() -> QuerySet[Batch]:
    """Return the batches that await confirmation, oldest first. A presumed one does not."""
    return batches_in_flight().filter(stopped=False).order_by("id")


def in_flight() -> list[InFlight]:
    """Return the lines that are issued and neither confirmed nor presumed, other than blocks and releases."""
    batches = list(batches_in_flight().values_list("id", flat=True))
    rows = not_included(None).filter(batch__in=batches).order_by().values_list("batch", *_LINE)
    return [InFlight(batch, Owing(*line)) for batch, *line in rows]


def outstanding() -> Owed:
    """Return the effect of the lines in flight, and of what is still owed."""
    return effect([*(line for _, line in in_flight()), *still_owed()])


def cancel_against(posting: Posting, counter: list[Order]) -> list[Order]:
    """Return the counter-instructions as they are: what is owed nets by itself, so no line is held."""
    return counter
