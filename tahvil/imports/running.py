"""Check a large file in one job, and save it in another once its sender has seen the changes."""

from datetime import timedelta
from typing import Any

from django.apps import apps
from django.contrib import admin
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone, translation
from django.utils.translation import gettext_noop

from tahvil.admin import exchange
from tahvil.imports import reports
from tahvil.imports.bulk import BulkResource
from tahvil.imports.models import Import
from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.message import Message, Refused

CHECK_JOB, SAVE_JOB = gettext_noop("Checking the file to import"), gettext_noop("Saving the imported rows")
KEPT = timedelta(days=1)
State = Import.State
_PART = 100  # rows tried in one transaction, which on SQLite makes every other writer wait


def kept() -> QuerySet[Import]:
    return Import.objects.filter(created_at__gt=timezone.now() - KEPT).defer("data")


@transaction.atomic
def start(user: User, table: str, name: str, data: bytes) -> Import:
    Import.objects.filter(created_at__lte=timezone.now() - KEPT).only("pk").delete()
    language = translation.get_language() or ""
    started = Import.objects.create(user=user, table=table, name=name[:200], data=data, language=language)
    queue.enqueue(CHECK_JOB, started, user, import_id=started.pk)
    return started


@transaction.atomic
def save(checked: Import) -> None:
    """Queue the saving. Repeating it does no harm."""
    if kept().filter(pk=checked.pk, state=State.CHECKED).update(state=State.SAVING):
        queue.enqueue(SAVE_JOB, checked, checked.user, import_id=checked.pk)


def run(job: Job, import_id: int) -> None:
    """Saving checks the file again, since the list may have changed."""
    saving = job.kind == SAVE_JOB
    waiting = Import.objects.filter(pk=import_id, state=State.SAVING if saving else State.CHECKING)
    if (found := waiting.first()) is None:
        return
    with translation.override(found.language):
        try:
            owner: Any = admin.site.get_model_admin(apps.get_model(found.table))
            if not found.user.has_perm(f"{owner.opts.app_label}.change_{owner.opts.model_name}"):
                raise Refused(Message("You may no longer change this list."))
            dataset = owner.get_import_formats()[0]().create_dataset(bytes(found.data))
            resource = owner.get_resource_classes(None)[0]()
            report = reports.of_results(_check(job, resource, dataset, found.user), owner.opts)
            if report["problems"]:
                waiting.update(state=State.REFUSED, report=report, data=b"")
            elif not saving:
                waiting.update(state=State.CHECKED, report=report)
            else:
                with transaction.atomic():
                    if waiting.update(state=State.SAVED, report=report, data=b""):
                        resource.save_checked(dataset, found.user)
        except Refused as refusal:
            waiting.update(state=State.REFUSED, report=reports.of_refusal(refusal.problems), data=b"")


def _check(job: Job, resource: exchange.Resource, dataset: exchange.Upload, user: User) -> list[Any]:
    """A dry run, in parts, so that its progress shows and it holds no lock for long."""
    if not dataset:
        raise Refused(Message("The file is empty."))
    results, size = [], _PART * (10 if isinstance(resource, BulkResource) else 1)
    for first in range(0, len(dataset), size):
        job.progress(first, len(dataset))
        part = exchange.Upload(*dataset[first : first + size], headers=dataset.headers)
        part.notes = dataset.notes
        results.append(resource.import_data(part, dry_run=True, user=user, goes_on=first > 0))
    return results
