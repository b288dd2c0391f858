"""Version 1: who may call, how refusals look, and the routes."""

from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.utils import timezone
from django.views.decorators.cache import never_cache
from ninja import NinjaAPI, Swagger
from ninja.errors import AuthenticationError, HttpError, ValidationError
from ninja.security import HttpBearer

from settlement.api import calls, expiries, files, tokens
from settlement.api.models import Token
from settlement.api.schemas import Identity, told
from tahvil.message import Message, Problem, Refused


class BrokerToken(HttpBearer):
    def authenticate(self, request: HttpRequest, token: str) -> Token | None:
        if found := tokens.find(token):
            request.user = found.user  # for the audit trail
        return found


api = NinjaAPI(
    title="Tahvil API for brokers",
    version="1",
    description="Make a token on your desk, and send it as `Authorization: Bearer TOKEN`. "
    "A call that sends a file or requests carries `Made-At`; repeating it unchanged does no harm.",
    auth=BrokerToken(),
    urls_namespace="api",
    docs=Swagger(settings={"validatorUrl": None}),  # the validator is someone else's server
)
api.add_decorator(never_cache, mode="view")
api.add_router("", files.router)
api.add_router("", expiries.router)


@api.get("/me", response=Identity, tags=["token"])
def who_am_i(request: Any) -> Any:
    """Test a token, and read the server's clock."""
    broker = request.auth.broker
    return {"broker": broker.code, "name": broker.name, "token": request.auth.name, "now": timezone.now()}


def _refusal(request: HttpRequest, status: int, *problems: Problem | Message) -> HttpResponse:
    return api.create_response(request, {"problems": list(map(told, problems))}, status=status)


@api.exception_handler(Refused)
def _refused(request: HttpRequest, error: Refused) -> HttpResponse:
    return _refusal(request, 409 if isinstance(error, calls.Overtaken) else 422, *error.problems)


@api.exception_handler(ValidationError)
def _invalid(request: HttpRequest, error: ValidationError) -> HttpResponse:
    places = ((".".join(map(str, one["loc"][1:])).removeprefix("body."), one["msg"]) for one in error.errors)
    return _refusal(request, 422, *(Problem(_malformed(why), column=place) for place, why in places))


@api.exception_handler(HttpError)
def _unreadable(request: HttpRequest, error: HttpError) -> HttpResponse:
    return _refusal(request, error.status_code, _malformed(str(error)))


def _malformed(why: str) -> Message:
    return Message("The call is malformed: %(why)s", why=why)


@api.exception_handler(AuthenticationError)
def _stranger(request: HttpRequest, error: AuthenticationError) -> HttpResponse:
    response = _refusal(request, 401, Message("The token is missing, wrong or revoked."))
    response["WWW-Authenticate"] = "Bearer"
    return response


@api.exception_handler(Http404)
def _missing(request: HttpRequest, error: Http404) -> HttpResponse:
    return _refusal(request, 404, Message("You have nothing by that code or number."))
