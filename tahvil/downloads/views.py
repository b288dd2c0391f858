from collections.abc import Callable

from django.contrib.auth.views import redirect_to_login
from django.db.models import Q
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from tahvil.downloads import making
from tahvil.jobs import queue
from tahvil.message import Refused
from tahvil.screening import TurnedAway
from tahvil.tables import allowance


def for_anyone(request: HttpRequest, version: int) -> HttpResponse:
    """Hand a public page's long download to a job. Visitors share it until the data's `version` changes."""
    try:
        return redirect(making.ask(None, f"{request.get_full_path()}&version={version}", unchanging=True))
    except Refused as refusal:
        return TurnedAway(429, refusal.problems[0])


class HandOver:
    """Middleware: a page whose workbook turns out long leads to a waiting page instead."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        # A job can repeat only what changes nothing, and only for a session: it has no token.
        repeatable = request.method == "GET" and not request.path_info.startswith("/api/")
        with allowance.of(making.MOST_CELLS if repeatable else None):
            return self.get_response(request)

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if isinstance(error, allowance.TooLong) and request.user.is_authenticated:
            return redirect(making.ask(request.user, request.get_full_path()))
        return None


@never_cache
@require_safe
def page(request: HttpRequest, pk: int) -> HttpResponse:
    own = making.kept().filter(Q(user=request.user.pk) | Q(user=None))
    if not request.user.is_authenticated and not own.filter(pk=pk).exists():
        return redirect_to_login(request.get_full_path())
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
