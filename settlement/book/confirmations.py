"""Record that a batch was carried out, whole or with failures."""

import re
from collections.abc import Collection

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext_noop

from settlement.book import batch_files, dates, instructions, statements, switches
from settlement.book.instructions import Kind, Order, State
from settlement.models import Batch, ClearingLock, Entry, Instruction, Posting, Statement, Upload
from tahvil.message import Message, Refused, listing
from tahvil.persian.dates import day_of
from tahvil.persian.text import ascii_digits, tidy
from tahvil.tables import cells
from tahvil.tables.reader import Column, read_table
from tahvil.trail.chain import record

FAILED = Column("failed", "دستور ناموفق", cells.positive, summed=False)
_ASSETS = (Kind.TRANSFER, Kind.PHYSICAL)


def line_numbers(typed: str) -> list[int]:
    """Numbers with spaces or commas between them."""
    words = re.findall(r"[^\s,،;]+", ascii_digits(tidy(typed)))
    if wrong := [word for word in words if not re.fullmatch(r"[0-9]{1,9}", word)]:
        raise Refused(Message("“%(value)s” is not the number of a line.", value=wrong[0][:40]))
    return sorted(set(map(int, words)))


def take_file(name: str, data: bytes, user: User) -> Batch:
    """Confirm the batch that a file is named for. It lists the failed lines, if any, under its heading."""
    number = re.match(r"\d+-\d+-\d+", ascii_digits(name))
    if (batch := number and Batch.objects.filter(number=number[0].replace("-", "/")).first()) is None:
        raise Refused(Message("No batch has the number in this file's name."))
    table = read_table(data, name, [FAILED])
    table.check()
    confirm(batch, user, table.values[FAILED.name])
    return batch


@transaction.atomic
def confirm(batch: Batch, user: User | None, failed: Collection[int] = ()) -> None:
    """Confirm a batch but for its `failed` lines. They stay owed, and are issued again in a new batch.

    One that was `to_stop` is held back instead.
    """
    ClearingLock.take()
    batch = Batch.objects.get(pk=batch.pk)
    if batch.confirmed_at:
        raise Refused(Message("Batch %(number)s is already confirmed.", number=batch.number))
    lines = batch.lines.filter(state=State.ISSUED, number__in=failed)
    if unknown := set(failed) - set(lines.values_list("number", flat=True)):
        names = listing(map(str, sorted(unknown)))
        raise Refused(
            Message("Batch %(number)s has no line %(lines)s to carry out.", number=batch.number, lines=names)
        )
    stopped = lines.filter(pk__in=[line.pk for line in _other_side(batch.posting)])
    held = instructions.orders_of(stopped)
    stopped.update(state=State.HELD)
    again = instructions.orders_of(lines)
    lines.update(state=State.FAILED)
    batch.confirmed_at, batch.confirmed_by = timezone.now(), user
    batch.save(update_fields=["confirmed_at", "confirmed_by"])
    _issue_again(batch, again)
    changed = instructions.effect([*again, *held, *_hold_back(batch.posting)])
    title = Message("Failed instructions of batch %(number)s", number=batch.number)
    statements.restate({*changed.amounts, *changed.physical}, title)
    _ask_about(batch)
    record(user, gettext_noop("Confirmed a batch"), batch, after={"failed": sorted(failed)})


def _issue_again(batch: Batch, orders: list[Order]) -> None:
    issued = instructions.issue(batch.posting, orders, dates.posting_day(batch.day), repeats=batch)
    batch_files.doubt_if_lost(issued, day_of(batch.issued_at))


def _other_sides(failures: list[Order]) -> Q:
    """No asset goes to a buyer that has not paid, and no money to a seller that has not delivered."""
    buyers = {
        one.code for one in failures if one.kind == Kind.PAYMENT and one.party == "client" and one.amount < 0
    }
    buyers |= {one.other for one in failures if one.kind == Kind.ADVANCE}
    sellers = {one.code for one in failures if one.kind in _ASSETS}
    paid = Q(kind=Kind.PAYMENT, party=Entry.Party.CLIENT, code__in=sellers, amount__gt=0)
    return Q(kind__in=_ASSETS, other__in=buyers) | paid


