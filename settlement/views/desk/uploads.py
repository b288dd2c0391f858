"""Send a file, and the page that says what came of it. Staff see the same page in the admin."""

from collections.abc import Callable
from datetime import datetime
from pathlib import PurePosixPath
from typing import Any

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from settlement.expiry import gates, reconciliation
from settlement.files import kinds
from settlement.intake import answering, downloads, questions, receiving, repeated
from settlement.models import Broker, Client, Delivery, FileQuestion, Upload
from settlement.rules.values import LONG, SHORT
from settlement.views.access import for_brokers
from settlement.views.desk import common
from settlement.views.desk.forms import FileForm
from settlement.views.desk.layout_form import LayoutForm
from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.persian.dates import format_moment
from tahvil.tables.writer import XLSX, as_cell
from tahvil.views import attachment, reporting_refusals, signed_in_user

State = Upload.State


def listed(uploads: QuerySet[Upload]) -> QuerySet[Upload]:
    return uploads.defer("problems", "notes", "changes", "totals").select_related("user")


def export_list(request: HttpRequest, name: str, uploads: QuerySet[Upload]) -> HttpResponse:
    headings = [_("Kind"), _("File"), _("Received at"), _("User"), _("State"), _("Rows"), "SHA-256"]
    rows = (
        [
            one.get_kind_display(),
            one.name,
            one.received_at,
            one.user.username,
            one.get_state_display(),
            one.rows,
            one.sha256,
        ]
        for one in uploads
    )
    return common.export(request, name, {_("Files sent"): (headings, rows)})


def take(request: HttpRequest, kind: str, delivery: Delivery | None, broker: Broker) -> HttpResponse:
    """A broker's POST of a file. It leads to the file's page, or back with the reason."""
    form = FileForm(request.POST, request.FILES)
    if form.is_valid():
        file = form.cleaned_data["file"]
        with reporting_refusals(request):
            upload = receiving.receive(
                kind, file.read(), file.name, signed_in_user(request), delivery, broker
            )
            return redirect("desk-upload", upload.pk)
    for error in form.errors.get("file", ()):
        messages.error(request, str(error))
    return redirect(request.path)


@login_required
def template(request: HttpRequest, kind: str) -> HttpResponse:
    if kind not in kinds.COLUMNS:
        raise Http404
    return attachment(downloads.template(kind), f"{kind}.xlsx", XLSX)


@for_brokers
def page(request: HttpRequest, broker: Broker, pk: int) -> HttpResponse:
    upload = get_object_or_404(broker.uploads.select_related("delivery__expiry__product", "user"), pk=pk)
    delivery = upload.delivery
    if request.method == "POST" and "kind" in request.POST:
        return take(request, upload.kind, delivery, broker)
    around = {
        "back": reverse("desk-expiry", args=[delivery.expiry.code]) if delivery else reverse("desk-clients"),
        "may_resend": delivery is None
        or upload.kind in gates.kinds_taken(delivery, from_staff=False, broker=broker),
        "route": "desk-upload",
    }
    return respond(request, upload, True, lambda shown: render(request, "desk/upload.html", shown | around))


def respond(
    request: HttpRequest, upload: Upload, may_change: bool, show: Callable[[dict[str, Any]], HttpResponse]
) -> HttpResponse:
    """The caller has checked that this user may see the upload. `show` renders desk/parts/upload.html."""
    question, layout, user = questions.of(upload), None, signed_in_user(request)
    if question.preview and may_change and answering.may_answer(upload, user):
        layout = LayoutForm(upload, question.preview, request.POST if "answer" in request.POST else None)
    if request.method == "POST" and not (layout and layout.errors):
        if not may_change:
            raise PermissionDenied
        with reporting_refusals(request):
            if layout and layout.is_valid():
                again = answering.answer(upload, layout.answer, user)
                assert request.resolver_match
                return redirect(request.resolver_match.view_name, again.pk)
            if "forget" in request.POST:
                answering.forget(upload, user)
            elif "confirm" in request.POST:
                receiving.confirm(upload, signed_in_user(request))
            elif "same" in request.POST:
                with transaction.atomic():
                    repeated.say_same(upload, user)
                    receiving.confirm(upload, user)
            elif "discard" in request.POST:
                receiving.discard(upload, signed_in_user(request))
        return redirect(request.get_full_path())
    if "download" in request.GET:
        with reporting_refusals(request):
            return _download(request, upload)
        return redirect(request.path)
    jobs = queue.jobs_of(upload)
    waiting = upload.state == State.QUEUED
    progress = queue.progress_of(jobs) if waiting else {}
    if "progress" in request.GET:
        return JsonResponse(progress)
    crashed = waiting and jobs.filter(state=Job.State.FAILED).exists()
    if waiting and not (progress or crashed):  # the check ended between the two queries
        upload.refresh_from_db()
    return show(
        {
            "upload": upload,
            "delivery": upload.delivery,
            "may_change": may_change,
            "differences": reconciliation.holding_up(upload),
            "progress": progress,
            "crashed": crashed,
            "question": question,
            "layout": layout,
            "remembered": question.answered
            and questions.senders_answers(upload).filter(layout=question.answered).exists(),
            "problems": common.paged(request, upload.problems),
            "notes": common.paged(request, _notes(upload, question), "notes", 10),
            "symbols": _symbols(upload),
            "sums": _sums(upload),
            "changes": common.paged(
                request, upload.changes.get("rows") or _client_changes(upload), "changes"
            ),
        }
    )


