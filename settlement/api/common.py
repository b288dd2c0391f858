"""What the API's routes share."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from ninja import Field, Schema
from pydantic import AwareDatetime

from settlement.api.models import Token
from settlement.api.schemas import Refusal

Item = TypeVar("Item")
REFUSALS: dict[int, Any] = {409: Refusal, 422: Refusal}


class BrokerRequest(HttpRequest):
    """A broker's call, once its token has been accepted."""

    auth: Token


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
