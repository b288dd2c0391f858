"""A batch of instructions as the rows of a file."""

from collections.abc import Iterator, Sequence
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone, translation
from django.utils.translation import gettext_noop

from settlement.book import balances
from settlement.book.instructions import Kind, Order, State
from settlement.models import Batch, Broker, ClearingLock, Client, Entry
from tahvil.backup import hold
from tahvil.message import Message, Refused
from tahvil.persian.dates import Day
from tahvil.tables.writer import to_xlsx
from tahvil.trail.chain import record

_FIRST = ["شماره دسته", "ردیف", "نوع دستور"]
_BANKS = ["طرف", "کد", "نام", "کد ملی", "شماره شبا", "کارگزار", "برای مشتری"]
_MONEY = ["برداشت (ریال)", "واریز (ریال)", "مسدودی یا آزادسازی (ریال)"]
_OWNERS = [f"{name} {side}" for side in ("دهنده", "گیرنده") for name in ("کد سهامداری", "نام", "کد مشتری")]
_MAY_REPEAT = "پس از بازیابی نسخهٔ پشتیبان صادر شده و ممکن است تکرار دستوری باشد که پیش‌تر گرفته‌اید"
_UNKNOWN = ("", "", "", "", "", "")


def rows(batch: Batch) -> list[list[Any]]:
    """The headings, and the lines that are to be carried out. Debits equal credits, but for repayments."""
    standing = batch.lines.filter(state__in=(State.ISSUED, State.FAILED))
    lines = list(standing.values_list("number", *Order._fields, named=True))
    fields = ("code", "name", "national_id", "iban", "broker__code", "shareholder_code")
    named = {code for line in lines for code in (line.code, line.other)}
    clients = {row[0]: row for row in balances.of_clients(Client.objects.all(), named, *fields)}
    with translation.override("fa"):
        kinds = {kind: str(label) for kind, label in Kind.choices}
        if batch.to == Batch.To.BANKS:
            headings, details = [*_BANKS, *_MONEY], _payments(lines, clients)
        else:
            headings, details = ["نماد دارایی", "تعداد", *_OWNERS], _assets(lines, clients)
        body = [
            [batch.number, line.number, kinds[line.kind], *row]
            for line, row in zip(lines, details, strict=True)
        ]
    if batch.after_restore:
        headings, body = [*headings, "هشدار"], [[*row, _MAY_REPEAT] for row in body]
    return [[*_FIRST, *headings], *body]


def _payments(lines: list[Any], clients: dict[str, Any]) -> Iterator[list[Any]]:
    brokers = dict(Broker.objects.values_list("code", "name"))
    parties = {party: str(label) for party, label in Entry.Party.choices}
    for line in lines:
        if line.party == Entry.Party.CLIENT:
            who = list(clients.get(line.code, _UNKNOWN)[1:5])
            if line.kind == Kind.REPAYMENT:  # to the broker that was charged, wherever the client is now
                who[-1] = line.other
        else:
            who = [brokers.get(line.code, "") if line.party == Entry.Party.BROKER else "", "", "", ""]
        if line.kind in (Kind.BLOCK, Kind.RELEASE):
            amounts = [0, 0, line.amount]
        else:
            amounts = [max(-line.amount, 0), max(line.amount, 0), 0]
        yield [
            parties[line.party],
            line.code,
            *who,
            line.other if line.kind == Kind.ADVANCE else "",
            *amounts,
        ]


def _assets(lines: list[Any], clients: dict[str, Any]) -> Iterator[list[Any]]:
    for line in lines:
        owners = [clients.get(code, _UNKNOWN) for code in (line.code, line.other)]
        yield [line.asset, abs(line.amount), *(owner[place] for owner in owners for place in (5, 1, 0))]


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
