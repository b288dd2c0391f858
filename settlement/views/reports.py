"""The page of any report, with its downloads."""

from collections.abc import Sequence
from itertools import islice

from django.core.exceptions import PermissionDenied
from django.db.models import Max
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils.translation import gettext, gettext_noop
from django.views.decorators.http import require_safe

from settlement.book import dates
from settlement.models import Posting
from settlement.reports import kinds, table
from settlement.reports.table import Report, Span
from settlement.views.desk.common import paged
from tahvil.downloads.views import for_anyone
from tahvil.persian.periods import Period, PeriodForm, calendar_periods
from tahvil.tables import allowance
from tahvil.trail.chain import record
from tahvil.views import attachment, signed_in_user

_MOST_ROWS = 12_000  # that a page reads: more than a month of the bulletin
_PER_PAGE = 400  # more than a day of it


def address(report: Report) -> str:
    return reverse("admin:report" if report.permission else "report", args=[report.kind])


@require_safe
def public(request: HttpRequest, kind: str) -> HttpResponse:
    if (report := kinds.REPORTS.get(kind)) is None or report.permission:
        raise Http404
    try:
        return _page(request, report, kinds.PUBLIC)
    except allowance.TooLong:
        if request.user.is_authenticated:
            raise
        return for_anyone(request, version=Posting.objects.aggregate(last=Max("id", default=0))["last"])


@require_safe
def for_staff(request: HttpRequest, kind: str) -> HttpResponse:
    if (report := kinds.REPORTS.get(kind)) is None or not report.permission:
        raise Http404
    if not request.user.has_perm(report.permission):
        raise PermissionDenied
    return _page(request, report, next(group for _, group in kinds.GROUPS if report in group))


def _usual_periods(report: Report) -> list[tuple[str, Period]]:
    """The first is the one that the page opens on. They end where the book does, which may be long ago."""
    closed = dates.last_closed()
    if report.opens_on == Span.DAY and closed:
        return [(gettext("The last close"), Period(closed, closed)), *calendar_periods(closed)]
    last = Posting.objects.order_by("-day").values_list("day", flat=True).first() or dates.today()
    *months, year = calendar_periods(Period.month_of(last).last)
    return [year, *months] if report.opens_on == Span.YEAR else [*months, year]


def _page(request: HttpRequest, report: Report, beside: Sequence[Report]) -> HttpResponse:
    usual = _usual_periods(report)
    asked = "first" in request.GET or "last" in request.GET
    form = PeriodForm(request.GET if asked else usual[0][1].query)
    context: dict[str, object] = {
        "report": report,
        "form": form,
        "usual": usual,
        "tabs": [(one, address(one)) for one in beside],
        "asked": asked and form.is_valid(),
    }
    if form.is_valid() and (period := form.period):
        if request.GET.get("export") in table.FORMATS:
            return _download(request, report, period, request.GET["export"])
        context |= {"period": period, **_table(request, report, period), "warning": report.warning(period)}
    unmet = "export" in request.GET  # a program must not take this page for its file
    return render(request, "reports/report.html", context, status=400 if unmet else 200)


def _table(request: HttpRequest, report: Report, period: Period) -> dict[str, object]:
    rows = list(islice(report.rows(period), _MOST_ROWS + 1))
    if len(rows) > _MOST_ROWS:
        return {"too_long": _MOST_ROWS}
    columns = [column for column in report.columns if "all" in request.GET or not column.detail]
    page, totals = paged(request, rows, size=_PER_PAGE), report.totals(rows)
    shapes = [column.shape.value for column in columns]
    return {
        "columns": columns,
        "has_more": len(columns) < len(report.columns),
        "page": page,
        "lines": [list(zip(shapes, line, strict=True)) for line in table.worded(columns, page)],
        "totals": [totals.get(column.key) for column in columns[1:]],
    }


def _download(request: HttpRequest, report: Report, period: Period, extension: str) -> HttpResponse:
    """Write the file, or stop as soon as it is too long for this thread: a job then writes it."""
    rows, wanted = [], table.FORMATS[extension]
    for row in report.rows(period):
        rows.append(row)
        allowance.foresee(int(len(rows) * len(report.columns) * wanted.cost))
    data = wanted.write(report, rows)
    if report.permission:
        user, after = signed_in_user(request), {"report": report.kind, **period.query}
        record(user, gettext_noop("Exported a report"), user, after=after)
    return attachment(data, report.file_name(period, extension), wanted.content_type)
