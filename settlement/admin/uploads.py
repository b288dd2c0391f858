"""Files and requests, as staff see and file them."""

from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path, reverse
from django.utils.html import format_html
from django.utils.http import urlencode
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from settlement.expiry import gates, sources, steps
from settlement.files import kinds
from settlement.intake import questions, receiving
from settlement.models import Broker, Delivery, HeadingAlias, RequestRow, Upload
from settlement.views.desk import forecast, requests, uploads
from settlement.views.desk.forms import StaffFileForm, StaffRequestForm, add_refusal
from tahvil.access.roles import can_operate
from tahvil.admin.base import BaseAdmin, PageAdmin, ReadOnlyAdmin
from tahvil.admin.filters import by_year
from tahvil.message import Refused
from tahvil.views import signed_in_user

_TAKING = (Delivery.State.OPEN, Delivery.State.CLOSED, Delivery.State.NOTICED)


def _is_number(text: str) -> bool:
    return text.isascii() and text.isdigit() and len(text) < 19


def _named_delivery(request: HttpRequest) -> Delivery | None:
    pk = request.GET.get("delivery", "")
    if not pk:
        return None
    found = steps.ensure_deliveries().filter(pk=pk).first() if _is_number(pk) else None
    if found is None:
        raise Http404
    return found


def _require_operator(request: HttpRequest) -> None:
    if not can_operate(request.user):
        raise PermissionDenied


def _send_address(kind: str, delivery: Delivery | None, broker_id: int | None = None) -> str:
    query = {"kind": kind, "delivery": delivery and delivery.pk, "broker": broker_id}
    return f"{reverse('admin:settlement_upload_send')}?{urlencode({k: v for k, v in query.items() if v})}"


def _resend_address(upload: Upload, delivery: Delivery | None) -> str:
    if upload.day:
        return f"{upload.day.get_absolute_url()}#files"
    if upload.delivery is None and upload.kind != kinds.CLIENTS:
        return reverse("admin:settlement_balance_statements")
    return _send_address(upload.kind, delivery, upload.broker_id)


class ByExpiry(admin.RelatedOnlyFieldListFilter):
    def field_choices(self, field: Any, request: HttpRequest, model_admin: Any) -> list[Any]:
        return [(delivery.pk, str(delivery)) for delivery in steps.begun_deliveries()]


