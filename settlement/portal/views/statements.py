"""The page of a statement, for a client, its broker and staff; and a broker's archives."""

from datetime import timedelta
from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.http import FileResponse, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext
from django.views.decorators.http import require_POST

from settlement.book import dates, transfers
from settlement.models import Broker, Client, Closing, Posting
from settlement.models.papers import Archive
from settlement.selfservice import archives, statement_papers, statements
from settlement.views.access import for_brokers, for_clients
from settlement.views.desk import common
from tahvil.access.roles import can_operate
from tahvil.jobs import queue
from tahvil.persian.dates import Day
from tahvil.persian.periods import Period, PeriodForm, calendar_periods
from tahvil.printing.documents import PRINT_JOB
from tahvil.views import reporting_refusals

_PER_PAGE = 100


def _usual_periods() -> list[tuple[str, Period]]:
    """Up to the ledger's last day, which in a replayed market may be long ago."""
    last: Day = Posting.objects.order_by("-day").values_list("day", flat=True).first() or dates.today()
    return [(gettext("The last 30 days"), Period(last - timedelta(days=29), last)), *calendar_periods(last)]


def _page(request: Any, broker: Broker, client: Client | None, by_broker: bool = False) -> HttpResponse:
    progress = queue.progress_of(queue.jobs_of(client or broker).filter(kind=PRINT_JOB))
    if "progress" in request.GET:
        return JsonResponse(progress)
    usual = _usual_periods()
    form = PeriodForm(request.GET if "first" in request.GET else usual[0][1].query)
    context: dict[str, Any] = {
        "form": form,
        "party": client or broker,
        "usual": [(label, period.query) for label, period in usual],
        "signed": statement_papers.signed(broker if by_broker or not client else None, client)[:5],
        "progress": progress,
        "may_sign": not request.user.is_staff or can_operate(request.user),
    }
    if form.is_valid() and form.period:
        if client is None:
            statement = statements.of_broker(broker, form.period)
        elif by_broker:
            statement = statements.for_its_broker(client, form.period, broker)
        else:
            statement = statements.of_client(client, form.period)
        if request.method == "POST":
            if not context["may_sign"]:
                raise PermissionDenied
            with reporting_refusals(request):
                statement_papers.issue(statement, request.user)
                messages.success(request, gettext("The signed statement is listed below."))
            return redirect(request.get_full_path())
        if "export" in request.GET:
            return common.export(
                request, statement_papers.file_name(statement), statement_papers.sheets(statement)
            )
        context["statement"] = said = statement_papers.worded(statement)
        for place, account in enumerate(said["accounts"]):
            account["page"] = common.paged(request, account["lines"], f"page{place}", _PER_PAGE)
        said["page"] = common.paged(request, said["clients"], "clients", _PER_PAGE)
    return render(request, "portal/statement.html", context)


@for_clients
def own(request: HttpRequest, client: Client) -> HttpResponse:
    return _page(request, client.broker, client)


@for_brokers
def on_the_desk(request: HttpRequest, broker: Broker, pk: int | None = None) -> HttpResponse:
    client = None if pk is None else get_object_or_404(transfers.ever_with(broker), pk=pk)
    return _page(request, broker, client, by_broker=True)


@admin.site.admin_view
def for_staff(request: HttpRequest, pk: int, model: type[Broker] | type[Client]) -> HttpResponse:
    if not request.user.has_perm("settlement.view_entry"):
        raise PermissionDenied
    party = get_object_or_404(model, pk=pk)
    return _page(request, party.broker, party) if isinstance(party, Client) else _page(request, party, None)  # type: ignore[arg-type]


def closing_of(day: str) -> Closing:
    """A released name for `common.closing_of`."""
    return common.closing_of(day)


@require_POST
@for_brokers
def ask_for_archive(request: Any, broker: Broker) -> HttpResponse:
    with reporting_refusals(request):
        if code := request.POST.get("expiry"):
            return redirect(archives.of_expiry(common.delivery_of(code), broker, request.user))
        return redirect(archives.of_day(common.closing_of(request.POST.get("day", "")), broker, request.user))
    return redirect("desk")


@for_brokers
def archive(request: Any, broker: Broker, pk: int) -> Any:
    found = get_object_or_404(Archive, broker=broker, pk=pk)
    progress = queue.progress_of(queue.jobs_of(found))
    if "progress" in request.GET:
        return JsonResponse(progress)
    if "download" in request.GET:
        with reporting_refusals(request):
            return FileResponse(
                archives.fetch(found, request.user), as_attachment=True, filename=f"{found.name}.zip"
            )
        return redirect(found)
    found.refresh_from_db()  # it may have been finished since
    context = {"archive": found, "progress": progress, "job": archives.job_of(found)}
    return render(request, "portal/archive.html", context)
