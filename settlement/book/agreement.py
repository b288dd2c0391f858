"""How the book stands with the parties outside it: each bank, the depository, and each broker."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from settlement.book import balances, breaks, instructions, stated
from settlement.book.balances import NOTHING, RIALS, Key
from settlement.files import kinds
from settlement.models import Break, Client, Instruction
from settlement.rules.book.owing import BROKER, Owing, clients_gains


@dataclass
class Totals:
    """One bank's accounts, or one asset's holdings: book = stated + since + in flight + owed − breaks."""

    accounts: int = 0
    book: int = 0  # what it should hold once everything is done
    stated: int = 0  # by each account's latest statement
    in_flight: int = 0
    owed: int = 0  # and not yet instructed
    breaks: list[Break] = field(default_factory=list)

    @property
    def broken(self) -> int:
        return sum(one.amount for one in self.breaks)

    @property
    def since(self) -> int:
        """What has been carried out since the statements, or is presumed to be."""
        return self.book - self.stated - self.in_flight - self.owed + self.broken


def by_keeper() -> tuple[dict[str, Totals], dict[str, Totals]]:
    """Return the totals of each bank, by its code in clients' Shebas, and of each asset at the depository."""
    book, found = balances.read(), {(one.client, one.asset): one for one in breaks.standing()}
    flying = clients_gains(line for _, line in instructions.in_flight())
    owed = clients_gains(instructions.still_owed())
    keys, figures = {*book, *found, *flying, *owed}, dict[Key, int]()
    for kind in (kinds.CASH, kinds.HOLDINGS):
        for said in stated.latest(stated.of_kind(keys, kind), stated.standing(kind)):
            figures |= {key: said.rows.get(key, NOTHING).amount for key in said.keys}
    bank_of = {code: iban[4:7] for code, iban in Client.objects.exclude(iban="").values_list("code", "iban")}
    banks, assets = defaultdict[str, Totals](Totals), defaultdict[str, Totals](Totals)
    for key in sorted(keys):
        client, asset = key
        totals = banks[bank_of.get(client, "")] if asset == RIALS else assets[asset]
        totals.accounts += 1
        totals.book += book.get(key, NOTHING).outside
        totals.stated += figures[key]
        totals.in_flight += flying[key]
        totals.owed += owed[key]
        if key in found:
            totals.breaks.append(found[key])
    return dict(sorted(banks.items())), dict(sorted(assets.items()))


@dataclass
class BrokersAccount:
    """What is open between a broker and the house. Each line's amount is what the broker gains by it."""

    in_flight: list[Owing] = field(default_factory=list)
    owed: list[Owing] = field(default_factory=list)

    @property
    def net(self) -> int:
        """What the house owes the broker or, below zero, the broker owes the house."""
        return sum(line.brokers_gain for line in (*self.in_flight, *self.owed))

    @property
    def owes(self) -> int:
        return max(-self.net, 0)

    @property
    def is_owed(self) -> int:
        return max(self.net, 0)


def brokers() -> dict[str, BrokersAccount]:
    """Return, by broker code, the accounts in which anything is open. Any other broker's is empty."""
    found: dict[str, BrokersAccount] = defaultdict(BrokersAccount)
    for _, line in instructions.in_flight():
        if line.party == BROKER or line.kind == instructions.Kind.REPAYMENT:
            found[line.code if line.party == BROKER else line.other].in_flight.append(line)
    for line in instructions.still_owed():
        if line.party == BROKER:
            found[line.code].owed.append(line)
    return found


def failing() -> Counter[tuple[str, str]]:
    """Return, by party and code, the debits in flight that follow one which failed."""
    again = instructions.unconfirmed().exclude(repeats=None)
    failed = Instruction.objects.filter(batch__in=again.values("repeats"), state=instructions.State.FAILED)
    unpaid = set(failed.filter(asset=RIALS, amount__lt=0).values_list("party", "code"))
    found: Counter[tuple[str, str]] = Counter()
    for line in (
        instructions.owing_of(instructions.not_included(None).filter(batch__in=again, asset=RIALS))
        if unpaid
        else ()
    ):
        if line.amount < 0 and (line.party, line.code) in unpaid:
            found[line.party, line.code] -= line.amount
    return found
