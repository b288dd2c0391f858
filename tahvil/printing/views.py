from pathlib import PurePosixPath

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext_noop

from tahvil import outage
from tahvil.printing import documents
from tahvil.printing.models import Document
from tahvil.trail.chain import record
from tahvil.views import attachment


def download(request: HttpRequest, document: Document) -> HttpResponse:
    """The caller has checked that this user may have the document."""
    with outage.fetching():
        data = documents.read(document)
    if request.user.is_authenticated:
        record(request.user, gettext_noop("Downloaded"), document)
    return attachment(data, PurePosixPath(document.path).name, "application/pdf")


def verify(request: HttpRequest, token: str) -> HttpResponse:
    """The public page behind a document's QR code. It shows nothing of the addressee."""
    document = get_object_or_404(Document.objects.defer("content"), token=token)
    return render(request, "pages/verify.html", {"document": document})
