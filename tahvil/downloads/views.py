from collections.abc import Callable
from typing import Any

from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from tahvil.downloads import making
from tahvil.jobs import queue
from tahvil.tables import allowance


class HandOver:
    """Middleware: a page whose workbook turns out long leads to a waiting page instead."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        # A job can repeat only what changes nothing, and only for a session: it has no token.
        repeatable = request.method == "GET" and not request.path_info.startswith("/api/")
        with allowance.of(making.MOST_CELLS if repeatable else None):
            return self.get_response(request)

    def process_exception(self, request: Any, error: Exception) -> HttpResponse | None:
        if isinstance(error, allowance.TooLong) and request.user.is_authenticated:
            return redirect(making.ask(request.user, request.get_full_path()))
        return None


@never_cache
@login_required
@require_safe
def page(request: HttpRequest, pk: int) -> HttpResponse:
    own = making.kept().filter(user=request.user.pk)
    jobs = queue.jobs_of(get_object_or_404(own, pk=pk))
    progress = queue.progress_of(jobs)
    if "progress" in request.GET:
        return JsonResponse(progress)
    download = get_object_or_404(own, pk=pk)  # again: the job may have ended meanwhile
    if download.headers and "file" in request.GET:
        return making.file_of(download)
    return render(
        request, "pages/download.html", {"download": download, "progress": progress, "job": jobs.first()}
    )
