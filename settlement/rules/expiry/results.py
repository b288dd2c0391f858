"""What an expiry comes to. Only whole numbers and text, so a result is its own JSON."""

from typing import NamedTuple

DELIVERED, SHORT_DEFAULT, LONG_DEFAULT, BOTH_DEFAULT = (
    "delivered",
    "short_default",
    "long_default",
    "both_default",
)
LATE, NO_POSITION, OUT_OF_THE_MONEY = "late", "no_position", "out_of_the_money"


class Rejection(NamedTuple):
    client: str
    symbol: str
    reason: str
    quantity: int
    submitted_at: str  # ISO 8601


class Match(NamedTuple):
    symbol: str
    long: str
    short: str
    quantity: int
    outcome: str


class Transfer(NamedTuple):
    asset: str
    seller: str
    buyer: str
    certificates: int
    physical: int


class Means(NamedTuple):
    """What a client could cover with on one day."""

    certificates: int = 0  # that count
    physical: int = 0
    pledged: int = 0  # these two do not count
    with_another_broker: int = 0
    balance: int = 0
    blocked_margin: int = 0
    barred: bool = False
    unregistered: bool = False  # for VAT


class Stake(NamedTuple):
    """A client's position in one symbol, and how far it went."""

    symbol: str
    side: str
    position: int
    requested: int  # by the request that stood
    due: int = 0  # contracts exercised or assigned; all of a future's
    first_day: int = 0  # covered on the first day
    kept: int = 0  # of those, still covered on the second
    second_day: int = 0  # newly covered on the second

    @property
    def covered(self) -> int:
        return self.kept + self.second_day

    @property
    def uncovered(self) -> int:
        return self.due - self.covered


class Leg(NamedTuple):
    """One side of a match, without its counterparty. Amounts are changes to this client's cash."""

    symbol: str
    side: str
    quantity: int
    outcome: str
    value: int  # paid or received for the asset
    vat: int
    cash_settlement: int
    damages: int
    broker_fee: int
    exchange_fee: int

    @property
    def fees(self) -> int:
        return self.broker_fee + self.exchange_fee

    @property
    def net(self) -> int:
        return (
            self.value + self.vat + self.cash_settlement + self.damages + self.broker_fee + self.exchange_fee
        )


class Move(NamedTuple):
    """The change in one client's holding of one asset, and the storage it pays for what it gave."""

    asset: str
    certificates: int
    physical: int
    storage: int


class ExpiryAccount(NamedTuple):
    """One client's whole result. It names no other client."""

    client: str
    broker: str
    cash: int  # the net change, after all fees
    asset: int
    physical: int
    debt: int  # what it owes beyond its balance, which falls on its broker
    means: Means
    second_means: Means | None
    stakes: list[Stake]
    legs: list[Leg]
    moves: list[Move]
    rejections: list[Rejection]


class Fees(NamedTuple):
    exchange: int
    brokers: int
    storage: int


class Result(NamedTuple):
    reference_price: int
    matches: list[Match]
    rejected: list[Rejection]
    transfers: list[Transfer]
    accounts: list[ExpiryAccount]
    fees: Fees


from settlement.rules.expiry.results import ExpiryAccount as Account  # noqa: E402, F401 (released name)
