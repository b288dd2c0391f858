"""The staff's page of a trading day."""

from pathlib import PurePosixPath
from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import path
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from settlement.admin.daily.forms import DayFileForm, DayForm, FigureForm
from settlement.book import switches
from settlement.day import closing, closing_report, days, market, reopening, session, storing
from settlement.files import kinds
from settlement.intake import day_files, downloads, receiving
from settlement.models import Batch, Broker, Closing, DayFile, TradingDay
from settlement.selfservice import exports
from settlement.views import daily as desk
from settlement.views.numbers import posted_pk
from tahvil.access.roles import can_operate
from tahvil.admin.base import PageAdmin
from tahvil.admin.filters import by_year
from tahvil.admin.site import panel
from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.persian import display
from tahvil.tables.writer import XLSX
from tahvil.views import attachment, reporting_refusals, signed_in_user

_SHOWN = 15
_HINTS = {
    kinds.TRADES: _("Each file adds to the day's trades."),
    kinds.CASH: _("Balances before this day's clearing."),
    kinds.HOLDINGS: _("It replaces all of the book's holdings. Without one, they stand."),
    kinds.COVERS: _("Blocks and releases for covered calls, effective this day."),
    kinds.REQUESTS: _("Exercise requests and readiness certificates. They count from their arrival."),
    kinds.PRICES: _("Needed while options are open."),
    kinds.POSITIONS: _("Only to adopt contracts that were opened before daily clearing began."),
}


def _opening(request: HttpRequest) -> dict[str, Any]:
    waiting = list(days.open_days())
    offered = can_operate(request.user) and not waiting
    return {"open_days": waiting, "day_form": offered and DayForm(initial={"day": days.due_day()})}


@panel("daily/panel.html", order=30, side=True)
def daily_panel(request: HttpRequest) -> dict[str, Any]:
    if not request.user.has_perm("settlement.view_tradingday"):
        return {}
    shown = {"allowed": True, "closing": Closing.latest(), **_opening(request)}
    return shown | {"day_form": None} if switches.is_on(switches.INBOX) else shown  # the clock opens days


def _tell_errors(request: HttpRequest, form: Any) -> None:
    for field in form:
        for error in field.errors:
            messages.error(request, f"{field.label}: {error}")


def _total(name: str, label: Any) -> Any:
    @admin.display(description=label)
    def column(day: TradingDay) -> str:
        return display.number(day.closing.totals[name]) if day.closing else "—"

    return column


