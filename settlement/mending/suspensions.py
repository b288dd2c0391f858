"""Suspend a broker, declare it in default, and reinstate it. Each takes two people."""

from collections.abc import Collection, Iterable
from itertools import groupby

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext_noop

from settlement.book import (
    dates,
    default_letters,
    defaults,
    fund,
    instructions,
    ledger,
    owed,
    statements,
    stopping,
)
from settlement.book.instructions import Kind, State
from settlement.models import Batch, Broker, ClearingLock, Instruction, Suspension
from settlement.rules.book import waterfall
from settlement.rules.book.waterfall import Split
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.message import Message, Refused, listing
from tahvil.trail.chain import record

SUSPEND, DECLARE, REINSTATE = "suspend-broker", "declare-default", "reinstate-broker"
_LATEST = 5


def standing(broker: Broker) -> Suspension | None:
    """Return the broker's suspension, if it has one now."""
    return fund.suspensions().filter(broker=broker).first()


def _propose(
    kind: str, broker: Broker, title: Message, user: User, reason: str, **details: object
) -> Proposal:
    if not reason.strip():
        raise Refused(Message("Give a reason."))
    return decisions.propose(kind, broker, user, title, reason, **details)


# Suspending


def propose_suspension(broker: Broker, user: User, reason: str) -> Proposal:
    """Propose that the broker's clients may only close positions."""
    return _propose(SUSPEND, broker, Message("Suspend broker %(broker)s", broker=broker.code), user, reason)


def suspension_basis(broker: Broker) -> str:
    ClearingLock.take()
    if standing(broker):
        raise Refused(Message("This broker is suspended already."))
    return broker.code


def suspend(broker: Broker, user: User | None) -> None:
    """Make the broker's clients close-only, and tell it and them."""
    default_letters.of_suspension(Suspension.objects.create(broker=broker, since=timezone.now()))
    decisions.withdraw(broker, SUSPEND)
    record(user, gettext_noop("Suspended a broker"), broker)


# A default


def _unsent() -> list[Batch]:
    """Return the batches of money that have certainly not gone out."""
    waiting = Batch.objects.filter(to=Batch.To.BANKS, sent_at=None, confirmed_at=None, after_restore=False)
    return [batch for batch in waiting if not stopping.is_stated(batch)]


def _lines(codes: Collection[str], batches: Iterable[Batch]) -> QuerySet[Instruction]:
    """Return these batches' lines by which these brokers pay or are paid."""
    own = Q(party=ledger.BROKER, code__in=codes) | Q(kind=Kind.REPAYMENT, other__in=codes)
    return Instruction.objects.filter(own, batch__in=batches, state=State.ISSUED).select_related("batch")


def open_lines(broker: Broker) -> list[Instruction]:
    """Return the issued lines that a default counts: all that are unsent, and the debits in flight."""
    unsent = _unsent()
    sent = instructions.batches_in_flight().exclude(pk__in=[one.pk for one in unsent])
    debits = _lines([broker.code], sent).filter(party=ledger.BROKER, amount__lt=0)
    return [*debits, *_lines([broker.code], unsent)]


def presumed_again(broker: Broker) -> list[Batch]:
    """Return the latest batches that ask again for its failed advances, and are only presumed paid."""
    failed = Instruction.objects.filter(party=ledger.BROKER, code=broker.code, state=State.FAILED)
    again = Batch.objects.filter(repeats__in=failed.values("batch"), presumed=True, confirmed_at=None)
    lines = _lines([broker.code], again.exclude(sent_at=None)).filter(kind=Kind.ADVANCE)
    return list(Batch.objects.filter(pk__in=lines.values("batch"))[:_LATEST])


def loss_of(broker: Broker) -> int:
    """Return what the broker still owes the house, net of what is owed to it."""
    owing = (
        one for one in instructions.still_owed() if (one.party, one.code) == (ledger.BROKER, broker.code)
    )
    issued = (-one.amount if one.kind == Kind.REPAYMENT else one.amount for one in open_lines(broker))
    return max(-sum(one.amount for one in owing) - sum(issued), 0)


def foreseen(brokers: Iterable[Broker]) -> dict[str, Split]:
    """Return how these brokers' losses would be met if they were declared in default now, together."""
    return waterfall.meet_all({one.code: loss_of(one) for one in brokers}, fund.means(), fund.defaulters())


