"""Keep each default's loss met. `ledger.change` asks here before it instructs anything."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from typing import NamedTuple

from settlement.book import default_letters, fund
from settlement.models import Debt, DefaultStep, Entry, Posting, Suspension
from settlement.rules.book import waterfall
from settlement.rules.book.instructing import Plan
from settlement.rules.book.owing import BROKER, InFlight, Owing
from settlement.rules.book.situation import Situation
from settlement.rules.book.waterfall import DefaulterAccount, Split
from tahvil.message import Message


class Step(NamedTuple):
    """A loss to meet or, below zero, a recovery to give back."""

    default: Suspension
    split: Split

    @property
    def title(self) -> Message:
        if self.split.loss > 0:
            return Message("The loss of broker %(broker)s is met", broker=self.default.broker.code)
        return Message("A recovery from broker %(broker)s", broker=self.default.broker.code)

    def entries(self) -> Iterator[tuple[str, str, str, str, int]]:
        """Yield its posting's lines. What is uncovered has none: the broker still owes it."""
        code, split = self.default.broker.code, self.split
        memo = Entry.Memo.LOSS_MET if split.loss > 0 else Entry.Memo.LOSS_RETURNED
        for party, whose, amount in (
            (BROKER, code, split.met),
            (fund.DEPOSIT, code, -split.deposit),
            (fund.SHARE, code, -split.share),
            (fund.CAPITAL, "", -split.own_capital),
            *((fund.SHARE, other, -part) for other, part in split.others.items()),
        ):
            yield party, whose, Entry.RIALS, memo.value, amount

    def keep(self, posting: Posting) -> None:
        """Store it once it is posted. A new loss gets its letters."""
        kept = DefaultStep.objects.create(suspension=self.default, posting=posting, parts=asdict(self.split))
        if self.split.loss > 0:
            default_letters.of_step(kept, borne(self.default))


def borne(default: Suspension) -> Split:
    """Return who bears a default's loss now, after all that has been recovered."""
    return waterfall.total(step.split for step in default.steps.all())


def debts_met() -> Counter[str]:
    """Return, by client, how much of its debt to brokers in default has been met by the waterfall."""
    found = Counter[str]()
    for default in fund.defaults():
        left = borne(default).met
        for client, debt in Debt.objects.filter(broker=default.broker.code).values_list("client", "amount"):
            part = min(debt, left)
            found[client] += part
            left -= part
    return found


def account(
    default: Suspension, owing: Iterable[Owing], in_flight: Sequence[InFlight], asking: bool = False
) -> DefaulterAccount:
    """Return how a defaulter stands. `asking` says that a new advance is about to be in flight.

    A debit that was in flight at the default counts as unpaid. If it is paid after all, that is a recovery.
    """
    own = BROKER, default.broker.code
    debits = [one for one in in_flight if (one.line.party, one.line.code) == own and one.line.amount < 0]
    net = sum(one.amount for one in owing if (one.party, one.code) == own)
    net += sum(line.amount for batch, line in debits if batch <= default.last_batch)
    return DefaulterAccount(
        net, borne(default), asking or any(one.batch > default.last_batch for one in debits)
    )


def due(situation: Situation, plan: Plan) -> list[Step]:
    """Return the steps that must be posted before a plan is carried out."""
    if not situation.defaulters:
        return []
    standing = {one.broker.code: one for one in fund.defaults()}
    to_brokers = [one for one in plan.lines if one.party == BROKER]
    owing = [*plan.still_owed, *(one for one in to_brokers if one.amount > 0)]
    asked = {one.code for one in to_brokers if one.amount < 0 and situation.secured}
    accounts = {
        code: account(one, owing, situation.in_flight, code in asked) for code, one in standing.items()
    }
    return [Step(standing[code], split) for code, split in waterfall.steps(accounts, fund.means()).items()]
