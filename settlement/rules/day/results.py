"""What a closed day says. Amounts are signed as the client sees them."""

from dataclasses import dataclass
from typing import NamedTuple

from settlement.rules.day.inputs import Carry

# Where a day's price came from.
TRADED, STALE, ENTERED, FINAL, HALTED = "traded", "stale", "entered", "final", "halted"
CARRIED, COMPUTED = "carried", "computed"  # an untraded option's: its last traded price, or its value


class Margin(NamedTuple):
    initial: int = 0
    required: int = 0
    minimum: int = 0


class Quote(NamedTuple):
    """One symbol's day. Margins are for one contract; the band is the next day's."""

    symbol: str
    source: str
    price: int | None
    previous: int | None
    volume: int
    value: int
    open_interest: int
    auction_price: int | None = None
    auction_volume: int = 0
    band_low: int | None = None
    band_high: int | None = None
    underlying: int | None = None
    initial: int = 0
    required: int = 0
    minimum: int = 0
    coming_initial: int = 0  # a future's, from today's prices: in force after the spec's delay


class PositionLine(NamedTuple):
    """One client's day in one symbol. Short positions are negative."""

    symbol: str
    before: int
    bought: int
    sold: int
    position: int
    covered: int
    price: int
    mark: int
    premium: int
    broker_fee: int
    exchange_fee: int
    regulator_fee: int
    initial: int
    required: int
    minimum: int

    @classmethod
    def standing(
        cls,
        symbol: str,
        position: int = 0,
        covered: int = 0,
        price: int = 0,
        initial: int = 0,
        required: int = 0,
        minimum: int = 0,
    ) -> "PositionLine":
        """A position on a day when nothing moves it."""
        still = dict.fromkeys(
            ("bought", "sold", "mark", "premium", "broker_fee", "exchange_fee", "regulator_fee"), 0
        )
        margins = {"initial": initial, "required": required, "minimum": minimum}
        return cls(
            symbol, before=position, position=position, covered=covered, price=price, **still, **margins
        )

    @property
    def fees(self) -> int:
        return self.broker_fee + self.exchange_fee + self.regulator_fee


class DayAccount(NamedTuple):
    client: str
    broker: str
    opening: int  # the balance before this day's clearing
    mark: int
    premium: int
    fees: int
    balance: int
    initial: int
    required: int
    minimum: int
    call: int
    lines: list[PositionLine]


class Pledge(NamedTuple):
    """Certificates that back one symbol's covered calls."""

    client: str
    symbol: str
    asset: str
    certificates: int


class Finding(NamedTuple):
    """`value` broke `limit`. For the hours, both are seconds since Tehran's midnight."""

    kind: str
    symbol: str = ""
    client: str = ""
    trade: str = ""
    value: int = 0
    limit: int = 0


OFF_TICK, OUTSIDE_BAND, OUTSIDE_HOURS, TOO_LARGE = "off_tick", "outside_band", "outside_hours", "too_large"
SELF_TRADE, WHILE_HALTED, HALT = "self_trade", "while_halted", "halt"
OVER_LIMIT, OVER_CAP, COVER_CUT, NO_BALANCE = "over_limit", "over_cap", "cover_cut", "no_balance"
LATE_EXPIRY, ADDS_TO_CALL = "late_expiry", "adds_to_call"
NO_MARGIN, BARRED = "no_margin", "barred"  # found in the session, so no close gives them


class Fees(NamedTuple):
    brokers: dict[str, int]
    exchange: int
    regulator: int


@dataclass(frozen=True)
class Result:
    quotes: list[Quote]
    accounts: list[DayAccount]
    fees: Fees
    pledges: list[Pledge]
    findings: list[Finding]
    strikes: dict[str, list[int]]  # proposed, by month
    carry: Carry


from settlement.rules.day.results import DayAccount as Account  # noqa: E402, F401 (released name)
from settlement.rules.day.results import PositionLine as Line  # noqa: E402, F401 (released name)
