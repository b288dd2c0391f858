"""Ask for a long download, and make it: a job opens the same address as the same user, with no limit."""

from datetime import timedelta
from urllib.parse import unquote

from django.conf import settings
from django.contrib.auth.models import AnonymousUser, User
from django.contrib.messages.storage.cookie import CookieStorage
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse, QueryDict
from django.urls import resolve
from django.utils import timezone, translation
from django.utils.translation import gettext_noop

from tahvil.downloads.models import Download
from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.message import Message, Refused
from tahvil.tables import allowance

JOB = gettext_noop("Preparing a download")
MOST_CELLS = 150_000  # that a web thread writes itself: a second or two
KEPT = timedelta(hours=1)
_MOST_PUBLIC = 20  # downloads kept at once for visitors who have not signed in
_HEADERS = ("Content-Type", "Content-Disposition")
_GONE = Message("This can no longer be downloaded.")


def kept() -> QuerySet[Download]:
    return Download.objects.filter(created_at__gt=timezone.now() - KEPT).defer("data")


def standing(user: User | None, address: str, unchanging: bool = False) -> Download | None:
    """The download of this address that is being made or, if it is `unchanging`, has been made."""
    same = kept().filter(user=user, address=address, language=translation.get_language())
    last = same.order_by("id").last()
    if last and (unchanging if last.headers else queue.jobs_of(last).filter(state__in=Job.ACTIVE).exists()):
        return last
    return None


@transaction.atomic
def ask(user: User | None, address: str, unchanging: bool = False) -> Download:
    """Queue it, unless one stands. All visitors who have not signed in count as one user, who is None."""
    if user:
        User.objects.select_for_update(no_key=True).get(pk=user.pk)
    Download.objects.filter(created_at__lte=timezone.now() - KEPT).delete()
    if last := standing(user, address, unchanging):
        return last
    if user is None and kept().filter(user=None).count() >= _MOST_PUBLIC:
        raise Refused(
            Message("Many large downloads were asked for this hour. Choose a shorter period, or try later.")
        )
    language = translation.get_language() or settings.LANGUAGE_CODE
    download = Download.objects.create(user=user, address=address, language=language)
    queue.enqueue(JOB, download, user, download_id=download.pk)
    return download


def make(job: Job, download_id: int) -> None:
    if (download := kept().filter(pk=download_id, headers__isnull=True).first()) is None:
        return
    if download.user and not download.user.is_active:
        raise Refused(_GONE)
    path, _, query = download.address.partition("?")
    request = HttpRequest()
    request.method, request.GET = "GET", QueryDict(query)
    request.user = download.user or AnonymousUser()
    request.path = request.path_info = unquote(path)
    request.resolver_match = view = resolve(request.path)
    request._messages = told = CookieStorage(request)  # type: ignore[attr-defined]
    try:
        with translation.override(download.language), allowance.of(None):
            response = view.func(request, *view.args, **view.kwargs)
    except (Http404, PermissionDenied):
        raise Refused(_GONE) from None
    if not response.has_header("Content-Disposition"):
        raise Refused(*([Message("%(problem)s", problem=str(one)) for one in told] or [_GONE]))
    headers = {name: response[name] for name in _HEADERS}
    Download.objects.filter(pk=download.pk).update(headers=headers, data=response.getvalue())


def file_of(download: Download) -> HttpResponse:
    return HttpResponse(
        bytes(download.data), headers={**download.headers, "Cache-Control": "private, no-store"}
    )
