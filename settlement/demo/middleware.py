"""Visitors keep the demo's clock going."""

from django.core.exceptions import MiddlewareNotUsed
from django.http import HttpRequest, HttpResponse

from settlement.demo import clock, market
from tahvil.middleware import View


def keep_time(get_response: View) -> View:
    """Wind the clock at each click, and end an evening whose work is done."""
    if not clock.is_installed():
        raise MiddlewareNotUsed

    def middleware(request: HttpRequest) -> HttpResponse:
        if "X-Background" not in request.headers:  # a page that refreshes itself shows no visitor
            clock.wind()
        market.begin_next_morning()
        return get_response(request)

    return middleware
