"""What every API of ours has: the one form of errors, and a schema from which working clients are made."""

from typing import Any

from django.views.decorators.cache import never_cache
from ninja import NinjaAPI, Swagger

from settlement.api_base import errors
from settlement.api_base.parsing import BoundedParser

_EVERYWHERE = {
    401: "The token is missing, wrong or revoked.",
    422: "Bad input, or a step out of turn. Nothing was stored.",
    429: "Too many calls in a minute. Wait for `Retry-After` seconds.",
    500: "A fault on our side. It is safe to repeat the call.",
    503: "The store or the database is unavailable. Repeat the call after `Retry-After` seconds.",
    504: "No answer came in time, and the call may have been carried out. Repeat it unchanged.",
}
_NAMING = {404: "There is no such thing, or it is not yours."}
_SENDING = {400: "The body cannot be read.", 413: "The body is too large."}


class Api(NinjaAPI):
    def __init__(self, **options: Any) -> None:
        # The validator is someone else's server.
        super().__init__(docs=Swagger(settings={"validatorUrl": None}), parser=BoundedParser(), **options)
        self.add_decorator(never_cache, mode="view")
        errors.handle_in(self)

    def get_openapi_schema(self, *args: Any, **kwargs: Any) -> Any:
        schema = super().get_openapi_schema(*args, **kwargs)
        for methods in schema["paths"].values():
            for operation in methods.values():
                _add_refusals(operation)
        _widen(schema)
        return schema


def _add_refusals(operation: dict[str, Any]) -> None:
    refusals = _EVERYWHERE | (_NAMING if operation.get("parameters") else {})
    refusals |= _SENDING if "requestBody" in operation else {}
    content = {"application/json": {"schema": {"$ref": "#/components/schemas/Refusal"}}}
    said = {status: {"description": words, "content": content} for status, words in refusals.items()}
    operation["responses"] = dict(sorted((operation["responses"] | said).items()))


def _widen(part: Any) -> None:
    """An integer with no format is 32 bits to most generators, and a single coin's price can pass that."""
    if isinstance(part, dict) and part.get("type") == "integer":
        part["format"] = "int64"
    for inner in part.values() if isinstance(part, dict) else part if isinstance(part, list) else ():
        _widen(inner)
