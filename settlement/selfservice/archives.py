"""All of a broker's documents of an expiry or a day, packed into one zip by a job."""

import zipfile
from datetime import timedelta
from pathlib import PurePosixPath
from tempfile import TemporaryFile
from typing import IO

from django.contrib.auth.models import User
from django.core.files import File
from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone, translation
from django.utils.translation import gettext_noop

from settlement.day import closing_report
from settlement.expiry import broker_results
from settlement.models import Broker, Closing, Delivery, Letter
from settlement.models.papers import Archive
from tahvil import outage
from tahvil.hashing import digest
from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.message import Message, Refused
from tahvil.persian.dates import format_day
from tahvil.printing import documents
from tahvil.tables.writer import to_csv, to_xlsx
from tahvil.trail import anchor
from tahvil.trail.chain import record

ARCHIVE_JOB = gettext_noop("Packing documents")
FOLDER, KEPT_FOR = "archives", timedelta(days=7)
_INDEX = ("file", "number", "kind", "client", "sha256")


def of_expiry(delivery: Delivery, broker: Broker, user: User) -> Archive:
    """Ask for the notices, receipts and statements that are in force."""
    letters = broker_results.letters(delivery, broker)
    if not letters.exists():
        raise Refused(Message("This expiry has no documents for you yet."))
    return _ask(broker, user, delivery.expiry.code, letters, None)


def of_day(closing: Closing, broker: Broker, user: User) -> Archive:
    """Ask for the day's workbook, its margin calls, and every other letter in force that bears its date."""
    day = closing.day.day
    own = Q(pk__in=closing.calls.values("letter")) | Q(document__day=day, call=None)
    letters = broker.letters.filter(own, document__cancelled_at=None)
    return _ask(broker, user, f"day-{format_day(day).replace('/', '-')}", letters, closing)


@transaction.atomic
def _ask(
    broker: Broker, user: User, name: str, letters: QuerySet[Letter], closing: Closing | None
) -> Archive:
    """An archive of the same documents that is made, or being made, serves again."""
    Broker.objects.select_for_update(no_key=True).get(pk=broker.pk)
    ids = sorted(letters.values_list("pk", flat=True))
    contents = digest([broker.pk, name, ids, closing and closing.pk])
    fresh = Archive.objects.filter(digest=contents, created_at__gt=timezone.now() - KEPT_FOR / 2).first()
    if fresh and (default_storage.exists(fresh.path) if fresh.path else job_of(fresh).active):
        return fresh
    archive = Archive.objects.create(broker=broker, name=name, letters=ids, closing=closing, digest=contents)
    queue.enqueue(ARCHIVE_JOB, archive, user, total=len(ids) + 1, archive_id=archive.pk)
    return archive


def job_of(archive: Archive) -> Job:
    return queue.jobs_of(archive).latest("id")


def pack(job: Job, archive_id: int) -> None:
    """Write the zip into the store, printing any letter that is still in the queue."""
    _throw_old_away()
    if (archive := Archive.objects.filter(pk=archive_id, path="").first()) is None:
        return
    with TemporaryFile() as output:
        with zipfile.ZipFile(output, "w") as bundle:
            _fill(bundle, archive, job)
        size = output.tell()
        output.seek(0)
        path = default_storage.save(f"{FOLDER}/{archive.pk}-{job.attempts}.zip", File(output))
    if not Archive.objects.filter(pk=archive.pk, path="").update(path=path, size=size):
        default_storage.delete(path)  # another worker was first


def _fill(bundle: zipfile.ZipFile, archive: Archive, job: Job) -> None:
    index: list[tuple[str, ...]] = [_INDEX]
    for start in range(0, len(archive.letters), 50):
        some = Letter.objects.filter(pk__in=archive.letters[start : start + 50]).order_by("pk")
        for letter in some.select_related("document", "client"):
            document = letter.document
            bundle.writestr(name := PurePosixPath(document.path).name, documents.read(document))
            client = letter.client.code if letter.client else ""
            index.append((name, document.number, document.kind, client, document.sha256))
        job.progress(len(index) - 1)
    if archive.closing:
        with translation.override("fa"):
            sheets = closing_report.sheets(archive.closing, archive.broker) | anchor.sheet()
            workbook = to_xlsx({title: [headings, *rows] for title, (headings, rows) in sheets.items()})
        bundle.writestr(f"{archive.name}.xlsx", workbook)
    bundle.writestr("index.csv", to_csv(index))


def _throw_old_away() -> None:
    for archive in Archive.objects.filter(created_at__lt=timezone.now() - KEPT_FOR).only("path"):
        if archive.path:
            default_storage.delete(archive.path)
        archive.delete()


def fetch(archive: Archive, user: User) -> IO[bytes]:
    """Open the zip. The caller has checked that the user works for its broker."""
    with outage.fetching():
        kept = archive.path and default_storage.exists(archive.path)
        opened: IO[bytes] | None = default_storage.open(archive.path) if kept else None
    if opened is None:  # no outage: trying again unchanged may never help
        raise Refused(Message("This archive is not ready, or is no longer kept. Ask for it again."))
    record(user, gettext_noop("Downloaded"), archive, after={"letters": len(archive.letters)})
    return opened
