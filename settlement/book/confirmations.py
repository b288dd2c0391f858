"""Record that a batch was carried out, whole or with failures."""

import re
from collections.abc import Collection

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext_noop

from settlement.book import batch_files, dates, instructions, ledger, owed, statements, stopping, switches
from settlement.book.instructions import Kind, State
from settlement.models import Batch, ClearingLock, Instruction, OwingRow, Statement, Switch, Upload
from tahvil.message import Message, Refused, listing
from tahvil.persian.dates import day_of
from tahvil.persian.text import ascii_digits, tidy
from tahvil.tables import cells
from tahvil.tables.reader import Column
from tahvil.trail.chain import record

FAILED = Column("failed", "دستور ناموفق", cells.positive, summed=False)


def line_numbers(typed: str) -> list[int]:
    """Read numbers with spaces or commas between them."""
    words = re.findall(r"[^\s,،;]+", ascii_digits(tidy(typed)))
    if wrong := [word for word in words if not re.fullmatch(r"[0-9]{1,9}", word)]:
        raise Refused(Message("“%(value)s” is not the number of a line.", value=wrong[0][:40]))
    return sorted(set(map(int, words)))


def take_file(name: str, data: bytes, user: User) -> Batch:
    """Confirm the batch that a file is named for. See `confirmation_files`, which builds on this module."""
    from settlement.book import confirmation_files

    return confirmation_files.take(name, data, user)


@transaction.atomic
def confirm(batch: Batch, user: User | None, failed: Collection[int] = ()) -> None:
    """Confirm a batch but for its `failed` lines, which are owed again. Then instruct all that can go."""
    ClearingLock.take()
    batch = Batch.objects.get(pk=batch.pk)
    if batch.confirmed_at:
        raise Refused(Message("Batch %(number)s is already confirmed.", number=batch.number))
    batch_files.require_not_stopped(batch)
    known = batch.lines.filter(state=State.ISSUED, number__in=failed).values_list("number", flat=True)
    if unknown := set(failed) - set(known):
        names = listing(map(str, sorted(unknown)))
        raise Refused(
            Message("Batch %(number)s has no line %(lines)s to carry out.", number=batch.number, lines=names)
        )
    batch.confirmed_at, batch.confirmed_by = timezone.now(), user
    batch.confirmed_after = instructions.last_batch()
    batch.save(update_fields=["confirmed_at", "confirmed_by", "confirmed_after"])
    fail(batch, failed)
    _ask_about(batch)
    record(user, gettext_noop("Confirmed a batch"), batch, after={"failed": sorted(failed)})


def with_pairs(batch: Batch, numbers: Collection[int]) -> set[int]:
    """Add to some lines' numbers those that go with them: a transfer and its release fail together."""
    paired = batch.lines.filter(kind__in=(Kind.TRANSFER, Kind.RELEASE)).exclude(other="")
    rows = paired.values_list("number", "code", "other", "asset", "delivery") if numbers else ()
    pairs = {number: pair for number, *pair in rows}
    failing = [pair for number, pair in pairs.items() if number in numbers]
    return {*numbers, *(number for number, pair in pairs.items() if pair in failing)}


def fail(batch: Batch, numbers: Collection[int]) -> None:
    """Owe some of a batch's lines again, and instruct all that can go. It takes the book's lock."""
    title = Message("Failed instructions of batch %(number)s", number=batch.number)
    day, repeats = dates.posting_day(batch.day), batch if numbers else None
    with ledger.change(title, day, due=day_of(batch.issued_at), repeats=repeats) as book:
        lines = batch.lines.filter(state=State.ISSUED, number__in=with_pairs(batch, numbers))
        undone = owed.take_back(batch, lines, State.FAILED) if numbers else []
        book.also = owed.count_debits(undone, batch) | owed.clients_of(undone)
        book.also.update(owed.failed_levels(batch.pk).values_list("code", flat=True))  # they waited for it
        changed = instructions.effect(undone)
        statements.take_in(book, statements.restatement({*changed.amounts, *changed.physical}))
        book.cause = batch.posting
    if book.batches and stopping.is_being_undone(batch.posting):
        stopping.stop(batch.posting)


def _ask_about(batch: Batch) -> None:
    """Ask whether a statement that was taken before a batch's confirmation includes it, if that matters.

    A statement that gives the clients' own movements needs no question: its figures tell.
    """
    later = Statement.objects.filter(last_batch__gte=batch.pk, upload__state=Upload.State.ACCEPTED)
    if not (taken := list(later.select_related("upload"))):
        return
    moved = instructions.effect(instructions.owing_of(batch.lines.filter(state=State.ISSUED)))
    keys = {*moved.amounts, *moved.physical}
    for statement in taken:
        named = keys & statements.reach(statement)
        unsaid = statement.upload.includes is None and not statement.movements
        if named and batch.pk in statement.excluded and unsaid:
            statement.asked.append(batch.pk)
            statement.save(update_fields=["asked"])
        if statement.stands:  # older ones no longer speak for these
            keys -= named


@transaction.atomic
def switch(on: bool, user: User | None) -> None:
    """Turn confirmations on or off. No line changes: one that was presumed, or is in flight, stays so."""
    ClearingLock.take()
    if not on and switches.is_on(switches.CONFIRMATIONS) and OwingRow.objects.exists():
        raise Refused(
            Message("Some instructions are held back. Confirm the batches that they wait for first.")
        )
    switches.turn(switches.CONFIRMATIONS, on, user)
    Switch.objects.get_or_create(name=switches.CONFIRMATIONS, defaults={"on": on})  # someone has chosen


def held_back() -> QuerySet[OwingRow]:
    """Return what is owed and cannot be instructed yet."""
    return OwingRow.objects.all()


def to_stop() -> list[Instruction]:
    """Return no line: one side of a delivery goes out only when the other is confirmed."""
    return []
