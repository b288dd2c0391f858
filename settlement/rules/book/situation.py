"""All that deciding on instructions needs to know."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from settlement.rules.book.owing import InFlight, Key, Owing


class BankAccount(NamedTuple):
    """A client's rials at its bank, or one holding at the depository, once all lines in flight are done."""

    held: int = 0  # less any shortfall
    physical: int = 0
    blocked: int = 0
    to_block: int = 0  # margin, covered calls and reservations
    counts_as_empty: bool = False  # two debits have failed since its last statement
    frozen: bool = False  # all of it should be blocked
    undecided: bool = False  # a block or a release has failed, and one the other way is still in flight


NO_ACCOUNT = BankAccount()


@dataclass(frozen=True)
class Situation:
    owing: Sequence[Owing]
    accounts: Mapping[Key, BankAccount]  # those to look at: every client in `owing`, and any other
    in_flight: Sequence[InFlight] = ()
    brokers: Mapping[str, str] = field(default_factory=dict)  # by client, its broker now
    debts: Mapping[str, Mapping[str, int]] = field(default_factory=dict)  # by client, then by broker
    secured: bool = False  # lines are confirmed, so delivery is against payment
    paused: Collection[int] = ()  # the expiries that are reversed and not yet judged again
    defaulters: Collection[str] = ()  # the brokers in default: what they failed to pay is not asked again
