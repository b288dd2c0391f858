"""What the book hands to a day's close."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from settlement.rules.values import Lot, Pool


class Waiting(NamedTuple):
    """A position past its last trading day, whose expiry is not final. It keeps its last close's margin."""

    client: str
    symbol: str
    position: int
    covered: int
    price: int
    initial: int
    required: int
    minimum: int


class Handover(NamedTuple):
    """An approved position transfer."""

    source: str
    target: str
    symbol: str
    quantity: int


@dataclass(frozen=True)
class Opening:
    balances: Mapping[str, int] = field(default_factory=dict)  # of the day's clients, after its statement
    committed: Mapping[str, int] = field(default_factory=dict)  # net debits that await a late approval
    waiting: Sequence[Waiting] = ()
    overdue: Sequence[str] = ()  # the waiting symbols whose expiry should be final by now
    lots: Mapping[str, Sequence[Lot]] = field(default_factory=dict)  # by symbol, in place of the carry's
    handovers: Sequence[Handover] = ()
    persons: Sequence[Sequence[str]] = ()  # the client codes of each person with several
    pools: Sequence[Pool] = ()
    called: Mapping[str, datetime] = field(default_factory=dict)  # when each unmet margin call was due