def propose_default(broker: Broker, user: User, reason: str, together: Iterable[Broker] = ()) -> Proposal:
    """Propose a default. The shares of brokers that default `together` meet no loss but their own."""
    codes = sorted({broker.code, *(one.code for one in together)})
    title = Message("Declare the default of broker %(broker)s", broker=listing(codes))
    return _propose(DECLARE, broker, title, user, reason, brokers=codes)


def declared_by(proposal: Proposal) -> list[Broker]:
    """Return the brokers that a proposal of default names."""
    return list(Broker.objects.filter(code__in=proposal.details["brokers"]).order_by("code"))


def default_basis(broker: Broker) -> list[str]:
    ClearingLock.take()
    if broker.code in (already := fund.defaulters()):
        raise Refused(Message("This broker is in default already."))
    return sorted(already)


def declare(broker: Broker, proposal: Proposal) -> None:
    """Declare the defaults that were approved, and keep with the proposal how each loss was met."""
    before, already, brokers = fund.means(), sorted(fund.defaulters()), declared_by(proposal)
    declare_all(brokers, proposal.decided_by, _unsent())
    steps = {one.broker.code: vars(defaults.borne(one)) for one in fund.defaults().filter(broker__in=brokers)}
    proposal.details = {**proposal.details, "splits": steps, "means": vars(before), "already": already}
    proposal.save(update_fields=["details"])


@transaction.atomic
def declare_all(brokers: Collection[Broker], user: User | None, unsent: Iterable[Batch]) -> None:
    """Put brokers in default, and cancel their lines in batches that have not gone out.

    The book's change then meets what they owe.
    """
    ClearingLock.take()
    for broker in brokers:
        if standing(broker) is None:
            suspend(broker, user)
        fund.suspensions().filter(broker=broker, defaulted_at=None).update(
            defaulted_at=timezone.now(), last_batch=instructions.last_batch()
        )
        decisions.withdraw(broker, DECLARE)
        record(user, gettext_noop("Declared a default"), broker)
    _withhold([one.code for one in brokers], unsent)


def _withhold(codes: Collection[str], unsent: Iterable[Batch]) -> None:
    """Cancel defaulters' lines in batches that have not gone out, so that they join the loss."""
    title = Message("Default of broker %(broker)s", broker=listing(sorted(codes)))
    with ledger.change(title, dates.statement_day()) as book:
        undone = []
        for batch, own in groupby(list(_lines(codes, unsent)), lambda line: line.batch):
            lines = batch.lines.filter(number__in=[line.number for line in own])
            undone += owed.take_back(batch, lines, State.CANCELLED)
            if not batch.lines.filter(state=State.ISSUED).exists():
                Batch.objects.filter(pk=batch.pk).update(stopped=True)
        book.also = owed.clients_of(undone)
        statements.take_in(book, statements.restatement(set(instructions.effect(undone).amounts)))


# Reinstating


def propose_reinstatement(broker: Broker, user: User, reason: str) -> Proposal:
    """Propose to end a suspension, or a default whose loss falls on nobody else any more."""
    title = Message("End the suspension of broker %(broker)s", broker=broker.code)
    return _propose(REINSTATE, broker, title, user, reason)


def owed_to_others(suspension: Suspension) -> int:
    """Return the part of a loss that the broker's own deposit and share did not meet."""
    borne = defaults.borne(suspension)
    return borne.loss - borne.deposit - borne.share


def reinstatement_basis(broker: Broker) -> list[int]:
    ClearingLock.take()
    if (suspension := standing(broker)) is None:
        raise Refused(Message("This broker is not suspended."))
    if left := owed_to_others(suspension):
        raise Refused(Message("%(amount)s rials of its loss must be recovered first.", amount=left))
    return [suspension.pk, bool(suspension.defaulted_at)]


def reinstate(broker: Broker, proposal: Proposal) -> None:
    """End the suspension, and tell the broker and its clients."""
    suspension = fund.suspensions().get(broker=broker)
    suspension.until = timezone.now()
    suspension.save(update_fields=["until"])
    default_letters.of_suspension(suspension)
    record(proposal.decided_by, gettext_noop("Ended a suspension"), broker)