@admin.register(Upload)
class UploadAdmin(PageAdmin):
    list_display = ["name", "shown_state", "received_at", "broker", "kind", "delivery", "rows", "retimed"]
    list_filter = ["state", "kind", ("delivery", ByExpiry), by_year("received_at"), "broker"]
    list_select_related = ["delivery__expiry__product", "broker"]
    search_fields = ["name", "sha256", "broker__code", "broker__name"]
    file_fields = ["kind", "broker", "name", "received_at", "state", "rows", "retimed", "reason", "sha256"]
    import_export_change_list_template = "desk/staff/upload_list.html"

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).defer("problems", "notes", "changes", "totals")

    @admin.display(description=gettext_lazy("state"), ordering="state")
    def shown_state(self, upload: Upload) -> str:
        tone = "good" if upload.state == Upload.State.ACCEPTED else upload.state
        return format_html('<span class="badge {}">{}</span>', tone, upload.get_state_display())

    def get_urls(self) -> list[Any]:
        guard = self.admin_site.admin_view
        return [
            path("send/", guard(self.send), name="settlement_upload_send"),
            path("forecast/", guard(self.forecast), name="settlement_upload_forecast"),
            *super().get_urls(),
        ]

    def page(self, request: HttpRequest, upload: Any) -> HttpResponse:
        # A clients file belongs to no expiry, but may have been sent from one's page.
        delivery = upload.delivery or _named_delivery(request)
        operator = can_operate(request.user)
        taken = upload.delivery is None or upload.kind in gates.kinds_taken(upload.delivery, from_staff=True)
        around = {
            "back_to": delivery,
            "resend": operator and taken and _resend_address(upload, delivery),
            "describe": operator and questions.is_of_columns(questions.of(upload)),
            "route": "admin:settlement_upload_change",
        }
        return uploads.respond(
            request,
            upload,
            operator,
            lambda shown: self.render(request, "desk/staff/upload.html", str(upload), **shown, **around),
        )

    def forecast(self, request: HttpRequest) -> HttpResponse:
        if not self.has_view_permission(request):
            raise PermissionDenied
        if (delivery := _named_delivery(request)) is None:
            raise Http404
        title = _("Default forecast")
        return forecast.respond(
            request,
            delivery,
            None,
            lambda shown: self.render(request, "desk/staff/forecast.html", title, **shown),
        )

    def send(self, request: HttpRequest) -> HttpResponse:
        _require_operator(request)
        delivery, kind = _named_delivery(request), request.GET.get("kind", "")
        if (
            kind not in Upload.Kind.values
            or kind in (kinds.TRADES, kinds.COVERS)
            or not (delivery or kind == kinds.CLIENTS)
        ):
            return self._choose(request, delivery)
        posted = (request.POST, request.FILES) if request.method == "POST" else ()
        form = StaffFileForm(kind, *posted, initial={"broker": request.GET.get("broker")})
        if form.is_valid():
            given = form.cleaned_data
            try:
                upload = receiving.receive(
                    kind,
                    given["file"].read(),
                    given["file"].name,
                    signed_in_user(request),
                    delivery,
                    given.get("broker"),
                    given.get("reason", ""),
                    complete=given.get("coverage") == "complete",
                )
            except Refused as refusal:
                add_refusal(form, refusal)
            else:
                address = reverse("admin:settlement_upload_change", args=[upload.pk])
                return redirect(
                    address + (f"?delivery={delivery.pk}" if delivery and not upload.delivery else "")
                )
        earlier = (
            delivery and delivery.uploads.filter(kind=kind, broker=None, state=Upload.State.ACCEPTED).first()
        )
        title = _("Send a file: %(kind)s") % {"kind": Upload.Kind(kind).label}
        taken = kind == kinds.CLIENTS or (delivery and kind in gates.kinds_taken(delivery, from_staff=True))
        context: dict[str, Any] = {
            "form": form,
            "delivery": delivery,
            "kind": kind,
            "earlier": earlier,
            "taken": taken,
        }
        chosen = str(form["broker"].value()) if "broker" in form.fields else ""
        context["broker"] = Broker.objects.filter(pk=chosen).first() if _is_number(chosen) else None
        return self.render(request, "desk/staff/send.html", title, **context)

    def _choose(self, request: HttpRequest, delivery: Delivery | None) -> HttpResponse:
        choices = [
            (
                one,
                [
                    (Upload.Kind(kind).label, _send_address(kind, one))
                    for kind in gates.kinds_taken(one, True)
                ],
            )
            for one in ([delivery] if delivery else steps.begun_deliveries().filter(state__in=_TAKING))
        ]
        clients = _send_address(kinds.CLIENTS, delivery)
        return self.render(
            request, "desk/staff/choose.html", _("Send a file"), choices=choices, clients=clients
        )


@admin.register(RequestRow)
class RequestAdmin(ReadOnlyAdmin):
    list_display = ["client", "symbol", "quantity", "submitted_at", "broker", "user", "reason"]
    list_filter = [("delivery", ByExpiry), "broker"]
    list_select_related = ["broker", "user"]
    list_display_links = None
    search_fields = ["=client", "symbol"]
    file_fields = ["broker", "client", "symbol", "quantity", "submitted_at", "reason"]

    def get_urls(self) -> list[Any]:
        view = self.admin_site.admin_view(self.record)
        return [path("record/", view, name="settlement_requestrow_record"), *super().get_urls()]

    def record(self, request: HttpRequest) -> HttpResponse:
        _require_operator(request)
        if (delivery := _named_delivery(request)) is None:
            return redirect("admin:settlement_upload_send")
        form = StaffRequestForm(delivery, request.POST if request.method == "POST" else None)
        if form.is_valid():
            given = {name: form.cleaned_data[name] for name in ("reason", "submitted_at")}
            if requests.enter(request, form, delivery, form.broker, **given):
                return redirect(request.get_full_path())
        context = {
            "form": form,
            "delivery": delivery,
            "deadline": sources.deadlines(delivery).requests,
            "recorded": delivery.requests.filter(upload=None)
            .exclude(reason="")
            .select_related("broker")[:10],
        }
        return self.render(request, "desk/staff/record.html", _("Record a request for a broker"), **context)


@admin.register(HeadingAlias)
class HeadingAliasAdmin(BaseAdmin):
    list_display = ["heading", "column"]
    list_filter = ["column"]
    search_fields = ["heading", "column"]
    import_keys = ["heading"]
