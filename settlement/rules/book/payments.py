"""Which payments go now: each party's net, brokers' advances, and their repayment."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from settlement.rules.book.owing import ADVANCE, BROKER, CLIENT, PAYMENT, REPAYMENT, Owing, netted
from settlement.rules.book.situation import NO_ACCOUNT, BankAccount, Situation
from settlement.rules.values import RIALS


class DebtChange(NamedTuple):
    """A broker's advance for a client or, below zero, its repayment. It is posted."""

    client: str
    broker: str
    amount: int


@dataclass
class Payments:
    now: list[Owing] = field(default_factory=list)
    later: list[Owing] = field(default_factory=list)
    debts: list[DebtChange] = field(default_factory=list)


def payment(party: str, code: str, amount: int) -> Owing:
    return Owing(PAYMENT, party, code, "", RIALS, amount)


def plan(owing: Iterable[Owing], situation: Situation) -> Payments:
    """Decide on the rials that are owed, other than prices that are held back.

    Nothing is paid to a party while a debit on it is in flight, and never more than its net.
    A broker in default is asked once for each new advance. Whatever else it owes stays owed.
    """
    nets: Counter[tuple[str, str]] = Counter()
    advances: list[Owing] = []
    defaulted: list[Owing] = []  # the failed advances of brokers in default
    unpaid: dict[str, dict[str, int]] = defaultdict(dict)
    for one in owing:
        if one.kind == ADVANCE:
            (defaulted if one.code in situation.defaulters else advances).append(one)
        elif one.kind == REPAYMENT:
            unpaid[one.code][one.other] = -one.amount
        else:
            nets[one.party, one.code] += one.amount
    debited = {
        (line.party, line.code) for _, line in situation.in_flight if line.asset == RIALS and line.amount < 0
    }

    made, repayments = Payments(), list[Owing]()
    for client in sorted({code for party, code in nets if party == CLIENT} | {*unpaid, *situation.debts}):
        account = situation.accounts.get((client, RIALS), NO_ACCOUNT)
        if advance := _beyond(account, nets[CLIENT, client]):
            broker = situation.brokers[client]
            advances.append(Owing(ADVANCE, BROKER, broker, client, RIALS, -advance))
            made.debts.append(DebtChange(client, broker, advance))
            nets[CLIENT, client] += advance
        if client in unpaid or client in situation.debts:
            spare, debts = _spare(account, nets[CLIENT, client]), situation.debts.get(client, {})
            repayments += _repay(client, spare, unpaid.get(client, {}), debts, made.debts)

    advances = netted(advances)
    owes = debited | {key for key, net in nets.items() if net < 0}
    owes |= {(BROKER, one.code) for one in advances if one.again or situation.secured}
    in_default = {(BROKER, code) for code in situation.defaulters}
    owes |= in_default
    repaid: Counter[tuple[str, str]] = Counter()
    for one in repayments:
        if (BROKER, one.other) in owes or nets[CLIENT, one.code] > 0:  # so it joins the two parties' nets
            nets[CLIENT, one.code] += one.amount
            nets[BROKER, one.other] -= one.amount
            repaid[one.other, one.code] -= one.amount
        else:
            made.now.append(one)

    made.later += _set_off(defaulted, nets, repaid)
    advances = _set_off(advances, nets, repaid)
    made.now += advances
    if situation.secured:
        debited |= {(BROKER, one.code) for one in advances}
    for (party, code), net in sorted(nets.items()):
        if (net > 0 and (party, code) in debited) or (net < 0 and (party, code) in in_default):
            made.later.append(payment(party, code, net))
        elif net:
            made.now.append(payment(party, code, net))
    return made


def _beyond(account: BankAccount, net: int) -> int:
    """Return the part of a debit that the account cannot pay. An overdraft is the bank's, and stays so."""
    funds = 0 if account.counts_as_empty else max(account.held, 0)
    return max(-net - funds, 0)


def _spare(account: BankAccount, net: int) -> int:
    """Return what the account has left for its debts, after its net."""
    held = min(account.held, 0) if account.counts_as_empty else account.held
    return max(held + net, 0)


def _repay(
    client: str, spare: int, unpaid: Mapping[str, int], debts: Mapping[str, int], changes: list[DebtChange]
) -> list[Owing]:
    """Share a client's spare money among the brokers that it owes, and add the debts' `changes`.

    `unpaid` are repayments that were posted and then failed. What of one it can no longer pay becomes a
    debt again, to the same broker.
    """
    lines = []
    for broker in sorted({*unpaid, *debts}):
        posted = unpaid.get(broker, 0)
        paid = min(posted + debts.get(broker, 0), spare)
        spare -= paid
        if paid != posted:
            changes.append(DebtChange(client, broker, posted - paid))
        if paid:
            lines.append(Owing(REPAYMENT, CLIENT, client, broker, RIALS, -paid))
    return lines


def _set_off(
    advances: list[Owing], nets: Counter[tuple[str, str]], repaid: Mapping[tuple[str, str], int]
) -> list[Owing]:
    """Take what each broker is owed out of `nets`, to meet its failed advances. Return what is left of them.

    What a client has just `repaid` goes to that client's own advance first.
    """
    left = {(one.code, one.other): -one.amount for one in advances}
    failed = sorted((one.code, one.other) for one in advances if one.again)
    for limits in (repaid, left):
        for broker, client in failed:
            met = min(max(nets[BROKER, broker], 0), left[broker, client], limits.get((broker, client), 0))
            nets[BROKER, broker] -= met
            left[broker, client] -= met
    return [one._replace(amount=-left[one.code, one.other]) for one in advances if left[one.code, one.other]]
