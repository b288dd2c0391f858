"""A batch of instructions as the rows of a file."""

from collections.abc import Sequence
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone, translation
from django.utils.translation import gettext_noop

from settlement.book import balances, bank_files
from settlement.book.bank_files import Row
from settlement.book.instructions import Kind, Order, State
from settlement.models import Batch, ClearingLock, Client, Run
from tahvil.backup import hold
from tahvil.message import Message, Refused
from tahvil.persian.dates import Day
from tahvil.tables.writer import to_xlsx
from tahvil.trail.chain import record

_FIRST = ["شماره دسته", "ردیف", "نوع دستور"]
_OWNERS = [f"{name} {side}" for side in ("دهنده", "گیرنده") for name in ("کد سهامداری", "نام", "کد مشتری")]
_ORIGIN = ["انبار", "شماره رسید انبار"]  # only where a holding that is delivered named them
_MAY_REPEAT = "پس از بازیابی نسخهٔ پشتیبان صادر شده و ممکن است تکرار دستوری باشد که پیش‌تر گرفته‌اید"
_UNKNOWN = ("", "", "")


def rows(batch: Batch) -> list[list[Any]]:
    """The headings, and the lines that are to be carried out. One bank's own file ends with its totals."""
    if batch.by_old_system:
        raise Refused(
            Message("Batch %(number)s was left to the old system, so it is never sent.", number=batch.number)
        )
    with translation.override("fa"):
        headings, body = bank_files.table(batch) if batch.to == Batch.To.BANKS else _assets(batch)
    if batch.after_restore:
        headings, body = [*headings, "هشدار"], [[*row, _MAY_REPEAT] for row in body]
    return [headings, *body, *([bank_files.last_row(batch)] if batch.bank_id else ())]


def _assets(batch: Batch) -> tuple[Row, list[Row]]:
    standing = batch.lines.filter(state__in=(State.ISSUED, State.FAILED))
    lines = list(standing.values_list("number", "delivery", *Order._fields, named=True))
    named = {code for line in lines for code in (line.code, line.other)}
    found = balances.of_clients(Client.objects.all(), named, "code", "name", "shareholder_code")
    owners = {code: (shareholder, name, code) for code, name, shareholder in found}
    kinds = {kind: str(label) for kind, label in Kind.choices}
    finals = Run.objects.filter(delivery__in={line.delivery for line in lines}, final__isnull=False)
    runs = finals.order_by("final__id").only("delivery", "facts")
    located = {run.delivery_id: run for run in runs if run.has_origins}

    def origin(delivery: int, giver: str, asset: str) -> Row:
        if delivery not in located:
            return ["", ""] if located else []
        found = located[delivery].origin_of(giver, asset)
        return [found.warehouse, found.receipt]

    return [*_FIRST, "نماد دارایی", "تعداد", *_OWNERS, *(_ORIGIN if located else ())], [
        [
            *(batch.number, line.number, kinds[line.kind], line.asset, abs(line.amount)),
            *owners.get(line.code, _UNKNOWN),
            *owners.get(line.other, _UNKNOWN),
            *origin(line.delivery, line.code, line.asset),
        ]
        for line in lines
    ]


def file_name(batch: Batch) -> str:
    return f"{batch.number.replace('/', '-')}-{batch.to}"


def unsent() -> QuerySet[Batch]:
    """Return the batches that are still to go out, the oldest first."""
    return Batch.objects.filter(sent_at=None, confirmed_at=None, stopped=False).order_by("id")


def require_not_stopped(batch: Batch) -> None:
    """Refuse to hand out a batch whose day or expiry is being undone. Call it under the book's lock."""
    if Batch.objects.filter(pk=batch.pk, stopped=True).exists():
        raise Refused(Message("Batch %(number)s was stopped before it went out.", number=batch.number))


def mark_sent(batch: Batch) -> None:
    """From now on a payment file rests on the batch's day, and reopening that takes a second person."""
    Batch.objects.filter(pk=batch.pk, sent_at=None, stopped=False).update(sent_at=timezone.now())


def doubt_the_unsent() -> None:
    """Mark the batches that a backup had not yet sent: they may have gone since, so only staff send them."""
    Batch.objects.filter(sent_at=None, confirmed_at=None).update(after_restore=True)


def doubt_if_lost(batches: Sequence[Batch], due: Day) -> None:
    """Mark new batches whose orders, first possible on that day, may have been given before a restore."""
    if batches and hold.may_have_been_done(due):
        Batch.objects.filter(pk__in=[batch.pk for batch in batches]).update(after_restore=True)


@transaction.atomic
def workbook(batch: Batch, user: User, sent: bool = True) -> tuple[str, bytes]:
    """The file's name and its bytes. A download by someone who only reads is not `sent`."""
    ClearingLock.take()  # so that it is not stopped between its writing and its sending
    require_not_stopped(batch)
    data = to_xlsx({batch.number.replace("/", "-"): rows(batch)})
    if sent:
        mark_sent(batch)
    record(user, gettext_noop("Downloaded"), batch)
    return f"{file_name(batch)}.xlsx", data
