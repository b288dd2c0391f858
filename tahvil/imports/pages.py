"""The import page of an admin's list: at once for a small file, and by a job for a large one."""

from typing import Any

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext as _
from import_export.admin import ImportExportMixin

from tahvil.admin import exchange, site
from tahvil.imports import reports, running
from tahvil.jobs import queue
from tahvil.message import Message, Refused
from tahvil.persian.display import say
from tahvil.tables import allowance
from tahvil.tables.sheets import check_size
from tahvil.views import reporting_refusals, signed_in_user

MOST_BYTES, MOST_CELLS = 50_000, 2000  # of a file that a web thread imports itself: a second or so


class ImportPages(ImportExportMixin):
    skip_admin_log = True  # the audit trail has each row

    def import_action(self, request: HttpRequest, **kwargs: Any) -> HttpResponse:
        if not self.has_import_permission(request):
            raise PermissionDenied
        if "file" in request.GET:
            return self._large(request, request.GET["file"])
        file = request.FILES.get("import_file")
        try:
            if file and (file.size or 0) > MOST_BYTES:
                raise allowance.TooLong
            with allowance.of(MOST_CELLS):
                response = super().import_action(request, **kwargs)
        except allowance.TooLong:
            return self._start_import(request, file)
        shown = response.context_data
        if "result" in shown:
            shown["report"] = reports.of_results([shown["result"]], self.opts)
        if file and "confirm_form" not in shown:
            self._forget(file)
        return response

    def _forget(self, file: Any) -> None:
        if name := getattr(file, "tmp_storage_name", ""):
            self.get_tmp_storage_class()(name=name, **self.get_tmp_storage_class_kwargs()).remove()

    def _start_import(self, request: HttpRequest, file: Any) -> HttpResponse:
        self._forget(file)
        with reporting_refusals(request):
            check_size(file.size)
            started = running.start(
                signed_in_user(request), self.opts.label, file.name, b"".join(file.chunks())
            )
            return redirect(f"{request.path}?file={started.pk}")
        return redirect(request.path)

    def _large(self, request: HttpRequest, number: str) -> HttpResponse:
        if not (number.isascii() and number.isdigit() and len(number) < 18):
            raise Http404
        own = running.kept().filter(user=signed_in_user(request), table=self.opts.label)
        large = get_object_or_404(own, pk=number)
        if request.method == "POST":
            running.save(large)
            return redirect(request.get_full_path())
        progress = queue.progress_of(queue.jobs_of(large))
        if "progress" in request.GET:
            return JsonResponse(progress)
        large = get_object_or_404(own, pk=number)  # again: the job may have ended meanwhile
        return self._page(request, large=large, progress=progress, report=large.report)

    def _page(self, request: HttpRequest, **context: Any) -> HttpResponse:
        form = self.get_import_form_class(request)(
            self.get_import_formats(), self.get_import_resource_classes(request)
        )
        return site.render(
            request, self.import_template_name, _("Import"), opts=self.opts, form=form, **context
        )

    def process_import(self, request: HttpRequest, **kwargs: Any) -> HttpResponse:
        try:
            return super().process_import(request, **kwargs)
        except Refused as refusal:
            return self._page(request, report=reports.of_refusal(refusal.problems))

    def process_result(self, result: Any, request: HttpRequest) -> HttpResponse:
        """The list may have changed since the preview, so that the file no longer passes."""
        if exchange.has_problems(result):
            return self._page(request, report=reports.of_results([result], self.opts))
        return super().process_result(result, request)

    def add_success_message(self, result: Any, request: HttpRequest) -> None:
        """The library's own sentence has no Persian."""
        new, changed = result.totals["new"], result.totals["update"]
        saved = Message("Saved. New rows: %(new)s. Changed rows: %(changed)s.", new=new, changed=changed)
        messages.success(request, say(saved))
