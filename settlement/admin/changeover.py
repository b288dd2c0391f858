"""The staff's pages for going live: the steps, each day's differences, and the evidence."""

from decimal import Decimal
from typing import Any

from django import forms
from django.contrib.auth.decorators import permission_required
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.db.models import Q
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext, gettext_noop
from django.utils.translation import gettext_lazy as _

from settlement.book import dates
from settlement.changeover import acts, comparing, evidence, moving_in, shadowing  # noqa: F401
from settlement.changeover.old_book import OldBook
from settlement.files import kinds
from settlement.intake import downloads, receiving
from settlement.models import Agreement, Client, Difference, MoveIn, Upload
from settlement.models.comparing import Figure
from settlement.views.desk import common
from tahvil import arrival
from tahvil.access.roles import can_operate
from tahvil.admin import site
from tahvil.approvals import decisions
from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.message import Message, Refused
from tahvil.persian import display
from tahvil.persian.dates import Day, format_day, parse_day
from tahvil.persian.forms import DayField
from tahvil.shadow.models import Shadow
from tahvil.tables.sheets import check_size
from tahvil.tables.writer import XLSX
from tahvil.trail.chain import record, subject_of
from tahvil.views import attachment, reporting_refusals, signed_in_user

_staff_only = permission_required("settlement.view_clientday", raise_exception=True)
_COMPARED = {
    kinds.OLD_ACCOUNTS: _("Each client's balance and required margin."),
    kinds.OLD_POSITIONS: _("Every open position, below zero if short."),
    kinds.OLD_PRICES: _("Each symbol's closing price."),
}
_MOVED = {
    kinds.OLD_ACCOUNTS: _(
        "Each client's balance, what is blocked of it, its debt to its broker, and its open margin call."
    ),
    kinds.POSITIONS: _("Every open lot, with the time at which it was opened."),
    kinds.OLD_PRICES: _(
        "Each symbol's close. For an option, its last traded day; for a future, the margin in force."
    ),
    kinds.PRICES: _("The underlyings' closes, if options are open."),
    kinds.HOLDINGS: _("Everyone's certificates. Under `pledged`, those that are already blocked."),
    kinds.COVERS: _("The short calls that holdings cover."),
}
_CAUSES_SHOWN = 20


class DayForm(forms.Form):
    day = DayField(label=_("Date"))


class MoveForm(forms.Form):
    moved = DayField(label=_("The old system's close of"))


def _operator_of(request: HttpRequest) -> User:
    if not can_operate(request.user):
        raise PermissionDenied
    return signed_in_user(request)


def _dashed(day: Day) -> str:
    return format_day(day).replace("/", "-")


@site.page("changeover/", "changeover")
@_staff_only
def overview(request: HttpRequest) -> HttpResponse:
    if request.method == "POST":
        with reporting_refusals(request):
            return _act(request, _operator_of(request))
        return redirect("admin:changeover")
    found, shadow = evidence.Evidence(), Shadow.objects.select_related("began_by").first()
    if "xlsx" in request.GET:
        data, user = found.workbook(), signed_in_user(request)
        record(user, gettext_noop("Exported a list"), user, after={"list": "evidence"})
        return attachment(data, "evidence.xlsx", XLSX)
    form = DayForm(request.GET if "day" in request.GET else None, initial={"day": dates.last_closed()})
    if form.is_valid():
        return redirect("admin:changeover-day", _dashed(form.cleaned_data["day"]))
    move_form = MoveForm(request.GET if "moved" in request.GET else None)
    if move_form.is_valid():
        return redirect("admin:changeover-move-in", _dashed(move_form.cleaned_data["moved"]))
    return site.render(
        request,
        "changeover/overview.html",
        gettext("Going live"),
        shadow=shadow,
        can_begin=shadowing.can_begin(),
        moved=MoveIn.standing(),
        can_move=moving_in.is_possible(),
        move_form=move_form,
        items=common.paged(request, found.items, "causes", _CAUSES_SHOWN),
        bars=_bars(found.days[-30:]),
        form=form,
        obstacles=list(shadowing.obstacles()),
        doubts=list(shadowing.doubts(found)),
        proposal=shadow and decisions.pending(shadow).first(),
        operates=can_operate(request.user),
    )


def _act(request: HttpRequest, user: User) -> HttpResponse:
    if "begin" in request.POST:
        shadowing.begin(user)
    elif "switch" in request.POST:
        return redirect(shadowing.propose_switch(user, request.POST.get("reason", "")))
    return redirect("admin:changeover")


def _bars(days: list[evidence.DaySummary]) -> list[dict[str, Any]]:
    """Give each day's shares of accepted and other differences, for CSS. A single one must still show."""

    def share(figures: int, day: evidence.DaySummary) -> str:
        return f"{max(Decimal(100 * figures) / day.compared, 3):.1f}%" if figures else "0%"

    return [
        {
            "day": day,
            "accepted": share(day.accepted_figures, day),
            "open": share(day.differing - day.accepted_figures, day),
        }
        for day in days
    ]


def _day(text: str) -> Day:
    try:
        return parse_day(text)
    except ValueError:
        raise Http404 from None


