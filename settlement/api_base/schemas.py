"""What both APIs take and give: refusals, uploads, pages and the headers of a call that may be repeated."""

from collections.abc import Callable
from datetime import datetime
from typing import Any, Generic, Literal, TypeVar

from django.db.models import QuerySet
from django.http import HttpResponse
from django.utils import translation
from ninja import Field, Schema
from pydantic import AwareDatetime

from tahvil.message import Message, Problem
from tahvil.persian.display import say

Item = TypeVar("Item")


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


REFUSALS: dict[int, Any] = {409: Refusal, 422: Refusal}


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


class Made(Schema):
    """The header that every call which sends something carries."""

    at: AwareDatetime = Field(
        alias="Made-At",
        description="When your system first made this call, such as 2023-11-12T15:10:00.123456+03:30. "
        "A retry repeats it unchanged. It cannot backdate a request.",
    )


class Window(Schema):
    limit: int = Field(100, ge=1, le=1000)
    offset: int = Field(0, ge=0, le=10**9)

    def of(self, rows: QuerySet[Any], shape: Callable[[Any], Any] = list) -> dict[str, Any]:
        """As a Page. `shape` works on the rows of this page alone."""
        return {"count": rows.count(), "items": shape(rows[self.offset : self.offset + self.limit])}


class Page(Schema, Generic[Item]):
    count: int
    items: list[Item]


def gives(content_type: str) -> dict[str, Any]:
    """A download's `openapi_extra`."""
    file = {content_type: {"schema": {"type": "string", "format": "binary"}}}
    return {"responses": {200: {"description": "The file.", "content": file}}}


def mark_repeat(response: HttpResponse, repeated: bool) -> None:
    response["Repeated"] = "true" if repeated else "false"
