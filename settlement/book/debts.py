"""What clients owe their brokers."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Max, QuerySet
from django.utils.translation import gettext_noop

from settlement.book import balances, calls, dates, ledger
from settlement.book.balances import NOTHING, RIALS
from settlement.models import Balance, Broker, ClearingLock, Client, Entry, Posting
from tahvil.message import Message, Refused
from tahvil.trail.chain import record


def of_broker(broker: Broker) -> QuerySet[Balance]:
    return balances.debts().filter(client__in=broker.clients.values("code"))


def of_lines(lines: Iterable[ledger.Line]) -> list[dict[str, Any]]:
    """What brokers would have to advance if these lines were posted now, the largest first."""
    moved = Counter[str]()
    for line in lines:
        if line.party == ledger.CLIENT and line.asset == RIALS:
            moved[line.code] += line.amount
    return foreseen(moved)


def foreseen(moved: Mapping[str, int], spoken_for: Mapping[str, int] = {}) -> list[dict[str, Any]]:
    """Likewise for each client's net change. What is `spoken_for` is paid first."""
    book, rows = balances.read(moved, asset=RIALS), []
    for client, broker in balances.of_clients(Client.objects.all(), moved, "code", "broker__code"):
        held = max(book.get((client, RIALS), NOTHING).outside - spoken_for.get(client, 0), 0)
        if (debt := -moved[client] - held) > 0:
            rows.append({"client": client, "broker": broker, "debt": debt})
    return sorted(rows, key=lambda row: (-row["debt"], row["client"]))


@transaction.atomic
def record_repayment(broker: Broker, user: User, code: str, amount: int) -> None:
    """Record that a client paid its broker directly. No bank is instructed."""
    ClearingLock.take()
    if (client := broker.clients.filter(code=code).first()) is None:
        raise Refused(Message("Client “%(code)s” is not known. Add it to the clients file first.", code=code))
    debt = balances.read([code]).get((code, RIALS), NOTHING).debt
    if not 0 < amount <= debt:
        raise Refused(
            Message(
                "Client %(client)s owes %(debt)s rials. Give an amount up to that.", client=code, debt=debt
            )
        )
    place = Posting.objects.aggregate(last=Max("id", default=0))["last"] + 1
    ledger.post(
        f"repaid:{place}",
        Message("Debt of %(client)s, repaid to its broker", client=code),
        [
            ledger.Line(ledger.CLIENT, code, RIALS, Entry.Memo.REPAID, amount),
            ledger.Line(ledger.OUTSIDE, "", RIALS, Entry.Memo.REPAID, -amount),
        ],
        dates.statement_day(),
    )
    calls.note_met()
    record(user, gettext_noop("Recorded a repayment"), client, {"debt": debt}, {"debt": debt - amount})