@site.page("changeover/move-in/<str:day>/", "changeover-move-in")
@_staff_only
def move_in(request: HttpRequest, day: str) -> HttpResponse:
    date, context = _day(day), dict[str, Any]()
    if response := _files_part(request, date, _MOVED):
        return response
    if request.method == "POST":
        with reporting_refusals(request):
            return redirect(moving_in.propose(date, _operator_of(request), request.POST.get("seen", "")))
        return redirect(request.path)
    try:
        moving_in.require_turn(date)
    except Refused as refusal:
        context["obstacle"] = refusal.problems[0]
    else:
        context = _to_sign(date)
    standing = MoveIn.standing()
    return site.render(
        request,
        "changeover/move_in.html",
        str(MoveIn(day=date)),
        done=standing if standing and standing.day == date else None,
        operates=can_operate(request.user) and "obstacle" not in context,
        **context,
        **_files_context(date, _MOVED),
    )


def _to_sign(day: Day) -> dict[str, Any]:
    seen, waiting = moving_in.seen(day), MoveIn.objects.filter(day=day, closing=None).first()
    try:
        totals = OldBook(day).totals()
    except Refused as refusal:
        return {"problems": refusal.problems}
    return {"totals": totals, "seen": seen, "proposal": waiting and decisions.pending(waiting).first()}


@site.page("changeover/days/<str:day>/", "changeover-day")
@_staff_only
def compared_day(request: HttpRequest, day: str) -> HttpResponse:
    date = _day(day)
    if response := _files_part(request, date, _COMPARED):
        return response
    if request.method == "POST":
        with reporting_refusals(request):
            _judge(request, _operator_of(request))
        return redirect(request.get_full_path())
    found = evidence.Evidence(date)
    return site.render(
        request,
        "changeover/day.html",
        gettext("%(day)s, beside the old system") % {"day": display.day(date)},
        summary=next(iter(found.days), None),
        counts=_counts(found.days[0].agreement) if found.days else [],
        items=common.paged(request, found.items, "causes", _CAUSES_SHOWN),
        out_of_date=date in comparing.out_of_date(),
        operates=can_operate(request.user),
        **_differences(request, date, found),
        **_files_context(date, _COMPARED),
    )


def _judge(request: HttpRequest, user: User) -> None:
    if key := request.POST.get("accept"):
        comparing.accept(key, user, request.POST.get("reason", ""))
    elif key := request.POST.get("take_back"):
        comparing.take_back(key, user)


def _counts(agreement: Agreement) -> list[tuple[str, int, int]]:
    return [
        (str(label), agreement.compared.get(what, 0), agreement.differing.get(what, 0))
        for what, label in Figure.choices
    ]


def _differences(request: HttpRequest, day: Day, found: evidence.Evidence) -> dict[str, Any]:
    rows = Difference.objects.filter(cause__agreement__day=day).select_related("cause")
    chosen = next((item for item in found.items if item.cause.key == request.GET.get("cause")), None)
    if chosen:
        rows = rows.filter(cause=chosen.cause)
    if sought := common.sought(request):
        rows = rows.filter(Q(client=sought) | Q(symbol__icontains=sought))
    page = common.paged(request, rows, "differences")
    clients = Client.objects.in_bulk([row.client for row in page], field_name="code")
    return {
        "chosen": chosen,
        "query": sought,
        "differences": page,
        "rows": [(row, clients.get(row.client), evidence.title(row.cause)) for row in page],
    }


def _progress(day: Day) -> dict[str, Any]:
    checked = [subject_of(file) for file in Upload.objects.filter(as_of=day, state=Upload.State.QUEUED)]
    return queue.progress_of(Job.objects.filter(Q(subject__in=checked) | Q(kind=comparing.COMPARE_JOB)))


def _files_context(day: Day, hints: dict[str, Any]) -> dict[str, Any]:
    """For changeover/files.html: by kind, the files that count, and the newest whatever came of it."""
    everything = list(Upload.objects.filter(as_of=day).select_related("user"))
    listed = []
    for kind, hint in hints.items():
        own = [file for file in everything if file.kind == kind]
        files = [file for file in own if file is own[0] or file.state == Upload.State.ACCEPTED]
        listed.append({"kind": kind, "label": Upload.Kind(kind).label, "hint": hint, "files": files})
    return {"kinds": listed, "progress": _progress(day)}


def _files_part(request: HttpRequest, day: Day, taken: dict[str, Any]) -> HttpResponse | None:
    """Answer what changeover/files.html asks for, if this request comes from it."""
    if "progress" in request.GET:
        return JsonResponse(_progress(day))
    if (kind := request.GET.get("template")) in taken:
        return attachment(downloads.template(kind), f"{kind}.xlsx", XLSX)
    if not {"upload", "discard_file"} & request.POST.keys():
        return None
    user = _operator_of(request)
    with reporting_refusals(request):
        if "upload" in request.POST:
            _send(request, user, day, taken)
        else:
            pk = request.POST["discard_file"]
            receiving.discard(
                get_object_or_404(Upload, as_of=day, pk=int(pk[:18]) if pk.isdecimal() else 0), user
            )
    return redirect(request.get_full_path())


def _send(request: HttpRequest, user: User, day: Day, taken: dict[str, Any]) -> None:
    kind, file = request.POST.get("kind", ""), request.FILES.get("file")
    if kind not in taken or file is None:
        raise Refused(Message("Choose a file."))
    check_size(file.size or 0)
    upload = Upload(kind=kind, name=file.name or kind, user=user, as_of=day, received_at=arrival.now())
    receiving.submit(upload, file.read())
