"""What a client has, all in one value."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field

from settlement.book import balances, breaks, dates, owed, positions, reservations, restrictions
from settlement.book.balances import RIALS
from settlement.rules.day.accounts import margin_call
from settlement.rules.day.results import PositionLine


@dataclass
class Asset:
    held: int = 0
    physical: int = 0
    blocked: int = 0  # for covered calls
    reserved: int = 0  # by expiries
    missing: int = 0  # the depository states this much less
    frozen: bool = False  # all of it is blocked

    @property
    def free(self) -> int:
        if self.frozen:
            return 0
        return max(self.held - self.missing - self.blocked - self.reserved, 0)


@dataclass
class BookAccount:
    balance: int = 0  # below zero: a debt, or an overdraft
    debt: int = 0  # to its broker
    reserved: int = 0  # by expiries
    committed: int = 0  # the net debit of results whose approval is late
    positions: list[PositionLine] = field(default_factory=list)
    holdings: dict[str, Asset] = field(default_factory=dict)
    withheld: int = 0  # the price of what it has yet to deliver
    missing: int = 0  # the bank states this much less
    frozen: bool = False  # all of it is blocked

    @property
    def funds(self) -> int:
        """What of its balance counts towards margin."""
        return self.balance - self.committed - self.withheld - self.missing

    @property
    def initial(self) -> int:
        return sum(line.initial for line in self.positions)

    @property
    def required(self) -> int:
        return sum(line.required for line in self.positions)

    @property
    def minimum(self) -> int:
        return sum(line.minimum for line in self.positions)

    @property
    def free(self) -> int:
        if self.frozen:
            return 0
        return max(self.balance - self.withheld - self.missing - self.required - self.reserved, 0)

    @property
    def shortfall(self) -> int:
        """What is still needed to meet a margin call."""
        return max(self.required - self.funds, 0)

    @property
    def call(self) -> int:
        """What a margin call would ask for now."""
        return margin_call(self.funds, self.required, self.minimum)


def of(clients: Collection[str] | None = None) -> dict[str, BookAccount]:
    """By client code, for these clients or for all. One that has nothing gets an empty account."""
    found: dict[str, BookAccount] = defaultdict(BookAccount)
    within = positions.sources()
    for client, lines in positions.held(clients, within).items():
        found[client].positions = sorted(lines)
    reserved, blocked = reservations.reserved(clients), positions.pledged(clients, within)
    missing, withheld, frozen = breaks.shortfalls(), owed.withheld(), restrictions.frozen()
    for (client, asset), held in sorted(balances.read(clients).items()):
        account = found[client]
        account.frozen = client in frozen
        if asset == RIALS:
            account.balance, account.debt, account.reserved = held.amount, held.debt, reserved[client, asset]
            account.missing, account.withheld = missing[client, asset], withheld[client, asset]
        elif held.amount or held.physical:
            account.holdings[asset] = Asset(
                held=held.amount,
                physical=held.physical,
                blocked=blocked[client, asset],
                reserved=reserved[client, asset],
                missing=missing[client, asset],
                frozen=account.frozen,
            )
    if closed := dates.last_closed():
        for client, debit in reservations.committed(clients, before=closed).items():
            found[client].committed = debit
    return found


from settlement.book.accounts import BookAccount as Account  # noqa: E402, F401 (released name)
