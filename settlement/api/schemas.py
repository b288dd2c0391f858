"""What the API takes and gives. Money is whole rials; instants are ISO 8601 with their offset."""

from datetime import datetime
from typing import Annotated, Any, Literal

from django.utils import translation
from ninja import Field, Schema
from pydantic import ConfigDict, StrictInt

from tahvil.message import Message, Problem
from tahvil.persian.display import say

MOST_REQUESTS = 5000


class ProblemOut(Schema):
    message: str
    message_fa: str
    row: int | None = Field(None, description="As a spreadsheet numbers it.")
    column: str = ""


def told(problem: Problem | Message | dict[str, Any]) -> dict[str, Any]:
    """A problem, a message or the stored JSON of either, as a ProblemOut."""
    if isinstance(problem, dict):
        problem = Problem.from_json(problem) if "message" in problem else Message.from_json(problem)
    if isinstance(problem, Message):
        problem = Problem(problem)
    with translation.override("fa"):
        persian = say(problem.message)
    return {
        "message": str(problem.message),
        "message_fa": persian,
        "row": problem.row,
        "column": problem.column,
    }


class Refusal(Schema):
    problems: list[ProblemOut]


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


class UploadOut(Schema):
    id: int
    kind: str
    expiry: str | None
    name: str
    sha256: str
    received_at: datetime
    state: Literal["queued", "refused", "pending", "accepted", "replaced", "discarded"]
    rows: int

    @staticmethod
    def resolve_expiry(upload: Any) -> str | None:
        return upload.delivery and upload.delivery.expiry.code


class JobOut(Schema):
    state: Literal["queued", "running", "done", "refused", "failed"]
    done: int
    total: int


class UploadDetail(UploadOut):
    job: JobOut | None
    problem_count: int
    problems: list[ProblemOut] = Field(description="The first 1,000. The copy with messages has them all.")
    notes: list[ProblemOut]
    differences: int = Field(
        0, description="From the book, in a positions file. Notices wait until there are none."
    )
    totals: dict[str, Any]
    replaces_id: int | None
    changes: dict[str, Any]

    @staticmethod
    def resolve_problem_count(upload: Any) -> int:
        return len(upload.problems)

    @staticmethod
    def resolve_problems(upload: Any) -> list[dict[str, Any]]:
        return list(map(told, upload.problems[:1000]))

    @staticmethod
    def resolve_notes(upload: Any) -> list[dict[str, Any]]:
        return list(map(told, upload.notes[:1000]))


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
