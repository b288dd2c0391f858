"""What the API takes and gives. Money is whole rials; instants are ISO 8601 with their offset."""

from datetime import datetime
from typing import Annotated, Any, Literal

from ninja import Field, Schema
from pydantic import ConfigDict, StrictInt

from settlement.api_base.schemas import JobOut, ProblemOut, Refusal, UploadDetail, UploadOut, told  # noqa: F401

MOST_REQUESTS = 5000


class Identity(Schema):
    broker: str
    name: str
    token: str = Field(description="The token's name.")
    now: datetime = Field(description="The server's clock, which decides whether a request is in time.")


class ExpiryOut(Schema):
    code: str
    product: str
    last_trading_day: str = Field(description="Jalali, such as 1402/08/21.")
    state: Literal["listed", "open", "closed", "noticed", "final"]


class ExpiryDetail(ExpiryOut):
    symbols: list[str]
    deadlines: dict[str, datetime]
    takes: list[str] = Field(description="The kinds of file that it takes from a broker now.")
    reference_price: int | None = Field(description="Once notices are out.")
    acknowledged_at: datetime | None


class RequestIn(Schema):
    model_config = ConfigDict(extra="forbid")  # a `submitted_at` must not look as if it had been taken

    client: str = Field(max_length=40)
    symbol: str = Field(max_length=40)
    quantity: StrictInt = Field(description="The whole amount, not a change. Zero withdraws.")


class RequestsIn(Schema):
    requests: Annotated[list[RequestIn], Field(min_length=1, max_length=MOST_REQUESTS)]


class RequestsTaken(Schema):
    counts_from: datetime
    in_time: bool
    warnings: list[ProblemOut]


class RequestOut(Schema):
    client: str
    symbol: str
    quantity: int
    submitted_at: datetime
    status: Literal["stands", "withdrawn", "superseded", "late"]
    upload_id: int | None


class StakeOut(Schema):
    symbol: str
    side: str
    position: int
    requested: int
    due: int = Field(description="Contracts exercised or assigned; all of a future's.")
    covered: int
    uncovered: int


class LegOut(Schema):
    """The client's side of a match. Amounts are changes to its cash."""

    symbol: str
    side: str
    quantity: int
    outcome: str
    value: int
    vat: int
    cash_settlement: int
    damages: int
    broker_fee: int
    exchange_fee: int
    net: int


class MoveOut(Schema):
    asset: str
    certificates: int
    physical: int
    storage: int


class RejectionOut(Schema):
    symbol: str
    reason: str
    quantity: int


class ResultOut(Schema):
    client: str
    final: bool = Field(description="False: as the notice says, which the second day may change.")
    cash: int = Field(description="The net change, after all fees.")
    mark: int = Field(
        description="The part of `cash` that marks a future's last day to a changed final price, "
        "or the futures that exercise opened to their latest price."
    )
    asset: int
    physical: int
    debt: int = Field(description="What it owes beyond its balance, which falls on the broker.")
    stakes: list[StakeOut]
    legs: list[LegOut]
    moves: list[MoveOut]
    rejections: list[RejectionOut]


class NeedOut(Schema):
    what: Literal["cash", "asset"]
    bring: int = Field(description="Rials, or certificates (fund units, kg). Rials include the fees.")
    by: datetime
    checked: bool = Field(
        description="False: its file is not loaded, so this is all that the client must have."
    )


class LapseOut(Schema):
    symbol: str
    contracts: int
    worth: int


class ForecastLine(Schema):
    client: str
    defaults: bool
    uncovered: int
    default_cost: int
    needs: list[NeedOut]
    obstacles: list[ProblemOut]
    lapses: list[LapseOut]


class ForecastOut(Schema):
    price: int
    notes: list[ProblemOut]
    clients: list[ForecastLine] = Field(description="Only those who must still act.")


class DocumentOut(Schema):
    id: int = Field(alias="document.id")
    kind: str = Field(alias="document.kind")
    number: str = Field(alias="document.number")
    client: str | None = Field(description="Empty for the broker's own statement.")
    final: bool
    sha256: str = Field(
        alias="document.sha256", description="Empty until it is printed; a download prints it."
    )

    @staticmethod
    def resolve_client(letter: Any) -> str | None:
        return letter.client and letter.client.code
