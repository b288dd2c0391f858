"""Take over what the old system has already brought about. None of it is instructed again."""

from collections import Counter
from collections.abc import Mapping
from datetime import UTC, datetime

from django.db.models import QuerySet

from settlement.book import balances, instructions, ledger, owed, reservations
from settlement.book.balances import NOTHING, RIALS, Held, Key
from settlement.book.instructions import Kind, Order
from settlement.book.ledger import CLIENT, OUTSIDE, Memo, PostingLine, Restatement
from settlement.files import kinds
from settlement.models import CashRow, Client, Debt, HoldingRow, Statement, Upload
from settlement.rules.book.payments import DebtChange
from settlement.rules.values import Cash, Holding
from tahvil.database import insert_rows
from tahvil.message import Message
from tahvil.persian.dates import Day

BLOCKS = "blocks-taken-over"  # how the keys of the postings of `take_blocks` begin
_BEFORE_ALL = datetime(2000, 1, 1, tzinfo=UTC)  # so that any real statement is later, and so is any deadline


def real_statements() -> QuerySet[Statement]:
    """Select the statements that the book rests on, other than the figures that were taken over."""
    return Statement.objects.filter(stands=True).exclude(rank_at=_BEFORE_ALL)


def take_balances(wanted: Mapping[Key, Held], title: Message, day: Day) -> None:
    """Make the whole book these balances and debts, under its lock. What is blocked stays as it is."""
    stored, should = balances.read(), reservations.blocked()
    book = {
        key: wanted.get(key, NOTHING)._replace(blocked=stored.get(key, NOTHING).blocked, to_block=should[key])
        for key in {*stored, *wanted, *should}
    }
    debts = _debt_changes(book)
    brought = {key: held.outside - stored.get(key, NOTHING).outside for key, held in book.items()}
    lines = [*Restatement(brought).lines(), *ledger.debt_lines(debts, Memo.OPENING)]
    for client, _, amount in debts:
        lines.append(PostingLine(CLIENT, client, RIALS, Memo.OPENING, -amount))
        lines.append(PostingLine(OUTSIDE, "", RIALS, Memo.OPENING, amount))
    ledger.record(ledger.next_key("moved-in"), title, lines, day)
    owed.change_debts(debts)
    _write(book, stored)
    Statement.objects.filter(rank_at=_BEFORE_ALL).update(stands=False)


def _debt_changes(book: Mapping[Key, Held]) -> list[DebtChange]:
    """A debt that is taken over is owed to the client's present broker."""
    debts = {client: held.debt for (client, _), held in book.items() if held.debt}
    brokers = balances.of_clients(Client.objects.all(), debts, "code", "broker__code")
    changes = Counter({(client, broker): debts[client] for client, broker in brokers})
    changes.subtract({(one.client, one.broker): one.amount for one in Debt.objects.all()})
    return [DebtChange(*key, amount) for key, amount in sorted(changes.items()) if amount]


def _write(book: Mapping[Key, Held], stored: Mapping[Key, Held]) -> None:
    balances.write({key: held for key, held in book.items() if held != stored.get(key, NOTHING)}, stored)


def book_as_rows() -> tuple[list[Cash], list[Holding]]:
    """Return the book's cash and holdings as a statement would give them."""
    book = sorted(balances.read().items())
    cash = [Cash(client, held.outside) for (client, asset), held in book if asset == RIALS]
    holdings = [
        Holding(*key, held.amount, held.physical, held.supervising_broker, held.storage_fee)
        for key, held in book
        if key[1] != RIALS
    ]
    return cash, holdings


def keep_as_statement(kind: str, origin: Upload, day: Day) -> None:
    """Store the book's cash or holdings as its first statement, which later ones are held against.

    `origin` is the old system's file that they came from.
    """
    cash, holdings = book_as_rows()
    upload = Upload.objects.create(
        kind=kind,
        user=origin.user,
        name=origin.name,
        sha256=origin.sha256,
        received_at=origin.received_at,
        state=Upload.State.ACCEPTED,
        rows=len(cash if kind == kinds.CASH else holdings),
    )
    if kind == kinds.CASH:
        insert_rows(CashRow, ("upload", *Cash._fields), [(upload.pk, *row) for row in cash])
    else:
        insert_rows(HoldingRow, ("upload", *Holding._fields), [(upload.pk, *row) for row in holdings])
    Statement.objects.create(
        upload=upload,
        kind=kind,
        day=day,
        taken_at=_BEFORE_ALL,
        rank_at=_BEFORE_ALL,
        stands=True,
        last_batch=instructions.last_batch(),
    )


def take_blocks(blocked: Mapping[Key, int], title: Message, day: Day) -> None:
    """Note what is really blocked in these accounts, under the book's lock.

    The next close instructs the difference from what should be.
    """
    stored, book, lines = balances.read(), {}, []
    for key, amount in sorted(blocked.items()):
        held = stored.get(key, NOTHING)
        if more := amount - held.blocked:
            kind = Kind.BLOCK if more > 0 else Kind.RELEASE
            lines.append(Order(kind.value, CLIENT, key[0], "", key[1], abs(more)))
            book[key] = held._replace(blocked=amount)
    instructions.issue(ledger.record(ledger.next_key(BLOCKS), title, (), day), lines, day, by_old_system=True)
    _write(book, stored)
