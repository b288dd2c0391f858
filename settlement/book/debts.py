"""What clients owe their brokers."""

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Max, QuerySet
from django.utils.translation import gettext_noop

from settlement.book import balances, calls, dates, ledger
from settlement.book.balances import NOTHING, RIALS
from settlement.models import Balance, Broker, ClearingLock, Entry, Posting
from tahvil.message import Message, Refused
from tahvil.trail.chain import record


def of_broker(broker: Broker) -> QuerySet[Balance]:
    return balances.debts().filter(client__in=broker.clients.values("code"))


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
