"""What the staff API takes and gives, beyond the brokers' API's uploads and refusals."""

from datetime import datetime
from decimal import Decimal
from typing import Annotated, Any, Literal

from ninja import Field, Schema
from pydantic import AwareDatetime, ConfigDict, StrictInt

from settlement.api_base.schemas import UploadOut
from settlement.book import bank_files
from settlement.models import Batch
from tahvil.persian.dates import format_day


class TokenOut(Schema):
    token: str = Field(description="The token's name.")
    scopes: list[str]
    now: datetime = Field(description="The server's clock.")
    next_day: str | None = Field(description="The trading day whose files are due, such as 1403-07-01.")


class Statement(Schema):
    """For cash and holdings."""

    taken_at: AwareDatetime | None = Field(None, description="When it was taken. By default, its arrival.")
    includes: str | None = Field(
        None, description="The numbers of the unconfirmed batches that it includes, with commas between."
    )

    @property
    def said(self) -> dict[str, Any]:
        numbers = None if self.includes is None else self.includes.replace(",", " ").split()
        return {"taken_at": self.taken_at, "includes": numbers}


class DayOut(Schema):
    day: str
    state: Literal["open", "closed", "discarded"]
    ready_at: datetime | None = Field(description="When its files were said to be whole.")
    files: list[UploadOut] = Field(description="Of the kinds that this token may send, the newest first.")


class Figures(Schema):
    model_config = ConfigDict(extra="forbid")

    interest_rate: Decimal | None = Field(None, description='For the whole market, such as "0.2342".')
    volatility: dict[str, Decimal] = Field({}, max_length=200, description="By the product's code.")


class BarOut(Schema):
    client: str
    level: Literal["close_only", "frozen"]
    since: datetime


class Restricted(Schema):
    now: datetime = Field(description="The server's clock.")
    clients: list[BarOut] = Field(description="All of them, by client code. Whoever is not here may open.")


class Totals(Schema):
    """The count of lines, and the sums of each kind in rials."""

    count: int
    debit: int
    credit: int
    block: int
    release: int


class BatchOut(Schema):
    id: int
    number: str
    to: Literal["banks", "depository", "warehouses"]
    day: str
    issued_at: datetime
    sent_at: datetime | None = Field(description="When it was first collected, in whatever way.")
    confirmed_at: datetime | None
    bank: str | None = Field(description="The code of the bank whose own batch this is.")
    totals: Totals | None = Field(description="Of a bank's own batch: its file's last row.")

    @staticmethod
    def resolve_bank(batch: Batch) -> str | None:
        return batch.bank.code if batch.bank else None

    @staticmethod
    def resolve_totals(batch: Batch) -> dict[str, int] | None:
        return bank_files.totals(batch) if batch.bank_id else None

    @staticmethod
    def resolve_day(batch: Any) -> str:
        return format_day(batch.day)


class Confirmation(Schema):
    model_config = ConfigDict(extra="forbid")  # a misspelt `failed` must not confirm every line

    failed: list[Annotated[StrictInt, Field(gt=0, lt=2**31)]] = Field(
        max_length=30_000,
        description="The numbers of the lines that were not carried out. Empty if all were.",
    )
