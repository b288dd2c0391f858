"""Open what is still owed, and the brokers' accounts, in a book of format 2. Nothing is instructed."""

from collections import Counter

from django.db import transaction
from django.db.models import F, Sum

from settlement.book import balances, dates, instructions, ledger, owed, switches
from settlement.book.instructions import Kind, State
from settlement.expiry import finality
from settlement.models import Balance, Batch, ClearingLock, Client, Delivery, Instruction, Posting, Switch
from settlement.rules.book.owing import netted
from settlement.rules.book.payments import DebtChange
from tahvil.message import Message

DUE = "owed-to-open"  # a Switch that the migration leaves in an installation that has postings


@transaction.atomic
def open_what_is_owed() -> None:
    ClearingLock.take()
    if not Switch.objects.filter(name=DUE).delete()[0]:
        return
    if not switches.is_on(switches.CONFIRMATIONS):
        Batch.objects.filter(confirmed_at=None).update(presumed=True)
    Balance.objects.update(to_block=F("blocked"))
    held = Instruction.objects.filter(state=State.HELD)
    owed.keep(netted(instructions.owing_of(held)))
    held.update(state=State.FREED)
    _open_brokers_accounts()
    for delivery in Delivery.objects.filter(notice_run=None, judging__isnull=False):
        finality.note_reversed(delivery, None)  # its opposite is posted already


def _instructed() -> list[DebtChange]:
    """Return all advances and repayments so far, which were instructed but not posted."""
    opening = Posting.objects.filter(key=ledger.OPENING).values_list("id", flat=True).first() or 0
    lines = Instruction.objects.filter(state=State.ISSUED, batch__posting__gt=opening).order_by()
    advances = lines.filter(kind=Kind.ADVANCE).values_list("other", "code").annotate(Sum("amount"))
    repayments = lines.filter(kind=Kind.REPAYMENT).values_list("code", "other").annotate(Sum("amount"))
    return [
        *(DebtChange(client, broker, -amount) for client, broker, amount in advances),
        *(DebtChange(client, broker, amount) for client, broker, amount in repayments),
    ]


def _open_brokers_accounts() -> None:
    """Post those, and what it takes besides to give each debt: direct repayments, and debts of format 1."""
    instructed = _instructed()
    brokers = dict(Client.objects.values_list("code", "broker__code"))
    debts = [
        DebtChange(client, brokers[client], debt)
        for client, debt in balances.debts().values_list("client", "debt")
    ]
    rest = Counter({(client, broker): amount for client, broker, amount in debts})
    for client, broker, amount in instructed:
        rest[client, broker] -= amount
    lines = [
        *ledger.debt_lines(instructed),
        *ledger.debt_lines((DebtChange(*key, amount) for key, amount in rest.items()), ledger.Memo.OPENING),
    ]
    ledger.record(
        ledger.OWED_OPENING, Message("Opening of the brokers' accounts"), lines, dates.statement_day()
    )
    owed.change_debts(debts)
