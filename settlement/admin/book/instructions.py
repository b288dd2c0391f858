"""Batches of instructions: download one, and confirm it."""

from typing import Any

from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from settlement.book import batch_files, confirmations
from settlement.models import Batch
from settlement.views.desk import common
from tahvil.admin.base import PageAdmin
from tahvil.admin.filters import by_year
from tahvil.tables.writer import XLSX
from tahvil.views import attachment, reporting_refusals


@admin.register(Batch)
class BatchAdmin(PageAdmin):
    menu = "clearing"
    list_display = ["__str__", "day", "posting", "progress"]
    list_filter = ["to", ("confirmed_at", admin.EmptyFieldListFilter), by_year("day")]
    list_select_related = ["posting"]
    search_fields = ["number"]
    file_fields = ["number", "to", "day", "issued_at", "sent_at", "confirmed_at"]

    @admin.display(description=_("state"))
    def progress(self, batch: Batch) -> str:
        tone, label = batch.progress
        return format_html('<span class="badge {}">{}</span>', tone, label)

    def page(self, request: HttpRequest, batch: Batch) -> HttpResponse:
        user: Any = request.user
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
