"""The rows of the old system's files, and what is checked in each."""

from collections.abc import Callable
from datetime import datetime
from typing import Any, NamedTuple

from settlement.files import kinds
from settlement.files.known import Known
from tahvil.message import Message
from tahvil.persian.dates import Day
from tahvil.tables.reader import Table


class OldAccount(NamedTuple):
    """None is a figure that the file does not give. The last four are for moving in."""

    client: str
    balance: int | None
    required: int | None
    blocked_margin: int | None
    debt: int | None
    call: int | None
    call_due: datetime | None


class OldPosition(NamedTuple):
    client: str
    symbol: str
    position: int


class OldPrice(NamedTuple):
    symbol: str
    close: int
    last_traded: Day | None
    initial_margin: int | None


def _accounts(table: Table, known: Known) -> None:
    table.refuse_repeats("client")
    if table.headings and not {"balance", "required"} & table.headings.keys():
        table.refuse(Message("There is nothing to compare. Give the balance, the required margin, or both."))


KINDS: dict[str, tuple[Any, Callable[[Table, Known], None]]] = {
    kinds.OLD_ACCOUNTS: (OldAccount, _accounts),
    kinds.OLD_POSITIONS: (OldPosition, lambda table, known: table.refuse_repeats("client", "symbol")),
    kinds.OLD_PRICES: (OldPrice, lambda table, known: table.refuse_repeats("symbol")),
}