def _notes(upload: Upload, question: FileQuestion) -> list[Any]:
    """A doubt that still waits is shown with its figures instead."""
    shown = [doubt["message"] for doubt in question.doubts if upload.state == Upload.State.PENDING]
    return [note for note in upload.notes if note["message"] not in shown]


def _symbols(upload: Upload) -> list[dict[str, Any]]:
    """A positions file's totals by symbol and side, and how far each moved from the file before."""
    if upload.kind != kinds.POSITIONS or not upload.delivery_id:
        return []
    none = {LONG: 0, SHORT: 0}
    before = upload.replaces.totals if upload.replaces else upload.totals
    return [
        {"symbol": symbol, **now, **{f"{side}_change": now[side] - was[side] for side in none}}
        for symbol in sorted(upload.totals.keys() | before.keys())
        for now, was in [(upload.totals.get(symbol, none), before.get(symbol, none))]
    ]


def _sums(upload: Upload) -> list[tuple[str, int]]:
    if upload.kind == kinds.POSITIONS and upload.delivery_id:
        return []
    labels = {
        "quantity": _("Total quantity"),
        "physical": _("Total lodged physically"),
        "balance": _("Total balance"),
        "blocked_margin": _("Total blocked margin"),
    }
    return [(label, upload.totals[name]) for name, label in labels.items() if name in upload.totals]


def _client_changes(upload: Upload) -> list[tuple[Any, ...]]:
    def shown(value: Any) -> Any:
        if isinstance(value, bool):
            return _("Yes") if value else _("No")
        return as_cell(value)

    return [
        (client, capfirst(getattr(Client, name).field.verbose_name), shown(before), shown(after))
        for client, fields in upload.changes.get("changed", {}).items()
        for name, (before, after) in fields.items()
    ]


def _download(request: HttpRequest, upload: Upload) -> HttpResponse:
    stem = PurePosixPath(upload.name).stem
    match request.GET["download"]:
        case "original":
            return attachment(downloads.original(upload, signed_in_user(request)), upload.name)
        case "messages" if upload.problems:
            return attachment(
                downloads.annotated(upload, signed_in_user(request)), f"{stem}-messages.xlsx", XLSX
            )
        case "summary" if upload.kind == kinds.POSITIONS:
            return common.export(request, f"{stem}-summary", _summary(upload))
        case "summary":
            headings = [_("Client code"), _("Column"), _("Before"), _("After")]
            return common.export(
                request, f"{stem}-summary", {_("Changes"): (headings, _client_changes(upload))}
            )
    raise Http404


def _summary(upload: Upload) -> dict[str, common.Sheet]:
    def times(texts: list[str]) -> str:
        return " · ".join(format_moment(datetime.fromisoformat(text)) for text in texts)

    headings = [_("Client code"), _("Symbol"), _("Side"), _("Before"), _("After"), _("Lot times changed")]
    return {
        _("Totals by symbol"): (
            [_("Symbol"), _("Long"), _("Short")],
            ([row["symbol"], row[LONG], row[SHORT]] for row in _symbols(upload)),
        ),
        _("Changes"): (
            [*headings, _("Lots gone"), _("Lots added")],
            (
                [
                    row["client"],
                    row["symbol"],
                    common.SIDES[row["side"]],
                    row["before"],
                    row["after"],
                    row["retimed"],
                    times(row["times_gone"]),
                    times(row["times_added"]),
                ]
                for row in downloads.every_change(upload)
            ),
        ),
    }