def _waiting(posting: Posting) -> QuerySet[Instruction]:
    return Instruction.objects.filter(batch__posting=posting, state=State.ISSUED, batch__confirmed_at=None)


def _failing(posting: Posting) -> list[Order]:
    """What failed and is awaited again. A held line holds nothing, or two could wait for each other."""
    failed = set(
        instructions.orders_of(Instruction.objects.filter(batch__posting=posting, state=State.FAILED))
    )
    return [order for order in instructions.orders_of(_waiting(posting)) if order in failed] if failed else []


def _other_side(posting: Posting) -> list[Instruction]:
    """The unconfirmed lines that should wait for what still fails."""
    if not (failing := _failing(posting)):
        return []
    lines = _waiting(posting).filter(_other_sides(failing)).select_related("batch")
    return [line for line in lines if _order(line) not in failing]


def to_stop() -> list[Instruction]:
    """The lines that should be held back but have gone out. Only their addressee can stop them."""
    again = Batch.objects.filter(confirmed_at=None, repeats__isnull=False).order_by()
    postings = Posting.objects.filter(pk__in=again.values("posting")).order_by("id")
    return [line for posting in postings for line in _other_side(posting) if line.batch.sent_at]


def _hold_back(posting: Posting) -> list[Order]:
    """Hold the other side of what still fails, and issue again what no longer waits. Returns both."""
    lines = Instruction.objects.filter(batch__posting=posting)
    # A line that has gone out may have been carried out: to hold it and issue it again would pay it twice.
    to_hold = [line.pk for line in _other_side(posting) if not line.batch.sent_at]
    to_free = lines.filter(state=State.HELD).exclude(_other_sides(_failing(posting)))
    changed = instructions.orders_of(lines.filter(Q(pk__in=to_hold) | Q(pk__in=to_free)))
    for batch in list(Batch.objects.filter(pk__in=to_free.values("batch")).order_by("id")):
        own = to_free.filter(batch=batch)
        _issue_again(batch, instructions.orders_of(own))
        own.update(state=State.FREED)
    lines.filter(pk__in=to_hold).update(state=State.HELD)
    return changed


def _order(line: Instruction) -> Order:
    return Order._make(getattr(line, name) for name in Order._fields)


def _ask_about(batch: Batch) -> None:
    """A statement taken between a batch and its confirmation may include it. Ask, if that could matter."""
    moved = instructions.effect(instructions.orders_of(batch.lines.filter(state=State.ISSUED)))
    keys = {*moved.amounts, *moved.physical}
    later = Statement.objects.filter(last_batch__gte=batch.pk, upload__state=Upload.State.ACCEPTED)
    for statement in later:
        named = keys & statements.reach(statement)
        if named and batch.pk in statement.excluded and statement.upload.includes is None:
            statement.asked.append(batch.pk)
            statement.save(update_fields=["asked"])
        if statement.stands:  # older ones no longer speak for these
            keys -= named


@transaction.atomic
def switch(on: bool, user: User | None) -> None:
    """Turn confirmations on or off. What was issued while they were off counts as carried out."""
    ClearingLock.take()
    if on and not switches.is_on(switches.CONFIRMATIONS):
        Batch.objects.filter(confirmed_at=None).update(confirmed_at=timezone.now(), confirmed_by=user)
    elif not on and held_back().exists():
        raise Refused(
            Message("Some instructions are held back. Confirm the batches that they wait for first.")
        )
    switches.turn(switches.CONFIRMATIONS, on, user)


def held_back() -> QuerySet[Instruction]:
    return Instruction.objects.filter(state=State.HELD)
