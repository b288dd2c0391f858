"""Products, their series, and the calendar."""

from datetime import UTC, timedelta
from typing import Any
from urllib.parse import urlsplit

import icalendar
from django.conf import settings
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext
from django.views.decorators.http import require_safe

from contracts import agenda
from contracts.letters import compose
from contracts.models import Expiry, Holiday, Product, Series, SpecVersion
from contracts.services import specs
from contracts.services.publishing import today
from contracts.views.announcements import ProductFilter, published
from tahvil.message import Refused
from tahvil.views import attachment, reporting_refusals

_HOLIDAYS_AHEAD = timedelta(days=90)
# RFC 5545 forbids a calendar with no component. Events are in UTC, so none rests on this one.
_ZONE = """BEGIN:VTIMEZONE
TZID:Asia/Tehran
BEGIN:STANDARD
DTSTART:20220922T000000
TZOFFSETFROM:+0430
TZOFFSETTO:+0330
END:STANDARD
END:VTIMEZONE"""


def _current_spec(product: Product) -> SpecVersion | None:
    """Today's or, for a product that has yet to start, its first."""
    try:
        return product.spec_on(today())
    except Refused:
        first = product.specs.filter(active=True).order_by("in_force_from").first()
        return product.spec_on(first.in_force_from) if first else None


def _chain(expiry: Expiry) -> list[dict[str, Any]]:
    """A row for each strike, with its call and its put; a future has one row."""
    rows: dict[int | None, dict[str, Series]] = {}
    for series in expiry.series.order_by("strike"):
        rows.setdefault(series.strike, {})[series.right or "future"] = series
    return [{"strike": strike, **row} for strike, row in rows.items()]


@require_safe
def products(request: HttpRequest) -> HttpResponse:
    months = list(agenda.trading(today()))
    rows = [
        {"product": one, "spec": spec, "months": [month for month in months if month.product_id == one.pk]}
        for one in Product.objects.all()
        if (spec := _current_spec(one))
    ]
    return render(request, "pages/board/products.html", {"rows": rows})


@require_safe
def product(request: HttpRequest, code: str) -> HttpResponse:
    shown = get_object_or_404(Product, code=code)
    if (spec := _current_spec(shown)) is None:
        raise Http404
    live = list(agenda.trading(today()).filter(product=shown))
    past = [month for month in shown.expiries.all() if month not in live]
    months = [month for month in past if month.code == request.GET.get("month")] or live
    context = {
        "product": shown,
        "spec": spec,
        "assumed": [specs.label(name) for name in spec.assumed],
        "later": shown.specs.filter(active=True, in_force_from__gt=spec.in_force_from).last(),
        "months": [(month, _chain(month)) for month in months],
        "past": past,
        "announcements": published().filter(product=shown)[:5],
    }
    with reporting_refusals(request):
        context["table"] = compose.spec_table(spec)
    return render(request, "pages/board/product.html", context)


def _events(form: ProductFilter) -> list[agenda.Event]:
    if not form.is_valid():
        raise Http404
    chosen = form.cleaned_data["product"]
    return agenda.coming(today(), chosen.expiries.all() if chosen else Expiry.objects.all())


@require_safe
def calendar(request: HttpRequest) -> HttpResponse:
    form = ProductFilter(request.GET)
    holidays = Holiday.objects.filter(day__gte=today(), day__lte=today() + _HOLIDAYS_AHEAD).order_by("day")
    context = {"form": form, "events": _events(form), "today": today(), "holidays": holidays}
    return render(request, "pages/board/calendar.html", context)


@require_safe
def calendar_file(request: HttpRequest) -> HttpResponse:
    """An event keeps its UID when its time moves, so a subscribed calendar follows it."""
    feed = icalendar.Calendar()
    feed.add("prodid", "-//Tahvil//Deadlines//EN")
    feed.add("version", "2.0")
    feed.add("x-wr-calname", gettext("Calendar of deadlines"))
    feed.add_component(icalendar.Timezone.from_ical(_ZONE))
    for event in _events(ProductFilter(request.GET)):
        entry = icalendar.Event()
        entry.add("uid", f"{event.expiry.code}-{event.key}@{urlsplit(settings.TAHVIL_URL).hostname}")
        entry.add("dtstamp", timezone.now())
        entry.add("dtstart", event.moment.astimezone(UTC) if event.moment else event.day.togregorian())
        entry.add("summary", f"{event.expiry}: {event.label}")
        entry.add("url", settings.TAHVIL_URL + reverse("board-product", args=[event.expiry.product.code]))
        feed.add_component(entry)
    return attachment(feed.to_ical(), "deadlines.ics", "text/calendar; charset=utf-8")
