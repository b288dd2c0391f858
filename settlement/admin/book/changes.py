"""Transfers, and the details that wait for staff."""

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from settlement.admin.mending.trades import CorrectionAdmin as CorrectionAdmin
from settlement.admin.mending.trades import CorrectionForm as CorrectionForm
from settlement.book import persons, transfers
from settlement.models import Client, PositionTransfer, WaitingDetail
from tahvil.admin.base import PageAdmin
from tahvil.views import reporting_refusals, signed_in_user


@admin.register(PositionTransfer)
class TransferAdmin(PageAdmin):
    menu = "people"
    list_display = ["source", "from_broker", "to_broker", "symbol", "quantity", "state", "asked_at"]
    list_filter = ["state"]
    list_select_related = ["source", "from_broker", "to_broker"]
    search_fields = ["=source__code", "=target__code", "symbol"]
    file_fields = ["source", "from_broker", "to_broker", "symbol", "quantity", "state", "day"]

    def page(self, request: HttpRequest, transfer: PositionTransfer) -> HttpResponse:
        user = signed_in_user(request)
        decides = transfers.may_approve(user)
        if request.method == "POST":
            if not decides:
                raise PermissionDenied
            with reporting_refusals(request):
                if "approve" in request.POST:
                    transfers.approve(transfer, user)
                else:
                    transfers.decline(transfer, user, request.POST.get("answer", "")[:1000])
            return redirect(transfer)
        waits = transfer.state in (PositionTransfer.State.ASKED, PositionTransfer.State.AGREED)
        obstacles = list(transfers.obstacles(transfer)) if waits else []
        return self.render(
            request,
            "book/transfer.html",
            str(transfer),
            transfer=transfer,
            obstacles=obstacles,
            decides=decides and waits,
        )


@admin.register(WaitingDetail)
class WaitingDetailAdmin(PageAdmin):
    menu = "people"
    list_display = ["client", "field", "value", "at"]
    list_select_related = ["client"]
    search_fields = ["=client__code", "client__name"]

    def page(self, request: HttpRequest, detail: WaitingDetail) -> HttpResponse:
        user = signed_in_user(request)
        if request.method == "POST":
            with reporting_refusals(request):
                persons.decide(self.operable(request, str(detail.pk)), user, accept="accept" in request.POST)
            return redirect("admin:settlement_waitingdetail_changelist")
        same = Client.objects.filter(**{detail.field: detail.value}).exclude(pk=detail.client_id)
        return self.render(
            request,
            "book/waiting_detail.html",
            str(detail),
            detail=detail,
            now=getattr(detail.client, detail.field),
            others=same.select_related("broker")[:20] if detail.value else [],
            operates=self.has_operate_permission(request),
        )
