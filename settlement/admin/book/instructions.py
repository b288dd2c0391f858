"""Batches of instructions: download one, and confirm it."""

from collections.abc import Collection
from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import path
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from settlement.admin.mending.adjustments import name_of
from settlement.book import agreement, batch_files, confirmations, instructions
from settlement.mending import adjustments
from settlement.models import Batch, Broker, Reversal
from settlement.rules.book.owing import DELIVERIES, Owing
from settlement.views.desk import common
from tahvil.admin.base import PageAdmin
from tahvil.admin.filters import by_year
from tahvil.tables.writer import XLSX
from tahvil.views import attachment, reporting_refusals, signed_in_user


def _waits_for(line: Owing, stuck: Collection[Owing], paused: Collection[int]) -> str:
    if line.delivery in paused:
        return gettext("The new result of its reversed expiry")
    if line in stuck:
        return gettext("The asset, which its giver no longer holds")
    if line.kind in DELIVERIES:
        return gettext("The buyer's payment, or an earlier transfer, to be confirmed")
    if line.delivery:
        return gettext("Its own transfer to be confirmed")
    return gettext("A debit on the same party to be confirmed")


@admin.register(Batch)
class BatchAdmin(PageAdmin):
    menu = "clearing"
    import_export_change_list_template = "book/batch_list.html"
    list_display = ["__str__", "day", "posting", "progress"]
    list_filter = ["to", ("confirmed_at", admin.EmptyFieldListFilter), by_year("day")]
    list_select_related = ["posting", "bank"]
    search_fields = ["number"]
    file_fields = ["number", "to", "day", "issued_at", "sent_at", "confirmed_at"]

    @admin.display(description=_("state"))
    def progress(self, batch: Batch) -> str:
        tone, label = batch.progress
        return format_html('<span class="badge {}">{}</span>', tone, label)

    def get_urls(self) -> list[Any]:
        view = self.admin_site.admin_view(self.owed)
        return [path("owed/", view, name="settlement_batch_owed"), *super().get_urls()]

    def owed(self, request: HttpRequest) -> HttpResponse:
        """Show what is held back and why, what is in flight, and the brokers' accounts."""
        if not self.has_view_permission(request):
            raise PermissionDenied
        stuck, accounts = set(adjustments.stuck()), agreement.brokers()
        paused = set(Reversal.objects.exclude(posted=None).values_list("delivery", flat=True))
        page, rows = common.paged(request, confirmations.held_back()), []
        for row in page:
            line = Owing(*(getattr(row, name) for name in Owing._fields))
            rows.append((row, _waits_for(line, stuck, paused), line in stuck and name_of(line)))
        return self.render(
            request,
            "book/owed.html",
            gettext("What is still owed"),
            page=page,
            rows=rows,
            brokers=[(one, accounts[one.code]) for one in Broker.objects.filter(code__in=accounts)],
            batches=instructions.unconfirmed().select_related("posting", "bank")[:100],
            operates=self.has_operate_permission(request),
        )

    def page(self, request: HttpRequest, batch: Batch) -> HttpResponse:
        user = signed_in_user(request)
        if request.method == "POST":
            self.operable(request, str(batch.pk))
            with reporting_refusals(request):
                confirmations.confirm(batch, user, confirmations.line_numbers(request.POST.get("failed", "")))
                messages.success(request, gettext("The confirmation is on record."))
            return redirect(batch)
        if "xlsx" in request.GET:
            with reporting_refusals(request):
                name, data = batch_files.workbook(batch, user, sent=self.has_operate_permission(request))
                return attachment(data, name, XLSX)
            return redirect(batch)
        return self.render(
            request,
            "book/batch.html",
            str(batch),
            batch=batch,
            lines=common.paged(request, batch.lines.all()),
            later=batch.repeated_in.all(),
            operates=self.has_operate_permission(request),
            awaited=not (batch.presumed or batch.stopped),
        )