@admin.register(TradingDay)
class TradingDayAdmin(PageAdmin):
    import_export_change_list_template = "daily/day_list.html"
    list_display = [
        "__str__",
        "state",
        _total("trades", _("Trades")),
        _total("open_interest", _("Open interest")),
        _total("calls", _("Margin calls")),
        _total("findings", _("Findings")),
    ]
    list_filter = ["state", by_year("day")]
    list_select_related = ["closing"]
    file_fields = ["day", "state"]

    def get_urls(self) -> list[Any]:
        view = self.admin_site.admin_view(require_POST(self.open_day))
        return [path("open/", view, name="settlement_tradingday_open"), *super().get_urls()]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        return super().changelist_view(request, _opening(request))

    def open_day(self, request: HttpRequest) -> HttpResponse:
        if not can_operate(request.user):
            raise PermissionDenied
        if (form := DayForm(request.POST)).is_valid():
            with reporting_refusals(request):
                return redirect(days.open_day(form.cleaned_data["day"], signed_in_user(request)))
        _tell_errors(request, form)
        return redirect("admin:settlement_tradingday_changelist")

    def page(self, request: HttpRequest, day: TradingDay) -> HttpResponse:
        jobs = days.jobs_of(day)
        progress = queue.progress_of(jobs)
        if "progress" in request.GET:
            return JsonResponse(progress)
        day.refresh_from_db()  # a close that ended a moment ago must show
        form = FigureForm(request.POST if "enter" in request.POST else None, day.day)
        if request.method == "POST" and not can_operate(request.user):
            raise PermissionDenied
        with reporting_refusals(request):
            if (
                response := self.act(request, day, form)
                if request.method == "POST"
                else self.part(request, day)
            ):
                return response
        if request.method == "POST" and not form.is_bound:
            return redirect(day)
        context = {
            "day": day,
            "progress": progress,
            "operates": can_operate(request.user),
            "form": form,
            "figures": day.figures.select_related("user"),
            "kinds": _files(day),
            **(_closed(request, day.closing) if day.closing else _open(day, jobs)),
        }
        return self.render(request, "daily/day.html", str(day), **context)

    def part(self, request: HttpRequest, day: TradingDay) -> HttpResponse | None:
        """A download, or one broker's statement."""
        if (kind := request.GET.get("template", "")) in DayFile.Kind.values:
            return attachment(downloads.template(kind), f"{kind}.xlsx", XLSX)
        if "file" in request.GET:
            file = get_object_or_404(day.files, pk=posted_pk(request, "file"))
            if "messages" in request.GET:
                name = f"{PurePosixPath(file.name).stem}-messages.xlsx"
                return attachment(downloads.annotated(file, signed_in_user(request)), name, XLSX)
            return attachment(downloads.original(file, signed_in_user(request)), file.name)
        broker = get_object_or_404(Broker, code=request.GET["broker"]) if "broker" in request.GET else None
        if day.closing and "xlsx" in request.GET:
            return exports.day_workbook(request, day.closing, broker)
        if day.closing and broker:
            context = desk.statement_context(request, day.closing, broker)
            return self.render(request, "daily/day_broker.html", f"{day} – {broker}", day=day, **context)
        return None

    def act(self, request: HttpRequest, day: TradingDay, form: FigureForm) -> HttpResponse | None:
        sent, user = request.POST, signed_in_user(request)
        if form.is_bound:
            if not form.is_valid():
                return None
            days.enter(day, user, **form.cleaned_data)
            session.follow()
        elif "upload" in sent:
            if (upload := DayFileForm(sent, request.FILES)).is_valid():
                kind, file, replaces = (upload.cleaned_data[name] for name in ("kind", "file", "replaces"))
                receiving.receive(kind, file.read(), file.name, user, complete=replaces, day=day)
            _tell_errors(request, upload)
        elif "discard_file" in sent:
            receiving.discard(get_object_or_404(day.files, pk=posted_pk(request, "discard_file")), user)
        elif "remove_figure" in sent:
            days.remove_figure(get_object_or_404(day.figures, pk=posted_pk(request, "remove_figure")), user)
            session.follow()
        elif "close" in sent:
            closing.start(day, user, confirmed="confirmed" in sent)
        elif "reopen" in sent:
            if day.closing and any(reopening.resting_on(day.closing)):
                return redirect(reopening.propose(day, user, sent.get("reason", "")[:1000]))
            reopening.reopen(day, user, sent.get("reason", "")[:1000])
        elif "withdraw" in sent:
            return redirect(reopening.propose_withdrawal(day, user, sent.get("reason", "")[:1000]))
        elif "discard" in sent:
            days.discard(day, user)
            return redirect("admin:settlement_tradingday_changelist")
        elif "strikes" in sent:
            draft = market.accept_strikes(day.closing, sent["strikes"], user)
            messages.success(request, gettext("The strikes are listed. This is their draft announcement."))
            return redirect(draft)
        return redirect(day)


def _files(day: TradingDay) -> list[dict[str, Any]]:
    """By kind: the files that count, and the newest if it was refused. The rest are history."""
    everything = list(day.files.select_related("user"))
    counting = (DayFile.State.QUEUED, DayFile.State.ACCEPTED)
    found = []
    for kind, label in DayFile.Kind.choices:
        own = [file for file in everything if file.kind == kind]
        shown = [f for f in own if f.state in counting or (f == own[0] and f.state == DayFile.State.REFUSED)]
        found.append(
            {
                "kind": kind,
                "label": label,
                "hint": _HINTS[kind],
                "files": shown,
                "earlier": [file for file in own if file not in shown],
                "adds": kind in day_files.ADD_UP and any(file.state in counting for file in own),
            }
        )
    return found


def _open(day: TradingDay, jobs: Any) -> dict[str, Any]:
    last = jobs.first()
    refused = last and last.kind == closing.CLOSE_JOB and last.state == Job.State.REFUSED
    return {
        "doubts": closing.doubts(day),
        "standing": reopening.standing_for(day),
        "problems": last.problems if refused else [],
        "crashed": last and last.state == Job.State.FAILED,
    }


def _closed(request: HttpRequest, closed: Closing) -> dict[str, Any]:
    latest = closed == Closing.latest()
    called = list(closing_report.accounts(closed, None).filter(call__gt=0)[:_SHOWN])
    letters = closing_report.letters(closed, client__code__in=[account.client for account in called])
    return {
        "closing": closed,
        "latest": latest,
        "resting": list(reopening.resting_on(closed)) if latest else [],
        "batches": Batch.objects.filter(posting__key=storing.posting_key(closed)).order_by("id"),
        "quotes": closed.quotes.all(),
        "calls": [(account, letters.get(account.client)) for account in called],
        "findings": closed.findings.all()[:_SHOWN],
        "brokers": closing_report.by_broker(closed),
        "proposals": market.proposals(closed) if latest else [],
        **(_opening(request) if latest else {}),
    }
