"""What a party is owed or owes, as values, and how such amounts net."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

CLIENT, BROKER = "client", "broker"
PAYMENT, ADVANCE, REPAYMENT = "payment", "advance", "repayment"
TRANSFER, PHYSICAL, BLOCK, RELEASE = "transfer", "physical", "block", "release"
DELIVERIES, LEVELS = (TRANSFER, PHYSICAL), (BLOCK, RELEASE)

Key = tuple[str, str]  # a client, and RIALS or an asset
PartyKey = tuple[str, str, str]  # a party, its code, and RIALS or an asset


class Owing(NamedTuple):
    """One movement that a bank, the depository or a warehouse has to make."""

    kind: str
    party: str
    code: str
    other: str  # the client that an advance is for, the broker that is repaid, or who receives the asset
    asset: str
    amount: int  # what the party gains; of a block or a release, its size
    delivery: int = 0  # the id of a transfer's expiry. On a payment it marks a price that is held back
    again: bool = False  # it was instructed before, and not carried out
    awaits: int | None = None  # a transfer waits for its buyer's debits up to this batch. None: not yet known

    @property
    def payer(self) -> str | None:
        """The client whose money this collects, from its account or from its broker."""
        if self.kind == ADVANCE:
            return self.other
        if self.party == CLIENT and self.kind in (PAYMENT, REPAYMENT) and self.amount < 0:
            return self.code
        return None

    @property
    def brokers_gain(self) -> int:
        """What the broker that it names gains by it."""
        return -self.amount if self.kind == REPAYMENT else self.amount

    def turned(self) -> "Owing":
        """The same transfer, written from the other client's side."""
        return self._replace(code=self.other, other=self.code, amount=-self.amount)


class InFlight(NamedTuple):
    """A line that is issued and not confirmed."""

    batch: int
    line: Owing


def netted(owing: Iterable[Owing]) -> list[Owing]:
    """Add up what is owed under each heading, and drop what comes to nothing.

    Transfers net only between the same two clients in one expiry, and come out from the giver's side.
    """
    sums: dict[tuple[str, str, str, str, str, int], Owing] = {}
    for one in owing:
        if one.kind in DELIVERIES and one.code > one.other:
            one = one.turned()
        heading = one.kind, one.party, one.code, one.other, one.asset, one.delivery
        if earlier := sums.get(heading):
            one = one._replace(
                amount=earlier.amount + one.amount, again=earlier.again or one.again, awaits=None
            )
        sums[heading] = one
    left = (one for one in sums.values() if one.amount)
    return [one.turned() if one.kind in DELIVERIES and one.amount > 0 else one for one in left]


def _sides(one: Owing) -> Iterator[tuple[PartyKey, int]]:
    yield (one.party, one.code, one.asset), one.amount
    if one.kind in DELIVERIES:
        yield (CLIENT, one.other, one.asset), -one.amount
    elif one.kind == REPAYMENT:
        yield (BROKER, one.other, one.asset), -one.amount


def gains(owing: Iterable[Owing], physical: bool = False) -> Counter[PartyKey]:
    """Return what each party gains by these movements: rials and certificates, or else `physical` units."""
    found: Counter[PartyKey] = Counter()
    for one in owing:
        if one.kind not in LEVELS and (one.kind == PHYSICAL) == physical:
            for key, amount in _sides(one):
                found[key] += amount
    return found


def clients_gains(owing: Iterable[Owing], physical: bool = False) -> Counter[Key]:
    """Return `gains` for clients alone."""
    every = gains(owing, physical).items()
    return Counter({(code, asset): amount for (party, code, asset), amount in every if party == CLIENT})


def levels(owing: Iterable[Owing]) -> Counter[Key]:
    """Return how much more is blocked after these lines."""
    found: Counter[Key] = Counter()
    for one in owing:
        if one.kind in LEVELS:
            found[one.code, one.asset] += one.amount if one.kind == BLOCK else -one.amount
    return found
