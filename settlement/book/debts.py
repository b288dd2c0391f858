"""What clients owe their brokers."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import TypedDict

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext_noop

from settlement.book import balances, calls, dates, fund, instructions, ledger, owed
from settlement.book.balances import RIALS
from settlement.models import Balance, Broker, ClearingLock, Client, Debt, Entry
from settlement.rules.book.payments import DebtChange
from settlement.rules.book.situation import NO_ACCOUNT
from tahvil.message import Message, Refused
from tahvil.trail.chain import record


class Advance(TypedDict):
    client: str
    broker: str
    debt: int  # what the broker would have to advance for the client


def of_broker(broker: Broker) -> QuerySet[Balance]:
    """Return the balances of the clients that owe this broker, wherever they are now."""
    return balances.debts().filter(client__in=Debt.objects.filter(broker=broker.code).values("client"))


def of_lines(lines: Iterable[ledger.PostingLine]) -> list[Advance]:
    """What brokers would have to advance if these lines were posted now, the largest first."""
    moved = Counter[str]()
    for line in lines:
        if line.party == ledger.CLIENT and line.asset == RIALS:
            moved[line.code] += line.amount
    return foreseen(moved)


def foreseen(moved: Mapping[str, int], spoken_for: Mapping[str, int] = {}) -> list[Advance]:
    """Likewise for each client's net change. What is `spoken_for` is paid first."""
    rows, owing = [], instructions.still_owed()
    accounts = owed.bank_accounts(balances.read(moved, asset=RIALS), owing)
    for client, broker in balances.of_clients(Client.objects.all(), moved, "code", "broker__code"):
        account = accounts.get((client, RIALS), NO_ACCOUNT)
        held = 0 if account.counts_as_empty else max(account.held - spoken_for.get(client, 0), 0)
        if (debt := -moved[client] - held) > 0:
            rows.append(Advance(client=client, broker=broker, debt=debt))
    return sorted(rows, key=lambda row: (-row["debt"], row["client"]))


@transaction.atomic
def record_repayment(broker: Broker, user: User, code: str, amount: int) -> None:
    """Record that a client paid its broker directly. No bank is instructed."""
    ClearingLock.take()
    if broker.code in fund.defaulters():
        raise Refused(Message("A broker in default records no repayment. Its clients repay the house."))
    debt = Debt.objects.filter(client=code, broker=broker.code).values_list("amount", flat=True).first() or 0
    if (client := (Client.objects if debt else broker.clients).filter(code=code).first()) is None:
        raise Refused(Message("Client “%(code)s” is not known. Add it to the clients file first.", code=code))
    if not 0 < amount <= debt:
        raise Refused(
            Message(
                "Client %(client)s owes %(debt)s rials. Give an amount up to that.", client=code, debt=debt
            )
        )
    owed.change_debts([DebtChange(code, broker.code, -amount)])
    sides = (
        (ledger.CLIENT, code, 1),
        (ledger.DEBTOR, code, -1),
        (ledger.BROKER, broker.code, 1),
        (ledger.OUTSIDE, "", -1),
    )
    ledger.post(
        ledger.next_key("repaid"),
        Message("Debt of %(client)s, repaid to its broker", client=code),
        [
            ledger.PostingLine(party, whose, RIALS, Entry.Memo.REPAID, sign * amount)
            for party, whose, sign in sides
        ],
        dates.statement_day(),
    )
    calls.note_met()
    record(user, gettext_noop("Recorded a repayment"), client, {"debt": debt}, {"debt": debt - amount})
