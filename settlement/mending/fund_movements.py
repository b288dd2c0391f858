"""Record money that was paid into or out of a deposit, a share or own capital, or that was recovered."""

from django.contrib.auth.models import User
from django.db import transaction
from django.utils.translation import gettext_noop

from settlement.book import dates, default_letters, defaults, fund, ledger
from settlement.book.balances import RIALS
from settlement.book.ledger import Memo, PostingLine
from settlement.models import Broker, ClearingLock, FundMovement
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.message import Message, Refused
from tahvil.money import LARGEST
from tahvil.persian.dates import Day
from tahvil.trail.chain import record

MOVE = "fund-movement"
Kind = FundMovement.Kind


def _title(movement: FundMovement) -> Message:
    code = movement.broker.code if movement.broker else ""
    titles = {
        Kind.DEPOSIT: Message("Deposit of broker %(broker)s", broker=code),
        Kind.SHARE: Message("Share of broker %(broker)s in the guarantee fund", broker=code),
        Kind.OWN_CAPITAL: Message("The house's own capital"),
        Kind.RECOVERY: Message("Recovered from broker %(broker)s", broker=code),
    }
    return titles[Kind(movement.kind)]


@transaction.atomic
def propose(kind: str, broker: Broker | None, amount: int, user: User, reason: str) -> Proposal:
    """Propose to record a payment into the house's account or, below zero, out of it."""
    if not reason.strip():
        raise Refused(Message("Give a reason."))
    if not 0 < abs(amount) <= LARGEST // 10**3 or (kind == Kind.RECOVERY and amount < 0):
        raise Refused(Message("The amount cannot be right."))
    if (broker is None) != (kind == Kind.OWN_CAPITAL):
        raise Refused(Message("Name a broker for a deposit or a share, and none for own capital."))
    same = FundMovement.objects.filter(kind=kind, broker=broker, amount=amount, posting=None)
    if any(decisions.pending(one) for one in same):
        raise Refused(Message("The same movement awaits approval already."))
    made = FundMovement.objects.create(kind=kind, broker=broker, amount=amount, reason=reason)
    return decisions.propose(MOVE, made, user, _title(made), reason)


def held(movement: FundMovement) -> int:
    """Return what the deposit, the share or the own capital of a movement holds now."""
    means = fund.means()
    if movement.broker is None:
        return means.own_capital
    return (means.deposits if movement.kind == Kind.DEPOSIT else means.shares).get(movement.broker.code, 0)


def basis(movement: FundMovement) -> list[str | int | None]:
    ClearingLock.take()
    suspension = fund.suspensions().filter(broker=movement.broker_id).first()
    if movement.kind == Kind.RECOVERY:
        loss = defaults.borne(suspension).loss if suspension else 0
        if movement.amount > loss:
            raise Refused(Message("Only %(amount)s rials are still to be recovered.", amount=loss))
    elif suspension and movement.amount < 0:
        raise Refused(Message("Nothing is paid back to a broker while it is suspended."))
    elif suspension and defaults.borne(suspension).loss:
        raise Refused(Message("This broker is in default. Record what it pays as a recovery."))
    elif held(movement) + movement.amount < 0:
        raise Refused(Message("Only %(amount)s rials are there to pay back.", amount=held(movement)))
    return [movement.kind, movement.broker_id, movement.amount]


def make(movement: FundMovement, proposal: Proposal) -> None:
    """Post a movement that was approved."""
    post(movement, dates.statement_day())
    after = {"amount": movement.amount}
    record(proposal.decided_by, gettext_noop("Recorded a movement of the fund"), movement, after=after)


def post(movement: FundMovement, day: Day) -> None:
    """Post a movement. A recovery goes to its broker's account, and from there back up the waterfall."""
    party, memo = movement.kind, Memo.DEPOSIT if movement.amount > 0 else Memo.WITHDRAWAL
    if movement.kind == Kind.RECOVERY:
        party, memo = ledger.BROKER, Memo.RECOVERED
    lines = [
        PostingLine(party, movement.broker.code if movement.broker else "", RIALS, memo, movement.amount),
        PostingLine(ledger.OUTSIDE, "", RIALS, memo, -movement.amount),
    ]
    posting = ledger.post(f"fund:{movement.pk}", _title(movement), lines, day)
    movement.posting = posting
    movement.save(update_fields=["posting"])
    if movement.kind == Kind.RECOVERY:
        default = fund.defaults().get(broker=movement.broker_id)
        for step in default.steps.filter(posting__gt=posting.pk):
            default_letters.of_step(step, defaults.borne(default))
