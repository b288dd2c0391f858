"""What the desk's pages share: finding an expiry, paging, searching and exporting."""

from collections.abc import Iterable
from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils import timezone

from settlement.book import transfers
from settlement.models import Broker, Client, Delivery, LotRow, runs
from settlement.rules.expiry.requests import late_from
from settlement.selfservice.exports import Sheet, export  # noqa: F401
from settlement.selfservice.lookups import closing_of, delivery_of  # noqa: F401
from tahvil.message import Message
from tahvil.persian import searching
from tahvil.persian.display import say

PER_PAGE = 50
SIDES, OUTCOMES = dict(LotRow._meta.get_field("side").flatchoices), dict(runs.OUTCOMES)


def paged(request: HttpRequest, rows: Any, parameter: str = "page", size: int = PER_PAGE) -> Any:
    """For {% pager %}. Two lists on one page each have their own parameter."""
    page: Any = Paginator(rows, size).get_page(request.GET.get(parameter))
    page.parameter = parameter
    return page


def sought(request: HttpRequest) -> str:
    return searching.as_stored(request.GET.get("q", ""))[:100]


def matching_clients(request: HttpRequest, broker: Broker) -> QuerySet[Any]:
    return _matching(request, broker.clients.all())


def _matching(request: HttpRequest, found: QuerySet[Client]) -> QuerySet[Client]:
    for word in sought(request).split():
        found = found.filter(
            Q(code__icontains=word)
            | Q(name__loosely=word)
            | Q(mobile=word)
            | Q(shareholder_code__contains=word)
            | Q(national_id=word)
        )
    return found


def searched(request: HttpRequest, broker: Broker, rows: Any) -> Any:
    """Narrows rows that name a client by its code to the search box's clients, present or former."""
    if not sought(request):
        return rows
    return rows.filter(client__in=_matching(request, transfers.ever_with(broker)).values("code"))


def warn(request: HttpRequest, warnings: Iterable[Message]) -> None:
    for warning in warnings:
        messages.warning(request, say(warning))


def countdown(delivery: Delivery, deadline: Any) -> dict[str, Any]:
    """For desk/parts/countdown.html. The browser's own clock is never asked the time."""
    left = (late_from(deadline) - timezone.now()).total_seconds()
    practice = delivery.expiry.practice
    return {
        "deadline": deadline,
        "practice": practice,
        "passed": left <= 0 and not practice,
        "seconds": max(int(left) - 1, 0),
    }
