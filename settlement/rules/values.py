"""What the book, a day and an expiry all speak of. Rows are named tuples, because there may be a million."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any, NamedTuple, TypeVar

from tahvil.message import Message

LONG, SHORT = "long", "short"
CALL, PUT = "C", "P"
RIALS = "IRR"  # where a holding names its asset
Row = TypeVar("Row", bound=tuple[Any, ...])


class InvariantBroken(Exception):
    pass


def as_rows(row_type: type[Row], values: Iterable[Iterable[Any]]) -> list[Row]:
    """Make a named tuple of each row, whose values are in the order of its fields."""
    return list(map(row_type._make, values))  # type: ignore[attr-defined]


class Client(NamedTuple):
    code: str
    broker: str
    vat_registered: bool = False
    transfer_barred: bool = False


class Lot(NamedTuple):
    client: str
    symbol: str
    side: str
    quantity: int
    opened_at: datetime


class Holding(NamedTuple):
    client: str
    asset: str
    quantity: int
    physical: int = 0
    supervising_broker: str = ""  # empty: the client's own
    storage_fee: int = 0
    pledged: int = 0


class Cash(NamedTuple):
    client: str
    balance: int
    blocked_margin: int = 0


class Price(NamedTuple):
    asset: str
    close: int
    volume: int


def gap(symbol: str, long: int, short: int) -> Message | None:
    if long == short:
        return None
    return Message(
        "%(symbol)s does not balance: %(long)s long and %(short)s short, a gap of %(gap)s.",
        symbol=symbol,
        long=long,
        short=short,
        gap=abs(long - short),
    )


class Pool(NamedTuple):
    """The free certificates of one shareholder code that is listed under several client codes."""

    clients: tuple[str, ...]
    asset: str
    certificates: int
