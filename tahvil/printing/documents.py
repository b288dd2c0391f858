"""Issue documents, print each exactly once, and hand out the stored bytes."""

import logging
import traceback
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any
from urllib.parse import quote

from django.conf import settings
from django.contrib.auth.models import User
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import models, transaction
from django.utils import timezone
from django.utils.translation import gettext_noop

from tahvil.database import in_pages, insert_rows
from tahvil.hashing import sha256
from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.message import Message, Refused
from tahvil.persian.dates import Day, day_of
from tahvil.printing import numbering, pdf, signing
from tahvil.printing.models import Document

PRINT_JOB = gettext_noop("Printing documents")
FOLDER = "documents"
_BATCH = 20  # small enough to share among workers, large enough to hide the queue's delay
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Draft:
    kind: str
    template: str
    content: dict[str, Any]  # JSON values only
    folder: str
    name: str
    number: str = ""  # by default, the next in the series


def file_name(text: str) -> str:
    """A user's code as one harmless part of a path."""
    name = quote(text, safe="")
    if len(name) > 100:  # two long names must not become one
        return f"{name[:80]}-{sha256(text.encode())[:16]}"
    return name if name.strip(".") else name.replace(".", "%2E")


@transaction.atomic
def issue(
    drafts: Sequence[Draft], series: str, subject: models.Model, user: User | None, day: Day | None = None
) -> list[Document]:
    """Number and store the documents, and queue their printing as jobs about `subject`."""
    day = day or day_of(timezone.now())
    fresh = iter(numbering.take_numbers(day, series, sum(not draft.number for draft in drafts)))
    documents, specimen = [], numbering.makes_specimens()
    for draft in drafts:
        number = draft.number or next(fresh)
        name = file_name(f"{draft.name}-{number.replace('/', '-')}")
        documents.append(
            Document(
                kind=draft.kind,
                number=number,
                day=day,
                template=draft.template,
                content=draft.content,
                specimen=specimen,
                path=f"{FOLDER}/{file_name(draft.folder)}/{name}.pdf",
            )
        )
    ids = _store(documents)
    batches = (ids[start : start + _BATCH] for start in range(0, len(ids), _BATCH))
    queue.enqueue_many(PRINT_JOB, subject, user, ((len(batch), {"ids": batch}) for batch in batches))
    return documents


def _store(documents: list[Document]) -> list[int]:
    """Not by `bulk_create`, which spends a millisecond on escaping each one's content."""
    names = [field.name for field in Document._meta.concrete_fields if not field.primary_key]
    insert_rows(Document, names, map(attrgetter(*names), documents))
    stored = Document.objects.only("number").in_bulk([one.number for one in documents], field_name="number")
    for document in documents:
        document.pk, document._state.adding = stored[document.number].pk, False
    return [document.pk for document in documents]


def cancel(documents: models.QuerySet[Document]) -> None:
    documents.filter(cancelled_at=None).update(cancelled_at=timezone.now())


def print_batch(job: Job, ids: list[int]) -> None:
    """One document that cannot be printed does not hold up the rest; the job then tries it again."""
    failed = []
    waiting = deque(Document.objects.filter(pk__in=ids, sha256="").order_by("id"))
    waiting.rotate(1 - job.attempts)  # one that killed the last worker goes to the back
    for place, document in enumerate(waiting, len(ids) - len(waiting) + 1):
        if not _printed(document):
            failed.append(document.number)
        job.progress(place - len(failed))
    if failed:
        raise RuntimeError(f"Not printed: {', '.join(failed)}")


def _printed(document: Document) -> bool:
    try:
        _print(document)
    except Exception:
        log.exception("Document %s could not be printed", document.number)
        Document.objects.filter(pk=document.pk, sha256="").update(error=traceback.format_exc())
        return False
    return True


def _print(document: Document) -> None:
    head = pdf.Letterhead(
        document.number, document.day, document.specimen, document.verify_url, settings.TAHVIL_DEMO
    )
    data = signing.sign(pdf.render_pdf(document.template, document.content, head))
    with transaction.atomic():
        # The first printer to get here wins; a later one throws its copy away.
        row = Document.objects.select_for_update().filter(pk=document.pk)
        if not row.values_list("sha256", flat=True).get():
            default_storage.delete(document.path)  # left by a printer that died before it committed
            if default_storage.save(document.path, ContentFile(data)) != document.path:
                raise OSError(f"The store renamed {document.path}")
            row.update(sha256=sha256(data), printed_at=timezone.now(), error="")
    document.refresh_from_db(fields=["sha256", "printed_at", "error"])


def read(document: Document) -> bytes:
    """The issued bytes. A document still waiting in the queue is printed at once."""
    if not document.sha256 and not _printed(document):
        raise Refused(
            Message(
                "Document %(number)s cannot be printed just now. Try again in a few minutes.",
                number=document.number,
            )
        )
    try:
        with default_storage.open(document.path) as stored:
            data = stored.read()
    except FileNotFoundError:
        raise Refused(
            Message("The file of document %(number)s is missing.", number=document.number)
        ) from None
    if sha256(data) != document.sha256:
        raise Refused(Message("The file of document %(number)s has been altered.", number=document.number))
    return data


def faults(among: models.QuerySet[Document] | None = None) -> Iterator[Message]:
    """Yield a fault for each printed document, or each `among` some, whose file is missing or altered."""
    documents = Document.objects.all() if among is None else among
    for document in in_pages(documents.exclude(sha256="").defer("content")):
        try:
            read(document)
        except Refused as refusal:
            yield refusal.problems[0].message
