"""Turn away, before any view or query, a request that is too frequent, too large or cannot be stored."""

from collections.abc import Callable
from typing import Any

from django.core.exceptions import RequestDataTooBig
from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string

from tahvil import arrival, outage
from tahvil.access import rates
from tahvil.message import Message, Problem

View = Callable[[HttpRequest], HttpResponse]
_FORMS = ("application/x-www-form-urlencoded", "multipart/form-data")
WHY = {
    400: Message("What was sent is incomplete or malformed. Send it again."),
    404: Message("There is nothing at this address."),
    405: Message("This address does not take that method."),
    413: Message("What was sent is too large. Send it in smaller parts."),
    503: Message("The server cannot take this just now. Try again in a minute."),
}


class TurnedAway(HttpResponse):
    """A page that needs no database. The API says `problem` in its own form instead."""

    def __init__(self, status: int, problem: Problem | None = None, wait: int | None = None) -> None:
        self.problem = problem or Problem(WHY[status])
        page = render_to_string("pages/turned_away.html", {"problem": self.problem})
        super().__init__(page, status=status, headers={"Cache-Control": "no-store"})
        if wait or status == 503:
            self["Retry-After"] = str(wait or outage.RETRY_SECONDS)


class Screening:
    def __init__(self, get_response: View) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        if status := request.META.get(arrival.UNREAD):
            return TurnedAway(status)
        if door := rates.door_of(request):
            try:
                rates.count(door, rates.network_of(request))
            except rates.TooFast as refusal:
                return TurnedAway(429, refusal.problems[0], refusal.seconds)
        # PostgreSQL can neither store nor look up a NUL, and no one types one.
        if "\0" in request.path_info:
            return TurnedAway(404)
        if "%00" in request.META.get("QUERY_STRING", ""):
            request.GET = _without_nul(request.GET)
        return self.get_response(request)

    def process_view(self, request: HttpRequest, *view: Any) -> HttpResponse | None:
        if request.method == "POST" and request.content_type in _FORMS:
            try:
                request.POST = _without_nul(request.POST)
            except RequestDataTooBig:
                request._mark_post_parse_error()  # type: ignore[attr-defined]
                return TurnedAway(413)
        return None


def _without_nul(fields: Any) -> Any:
    """Each becomes the character that stands for a damaged one, so that it matches nothing."""
    mended = fields.copy()
    for name, values in fields.lists():
        mended.setlist(name, [value.replace("\0", "\ufffd") for value in values])
    return fields if mended == fields else mended
