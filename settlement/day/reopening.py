"""Reopen the latest closed day. Once anything has left the house on its strength, that takes two people."""

from collections.abc import Iterator
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q
from django.utils.translation import gettext_noop

from settlement.book import calls, debts, ledger, reservations, statements
from settlement.day import storing
from settlement.models import Batch, ClearingLock, Closing, Delivery, Posting, Statement, TradingDay
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.message import Message, Refused, listing
from tahvil.trail.chain import record

REOPEN = "day-reopening"


def resting_on(closing: Closing) -> Iterator[Message]:
    """Why reopening this closing needs a second person, if it does."""
    later = Q(expiry__last_trading_day__gte=closing.day.day) | Q(notice_run__created_at__gte=closing.at)
    later |= Q(final_run__created_at__gte=closing.at)
    judged = Delivery.objects.exclude(notice_run=None).filter(later)
    if titles := [str(one) for one in judged.select_related("expiry__product")]:
        yield Message(
            "The notices or the final result of %(expiries)s rest on this day.", expiries=listing(titles)
        )
    gone = Batch.objects.filter(posting__key=storing.posting_key(closing)).exclude(
        sent_at=None, confirmed_at=None
    )
    if numbers := list(gone.values_list("number", flat=True)):
        yield Message("Its instructions have gone out: %(numbers)s.", numbers=listing(numbers))


def outlook(closing: Closing) -> dict[str, Any]:
    """For the approver: what rests on the day, and who has since parted with what it paid them."""
    reversal = ledger.opposite(Posting.objects.get(key=storing.posting_key(closing)))
    undone = (line for line in reversal if line.memo not in ledger.STATED)
    return {"causes": list(resting_on(closing)), "debts": debts.of_lines(undone)}


def obstacle(day: TradingDay) -> Message | None:
    closing = Closing.latest()
    if closing is None or closing.day != day:
        return Message("Only the latest closed day can be reopened.")
    if closing.corrections.exists():
        return Message("A correction has been posted on top of this day. Correct it forwards instead.")
    return None


def _latest(day: TradingDay) -> Closing:
    ClearingLock.take()
    if found := obstacle(day):
        raise Refused(found)
    return Closing.objects.get(standing=day)


def basis(day: TradingDay) -> Any:
    return _latest(day).pk


@transaction.atomic
def reopen(day: TradingDay, user: User, reason: str) -> None:
    closing = _latest(day)
    if not reason.strip():
        raise Refused(Message("Give a reason."))
    if causes := list(resting_on(closing)):
        raise Refused(*causes, Message("A second person must approve reopening it. Propose that."))
    _reopen(closing, user, reason)


def propose(day: TradingDay, user: User, reason: str) -> Proposal:
    if not reason.strip():
        raise Refused(Message("Give a reason."))
    return decisions.propose(REOPEN, day, user, Message("Reopen %(day)s", day=day.day), reason)


def approved(day: TradingDay, proposal: Proposal) -> None:
    _reopen(_latest(day), proposal.decided_by, proposal.reason)


def _reopen(closing: Closing, user: User | None, reason: str) -> None:
    """The closing stays on record. Its entries, instructions and calls are undone."""
    day, posting = closing.day, Posting.objects.get(key=storing.posting_key(closing))
    own = Statement.objects.filter(upload__day=day, stands=True)
    keys = {key for statement in own for key in statements.reach(statement)}
    own.update(stands=False)
    TradingDay.objects.filter(pk=day.pk).update(state=TradingDay.State.OPEN, closing=None, ready_at=None)
    ledger.reverse(posting, day.day, blocked=reservations.blocked())
    keys |= {(line.code, line.asset) for line in ledger.lines_of(posting) if line.party == ledger.CLIENT}
    statements.restate(keys, Message("Statements after reopening %(day)s", day=day.day))
    calls.undo(day.day)
    record(user, gettext_noop("Reopened the day"), day, {"closing": closing.pk}, {"reason": reason})
