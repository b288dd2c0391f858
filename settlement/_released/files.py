"""Released as `settlement.services.daily.files`. `settlement.intake.receiving` takes a day's files now."""

from collections.abc import Iterable
from typing import Any

from django.contrib.auth.models import User

from settlement.book.positions import trades_in
from settlement.day.files import *
from settlement.day.files import rows
from settlement.files import readers
from settlement.files.known import Known
from settlement.intake import downloads, originals, receiving
from settlement.intake.day_files import ADD_UP
from settlement.intake.receiving import CHECK_JOB
from settlement.models import DayFile, HoldingRow, TradingDay
from settlement.rules.values import Holding
from tahvil.jobs.models import Job


def holdings_in(files: Iterable[int], **filters: Any) -> list[Holding]:
    return [
        row._replace(physical=0, storage_fee=0, pledged=0)
        for row in rows(HoldingRow, Holding, files, **filters)
    ]


def rows_in(files: Iterable[int], known: Known) -> list[Any]:
    kept = DayFile.objects.filter(pk__in=files).order_by("id")
    return [
        row
        for one in kept
        for row in readers.read(one.kind, originals.read(one.sha256), one.name, known).rows()
    ]


def receive(
    day: TradingDay, kind: str, data: bytes, name: str, user: User, replaces: bool = False
) -> DayFile:
    return DayFile.objects.get(pk=receiving.receive(kind, data, name, user, complete=replaces, day=day).pk)


def check(job: Job, file_id: int) -> None:
    receiving.check(job, file_id)


def discard(file: DayFile, user: User) -> None:
    receiving.discard(file, user)


def copy(file: DayFile, user: User, annotated: bool) -> bytes:
    return (downloads.annotated if annotated else downloads.original)(file, user)
