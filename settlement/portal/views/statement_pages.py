"""The page of a statement, for a client, its broker and staff; and a broker's archives."""

from datetime import timedelta
from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.http import FileResponse, Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.http import urlencode
from django.utils.translation import gettext
from django.views.decorators.http import require_POST

from settlement.book import dates, transfers
from settlement.models import Broker, Client, Posting
from settlement.models.papers import Archive
from settlement.selfservice import archives, period_statements, statement_papers
from settlement.selfservice.lookups import closing_of
from settlement.selfservice.period_statements import Statement
from settlement.views.access import for_brokers, for_clients
from settlement.views.desk import common
from tahvil.access.roles import can_operate
from tahvil.jobs import queue
from tahvil.persian.dates import Day
from tahvil.persian.display import say
from tahvil.persian.periods import Period, PeriodForm, calendar_periods
from tahvil.printing.documents import PRINT_JOB
from tahvil.views import reporting_refusals, signed_in_user

_PER_PAGE = 100


def _usual_periods() -> list[tuple[str, Period]]:
    """Up to the ledger's last day, which in a replayed market may be long ago."""
    last: Day = Posting.objects.order_by("-day").values_list("day", flat=True).first() or dates.today()
    return [(gettext("The last 30 days"), Period(last - timedelta(days=29), last)), *calendar_periods(last)]


def _statement(broker: Broker, client: Client | None, by_broker: bool, period: Period) -> Statement:
    if client is None:
        return period_statements.of_broker(broker, period)
    if by_broker:
        return period_statements.for_its_broker(client, period, broker)
    return period_statements.of_client(client, period)


def _cause(posting: Posting, statement: Statement) -> Posting | None:
    """The posting that brought an advance or a repayment about, if the reader's statement has it."""
    kind, _colon, rest = posting.key.partition(":")  # such a key is debts:CAUSE:NUMBER
    if kind != "debts":
        return None
    shown = {line.change.posting for account in statement.accounts for line in account.lines}
    return Posting.objects.filter(key=rest.rpartition(":")[0], pk__in=shown).first()


def _posting_page(
    request: HttpRequest, broker: Broker, client: Client | None, by_broker: bool
) -> HttpResponse:
    """What lies behind one posting's lines. A posting that is not on the reader's statement is not found."""
    try:
        posting = Posting.objects.get(pk=request.GET["posting"])
    except (ValueError, Posting.DoesNotExist):
        raise Http404 from None
    day = Period(posting.day, posting.day)
    statement = _statement(broker, client, by_broker, day)
    accounts = [
        {**account, "lines": lines}
        for account in statement_papers.worded(statement)["accounts"]
        if (lines := [line for line in account["lines"] if line["posting"] == posting.pk])
    ]
    items = [item for _posting, item in statement_papers.items(statement, posting.pk)]
    if not (accounts or items):
        raise Http404
    if sought := common.sought(request):
        items = [item for item in items if sought.upper() in (item.client.upper(), item.symbol, item.trade)]
    page = common.paged(request, items, size=_PER_PAGE)
    page.object_list = [statement_papers.worded_item(posting, item) for item in page.object_list]
    period = {name: request.GET.get(name, default) for name, default in day.query.items()}
    context = {
        "party": client or broker,
        "statement": statement,
        "posting": posting,
        "title": say(period_statements.title_of(posting.title)),
        "accounts": accounts,
        "cause": _cause(posting, statement),
        "items": page,
        "back": f"?{urlencode(period)}",
    }
    return render(request, "portal/posting.html", context)


def _page(
    request: HttpRequest, broker: Broker, client: Client | None, by_broker: bool = False
) -> HttpResponse:
    if "posting" in request.GET and "export" not in request.GET:
        return _posting_page(request, broker, client, by_broker)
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
        statement = _statement(broker, client, by_broker, form.period)
        if request.method == "POST":
            if not context["may_sign"]:
                raise PermissionDenied
            with reporting_refusals(request):
                statement_papers.issue(statement, signed_in_user(request))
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
    if model is Broker:
        return _page(request, get_object_or_404(Broker, pk=pk), None)
    client = get_object_or_404(Client, pk=pk)
    return _page(request, client.broker, client)


@require_POST
@for_brokers
def ask_for_archive(request: HttpRequest, broker: Broker) -> HttpResponse:
    with reporting_refusals(request):
        if code := request.POST.get("expiry"):
            return redirect(archives.of_expiry(common.delivery_of(code), broker, signed_in_user(request)))
        return redirect(
            archives.of_day(closing_of(request.POST.get("day", "")), broker, signed_in_user(request))
        )
    return redirect("desk")


@for_brokers
def archive(request: HttpRequest, broker: Broker, pk: int) -> Any:
    found = get_object_or_404(Archive, broker=broker, pk=pk)
    progress = queue.progress_of(queue.jobs_of(found))
    if "progress" in request.GET:
        return JsonResponse(progress)
    if "download" in request.GET:
        with reporting_refusals(request):
            return FileResponse(
                archives.fetch(found, signed_in_user(request)),
                as_attachment=True,
                filename=f"{found.name}.zip",
            )
        return redirect(found)
    found.refresh_from_db()  # it may have been finished since
    context = {"archive": found, "progress": progress, "job": archives.job_of(found)}
    return render(request, "portal/archive.html", context)
