"""What these routes take and give. Money is whole rials, and days are Jalali, such as 1403/07/01."""

from datetime import datetime
from typing import Annotated, Any, Literal

from ninja import Field, Schema
from pydantic import BeforeValidator, ConfigDict, StrictInt

from settlement.api.schemas import ProblemOut
from tahvil.money import LARGEST
from tahvil.persian import text
from tahvil.persian.dates import format_day

DayOut = Annotated[str, BeforeValidator(lambda day: day if isinstance(day, str) else format_day(day))]
Code = Annotated[
    str,
    Field(max_length=40),
    BeforeValidator(lambda code: text.code(code) if isinstance(code, str) else code),
]
Count = Annotated[StrictInt, Field(gt=0, le=LARGEST)]


class Strict(Schema):
    model_config = ConfigDict(extra="forbid")


class HoldingOut(Schema):
    asset: str
    held: int = Field(description="In certificates, fund units or kilograms.")
    physical: int = Field(description="Whole units lodged at a vault.")
    blocked: int = Field(description="For covered calls.")
    reserved: int = Field(description="By expiries that are not final.")
    free: int


class BalanceOut(Schema):
    client: str
    name: str
    balance: int = Field(description="Below zero, a debt to you or an overdraft.")
    debt: int = Field(description="What the client owes you.")
    required: int = Field(description="Required margin.")
    minimum: int = Field(description="Minimum margin.")
    reserved: int = Field(description="By expiries that are not final.")
    free: int = Field(
        description="The balance, less required margin and what is reserved; never below zero. "
        "Zero for a frozen client."
    )
    holdings: list[HoldingOut]


class PositionOut(Schema):
    client: str
    symbol: str
    position: int = Field(description="Below zero, short.")
    covered: int = Field(description="Short calls that blocked holdings back.")
    price: int
    required: int
    minimum: int


class LiveOut(Schema):
    client: str
    as_of: datetime | None = Field(
        description="When the latest trades or prices came. Null outside a session."
    )
    balance: int
    initial: int = Field(description="Initial margin.")
    required: int = Field(description="Required margin.")
    minimum: int = Field(description="Minimum margin.")
    call: int = Field(description="What a margin call would ask for now.")
    restriction: Literal["close_only", "frozen"] | None = Field(description="Then it may not open positions.")
    positions: list[PositionOut]


class ProgressOut(Schema):
    symbol: str
    ordered: int = Field(description="The contracts on its close-out list before its first forced trade.")
    closed: int = Field(description="By forced trades.")
    remaining: int = Field(description="On the list now.")


class LotOut(Schema):
    symbol: str
    side: Literal["long", "short"]
    quantity: int
    opened_at: datetime


class MarginCallOut(Schema):
    id: int
    client: str
    day: DayOut
    amount: int = Field(description="As it was called.")
    due_at: datetime
    state: Literal["open", "overdue", "met", "lapsed", "cancelled"]
    document: int = Field(description="Its letter's id.")
    shortfall: int = Field(0, description="What would meet it now.")
    close_out: list[LotOut] = Field([], description="Just enough contracts for their closing to meet it.")
    progress: list[ProgressOut] = Field([], description="Its forced trades against that list.")


class CoverOut(Schema):
    client: str
    symbol: str
    short: int = Field(description="At the last close.")
    covered: int = Field(description="At the last close.")
    asked: int = Field(description="For the next close.")


class CoverIn(Strict):
    client: Code
    symbol: Code
    contracts: Count
    release: bool = Field(False, description="Release so many, instead of blocking them.")
    sold_today: bool = Field(False, description="They were sold today, and the trade is not loaded yet.")


class CoverTaken(Schema):
    id: int
    day: DayOut = Field(description="It counts from this day's close.")


class RepaymentIn(Strict):
    client: Code
    amount: Count


class LotsTransferIn(Strict):
    client: Code
    to_client: Code = Field(description="Another code of the same person.")
    symbol: Code
    quantity: Count


class ClientTransferIn(Strict):
    client: Code
    to_broker: Code


class Reason(Strict):
    reason: str = Field(max_length=2000)


class TransferOut(Schema):
    id: int
    client: str = Field(alias="source.code")
    to_client: str | None = Field(None, alias="target.code", description="Null if the whole client moves.")
    from_broker: str = Field(alias="from_broker.code")
    to_broker: str = Field(alias="to_broker.code")
    symbol: str
    quantity: int
    state: Literal["asked", "agreed", "approved", "declined"]
    answer: str = Field(description="Why it was declined.")
    day: DayOut | None = Field(description="The day on which it takes effect.")


class StatementFor(Schema):
    first: str = Field(description="The period's first day, such as 1403/07/01.", max_length=20)
    last: str = Field(description="Its last day.", max_length=20)
    client: Code | None = Field(None, description="Without one, your own statement.")


class StatementLineOut(Schema):
    day: DayOut
    posting: int = Field(description="Its id in the ledger; 0 for a client's move between brokers.")
    title: ProblemOut
    memo: str = Field(description="Such as deposit, mark, premium, value or broker_fee.")
    amount: int
    balance: int = Field(description="After this line.")


class ItemOut(Schema):
    day: DayOut
    posting: int
    client: str
    kind: Literal["trade", "mark", "match", "storage", "entry"]
    description: str
    symbol: str
    trade: str = Field(description="The trade's number, if it is one.")
    at: datetime | None
    quantity: int | None
    price: int | None
    amounts: dict[str, int] = Field(description="By memo. A posting's items add up to its lines.")


class AccountOut(Schema):
    kind: Literal["cash", "holding", "physical", "clients", "own", "debt", "advances"]
    asset: str = Field(description="IRR, or an asset's symbol.")
    opening: int
    closing: int
    lines: list[StatementLineOut]


class ClientLineOut(Schema):
    client: str
    opening: int
    credits: int
    debits: int
    closing: int


class StatementOut(Schema):
    first: DayOut
    last: DayOut
    accounts: list[AccountOut]
    debts: AccountOut | None = Field(description="Your advances and their repayment. A debt is below zero.")
    clients: list[ClientLineOut] = Field(description="On your own statement, each client's rials.")


class DayTotalsOut(Schema):
    day: DayOut
    clients: int = 0
    net: int = Field(0, description="What the day's clearing brought your clients.")
    required: int = 0


class ArchiveIn(Strict):
    expiry: Code | None = None
    day: str | None = Field(None, max_length=20, description="A closed trading day. Give this or `expiry`.")


class ArchiveOut(Schema):
    id: int
    name: str
    state: Literal["packing", "ready", "failed"]
    letters: int
    packed: int
    size: int = Field(description="In bytes, once it is ready.")


class EventOut(Schema):
    cursor: int = Field(alias="place")
    kind: str
    at: datetime = Field(alias="created_at")
    client: str | None = Field(description="The client that was told; null if you were.")
    text: str = Field(description="In Persian, as the site shows it.")
    facts: dict[str, Any] = Field(description="By kind: such as expiry, document, amount, day and deadline.")

    @staticmethod
    def resolve_client(event: Any) -> str | None:
        return event.client or None


class Events(Schema):
    items: list[EventOut]
    cursor: int = Field(description="Send it with the next poll.")
    more: bool = Field(description="Poll again at once.")
