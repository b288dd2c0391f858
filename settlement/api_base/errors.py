"""Every failure under /api/ has one form, whether a route, Django or the screening before it failed."""

import logging
from collections.abc import Callable

from django.core.exceptions import RequestDataTooBig
from django.db import OperationalError
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse, RawPostDataException
from ninja import NinjaAPI
from ninja.errors import AuthenticationError, HttpError, ValidationError

from settlement.api_base.parsing import TooManyKeys
from settlement.api_base.repeats import Overtaken
from settlement.api_base.schemas import told
from settlement.api_base.tokens import OutOfScope
from tahvil import outage, screening
from tahvil.access import rates
from tahvil.message import Message, Problem, Refused

View = Callable[[HttpRequest], HttpResponse]
_CRASH = Message("Something went wrong on our side, and has been logged. It is safe to repeat the call.")
_MOST_PROBLEMS, _LONGEST_PLACE = 100, 100
log = logging.getLogger(__name__)


def refusal(status: int, *problems: Problem | Message, wait: int | None = None) -> HttpResponse:
    headers = {"Cache-Control": "no-store", **({"Retry-After": str(wait)} if wait else {})}
    return JsonResponse({"problems": list(map(told, problems))}, status=status, headers=headers)


def in_json(get_response: View) -> View:
    """Middleware for what fails outside a route: an unknown address or method, a broken body, a crash."""

    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        status = response.status_code
        if status < 400 or not request.path_info.startswith("/api/") or isinstance(response, JsonResponse):
            return response
        why = screening.WHY.get(status, _CRASH if status >= 500 else screening.WHY[400])
        response.content = refusal(status, getattr(response, "problem", why)).content
        response["Content-Type"], response["Content-Length"] = "application/json", len(response.content)
        return response

    return middleware


def _refused(request: HttpRequest, error: Refused) -> HttpResponse:
    if isinstance(error, rates.TooFast):
        return refusal(429, *error.problems, wait=error.seconds)
    if isinstance(error, outage.Unavailable):
        return refusal(503, *error.problems, wait=outage.RETRY_SECONDS)
    statuses: dict[type, int] = {Overtaken: 409, OutOfScope: 403}
    return refusal(statuses.get(type(error), 422), *error.problems)


def _malformed(why: str) -> Message:
    return Message("The call is malformed: %(why)s", why=why)


def _invalid(request: HttpRequest, error: ValidationError) -> HttpResponse:
    problems: list[Problem | Message] = []
    for one in error.errors[:_MOST_PROBLEMS]:
        place = ".".join(map(str, one["loc"][1:])).removeprefix("body.")
        problems.append(Problem(_malformed(one["msg"]), column=place[:_LONGEST_PLACE]))
    if more := len(error.errors) - len(problems):
        problems.append(Message("Further problems, not listed: %(count)s.", count=more))
    return refusal(422, *problems)


def _unreadable(request: HttpRequest, error: HttpError) -> HttpResponse:
    if isinstance(error.__cause__, TooManyKeys):
        return refusal(422, TooManyKeys.reason)
    return refusal(error.status_code, _malformed(str(error)))


def _not_json(request: HttpRequest, error: RawPostDataException) -> HttpResponse:
    """A form was sent to a route that takes JSON."""
    return refusal(400, screening.WHY[400])


def _too_large(request: HttpRequest, error: RequestDataTooBig) -> HttpResponse:
    return refusal(413, screening.WHY[413])


def _stranger(request: HttpRequest, error: AuthenticationError) -> HttpResponse:
    """Counted apart from good tokens, so that no one shuts out a broker who shares their address."""
    try:
        rates.count(rates.API, rates.network_of(request))
    except rates.TooFast as too_fast:
        return _refused(request, too_fast)
    response = refusal(401, Message("The token is missing, wrong or revoked."))
    response["WWW-Authenticate"] = "Bearer"
    return response


def _missing(request: HttpRequest, error: Http404) -> HttpResponse:
    return refusal(404, Message("You have nothing by that code or number."))


def _database_down(request: HttpRequest, error: OperationalError) -> HttpResponse:
    log.error("The database did not answer", exc_info=error)
    return refusal(503, screening.WHY[503], wait=outage.RETRY_SECONDS)


def handle_in(api: NinjaAPI) -> None:
    """Give an API the handlers of what its routes raise."""
    handlers: dict[type[Exception], Callable[..., HttpResponse]] = {
        Refused: _refused,
        ValidationError: _invalid,
        HttpError: _unreadable,
        RawPostDataException: _not_json,
        RequestDataTooBig: _too_large,
        AuthenticationError: _stranger,
        Http404: _missing,
        OperationalError: _database_down,
    }
    for kind, handler in handlers.items():
        api.add_exception_handler(kind, handler)
