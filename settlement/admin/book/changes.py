"""Transfers, corrections, and the details that wait for staff."""

from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from settlement.book import corrections, persons, transfers
from settlement.models import Client, Correction, PositionTransfer, WaitingDetail
from settlement.views.desk.forms import add_refusal
from tahvil.access.roles import can_operate
from tahvil.admin.base import PageAdmin
from tahvil.approvals.models import Proposal
from tahvil.message import Refused
from tahvil.persian.forms import CodeField, FigureInput, WholeField
from tahvil.trail.chain import subject_of
from tahvil.views import reporting_refusals


@admin.register(PositionTransfer)
class TransferAdmin(PageAdmin):
    menu = "people"
    list_display = ["source", "from_broker", "to_broker", "symbol", "quantity", "state", "asked_at"]
    list_filter = ["state"]
    list_select_related = ["source", "from_broker", "to_broker"]
    search_fields = ["=source__code", "=target__code", "symbol"]
    file_fields = ["source", "from_broker", "to_broker", "symbol", "quantity", "state", "day"]

    def page(self, request: HttpRequest, transfer: PositionTransfer) -> HttpResponse:
        user: Any = request.user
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


class CorrectionForm(forms.Form):
    number = CodeField(label=_("Trade number"), max_length=40, widget=FigureInput({"class": ""}))
    quantity = WholeField(label=_("Right quantity"), required=False, help_text=_("Zero cancels the trade."))
    price = WholeField(label=_("Right price"), required=False, min_value=1)
    buyer = CodeField(label=_("Right buyer"), required=False, max_length=40, widget=FigureInput)
    seller = CodeField(label=_("Right seller"), required=False, max_length=40, widget=FigureInput)
    reason = forms.CharField(label=_("Reason"), max_length=1000)


@admin.register(Correction)
class CorrectionAdmin(PageAdmin):
    menu = "clearing"
    import_export_change_list_template = "book/correction_list.html"
    list_display = ["trade", "traded_on", "symbol", "quantity", "price", "day", "reason"]
    search_fields = ["=trade", "symbol", "=buyer", "=seller"]
    file_fields = ["trade", "traded_on", "symbol", "price", "quantity", "buyer", "seller", "day", "reason"]

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).defer("lots")

    def get_urls(self) -> list[Any]:
        view = self.admin_site.admin_view(self.new)
        return [path("new/", view, name="settlement_correction_new"), *super().get_urls()]

    def new(self, request: HttpRequest) -> HttpResponse:
        if not can_operate(request.user):
            raise PermissionDenied
        form = CorrectionForm(request.POST or None, initial={"number": request.GET.get("trade")})
        if form.is_valid():
            try:
                return redirect(corrections.propose(user=request.user, **form.cleaned_data))  # type: ignore[arg-type]
            except Refused as refusal:
                add_refusal(form, refusal)
        return self.render(request, "book/correction_new.html", gettext("Correct a trade"), form=form)

    def page(self, request: HttpRequest, correction: Correction) -> HttpResponse:
        proposal = Proposal.objects.filter(subject=subject_of(correction)).first()
        shown = corrections.explained(correction)
        return self.render(request, "book/correction.html", str(correction), proposal=proposal, **shown)


@admin.register(WaitingDetail)
class WaitingDetailAdmin(PageAdmin):
    menu = "people"
    list_display = ["client", "field", "value", "at"]
    list_select_related = ["client"]
    search_fields = ["=client__code", "client__name"]

    def page(self, request: HttpRequest, detail: WaitingDetail) -> HttpResponse:
        user: Any = request.user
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
