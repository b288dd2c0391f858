"""What the desk's pages share: finding an expiry, paging, searching and exporting."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.db.models import Q, QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils import timezone
from django.utils.translation import gettext_noop

from settlement.book import transfers
from settlement.expiry import steps
from settlement.models import Broker, Client, Closing, Delivery, LotRow, runs
from settlement.rules.expiry.requests import late_from
from tahvil.message import Message
from tahvil.persian import searching, text
from tahvil.persian.dates import parse_day
from tahvil.persian.display import say
from tahvil.tables.writer import XLSX, to_xlsx
from tahvil.trail.chain import record
from tahvil.views import attachment, signed_in_user

PER_PAGE = 50
SIDES, OUTCOMES = dict(LotRow._meta.get_field("side").flatchoices), dict(runs.OUTCOMES)
Sheet = tuple[Sequence[str], Iterable[Sequence[Any]]]  # headings, rows


def delivery_of(code: str) -> Delivery:
    return get_object_or_404(steps.ensure_deliveries(), expiry__code=text.code(code))


def closing_of(day: str) -> Closing:
    """The standing close of a day that an address names, or a 404."""
    try:
        closing = Closing.latest(day=parse_day(day))
    except ValueError:
        closing = None
    if closing is None:
        raise Http404
    return closing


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


def export(request: HttpRequest, name: str, sheets: Mapping[str, Sheet]) -> HttpResponse:
    data = to_xlsx({title: [headings, *rows] for title, (headings, rows) in sheets.items()})
    user = signed_in_user(request)
    record(user, gettext_noop("Exported a list"), user, after={"list": name})
    return attachment(data, f"{name}.xlsx", XLSX)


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
