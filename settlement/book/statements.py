"""Take in a statement of the banks or the depository: when it was taken, and which batches it includes."""

from collections.abc import Collection, Iterator, Sequence
from datetime import datetime, timedelta

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils.translation import gettext_noop

from settlement.book import dates, instructions, ledger, stated
from settlement.book.balances import NOTHING, Key
from settlement.book.ledger import Restatement
from settlement.book.stated import expected as expected
from settlement.book.stated import figures as figures
from settlement.book.stated import reach as reach
from settlement.book.stated import restatement as restatement
from settlement.files import kinds
from settlement.models import Batch, ClearingLock, JudgedFigures, Reversal, Statement, Upload
from tahvil.message import Message, Refused, listing
from tahvil.persian.dates import Day, day_of
from tahvil.trail.chain import record

KINDS = {
    kinds.CASH: kinds.CASH,
    kinds.CASH_2: kinds.CASH,
    kinds.HOLDINGS: kinds.HOLDINGS,
    kinds.HOLDINGS_2: kinds.HOLDINGS,
}
_ACCEPTED = Upload.State.ACCEPTED


def take_in(book: ledger.Change, found: Restatement) -> None:
    """Add a restatement to a change of the book. It is a posting only if an amount changes."""
    if found.differences:
        book.post(ledger.next_key("statement"), book.title, (), restated=found)
    else:
        book.note(found)


def restate(keys: Collection[Key], title: Message) -> None:
    """Bring these balances level with their latest statements."""
    with ledger.change(title, dates.statement_day()) as book:
        take_in(book, restatement(keys))


def of_day(day: Day) -> list[Statement]:
    """Return the statements that this day opens with, ranked after those of the days before it."""
    own = list(
        Statement.objects.filter(upload__day__day=day, upload__state=_ACCEPTED).select_related("upload")
    )
    if own and (earlier := Statement.objects.filter(stands=True, upload__day__day__lt=day).first()):
        for statement in own:
            statement.rank_at = max(statement.rank_at, earlier.rank_at + timedelta(microseconds=1))
    return own


def dropped_from(day: Day) -> list[Statement]:
    """Return the statements that a reopened day was closed on, and that are no longer among its files."""
    closed_on = Statement.objects.filter(upload__day__day=day, stands=True)
    return list(closed_on.exclude(upload__state=_ACCEPTED).select_related("upload"))


def register(
    upload: Upload, day: Day, since: Day | None = None, assets: Sequence[str] | None = None
) -> tuple[Statement, list[Message]]:
    """Record an accepted file as a statement of `day`, under the book's lock. It does not stand yet.

    The notes that come with it are for the file's page. `since` is not read.
    """
    statement = as_taken(upload, day, assets)
    statement.movements = _gives_movements(statement)
    notes = []
    if upload.same_as:
        notes.append(
            Message(
                "This is the same statement as %(file)s. Instructions issued since are applied on top of it.",
                file=upload.same_as.name,
            )
        )
    statement.save()
    return statement, notes


def _gives_movements(statement: Statement) -> bool:
    """Tell whether a statement gives clients' own movements.

    Columns that are there but wholly empty mean none, if the sender's last statement gave movements too.
    """
    upload = statement.upload
    if not {"paid_in", "paid_out"} & upload.totals.keys():
        return False
    earlier = Statement.objects.filter(kind=statement.kind, upload__source=upload.source_id)
    filled = stated.rows_of(statement).exclude(paid_in=None, paid_out=None)
    return filled.exists() or bool(earlier.values_list("movements", flat=True).first())


def as_taken(upload: Upload, day: Day, assets: Sequence[str] | None = None) -> Statement:
    """Work out when a file was taken and which batches it includes, as a statement that is not saved.

    A file sent again is its first sending. A mended one keeps the time and the batches of the one that it
    replaces, unless its sender says otherwise.
    """
    statement = Statement(
        upload=upload,
        kind=KINDS[upload.kind],
        day=day,
        stands=False,
        assets=None if assets is None else sorted(assets),
    )
    unsaid = upload.taken_at is None and upload.includes is None
    if earlier := Statement.objects.filter(pk=upload.same_as_id or 0).first() or (
        unsaid and mended_by(upload)
    ):
        statement.taken_at, statement.rank_at = earlier.taken_at, earlier.rank_at
        statement.last_batch, statement.excluded = earlier.last_batch, earlier.excluded
        return statement
    if unsaid and (judged := _judged_before(upload)):
        statement.taken_at = statement.rank_at = judged.at
        statement.last_batch = judged.last_batch
    else:
        _time(statement, upload)
    statement.excluded = _excluded(statement, upload, max(statement.taken_at, statement.rank_at))
    if upload.day_id and statement.kind == kinds.HOLDINGS:  # a day's parts stand side by side
        parts = Statement.objects.filter(
            kind=kinds.HOLDINGS,
            upload__day=upload.day_id,
            upload__state=_ACCEPTED,
            upload__taken_at=upload.taken_at,
        )
        statement.rank_at = parts.values_list("rank_at", flat=True).last() or statement.rank_at
    return statement


def _time(statement: Statement, upload: Upload) -> None:
    taken_at = statement.taken_at = upload.taken_at or upload.received_at
    live = day_of(taken_at) == day_of(upload.received_at)
    included = Q(issued_at__lte=taken_at)
    if not live:  # while days gone by are caught up, the batches of earlier days are issued after it too
        included |= Q(day__lt=day_of(taken_at), issued_at__lte=upload.received_at)
    statement.rank_at = taken_at if live else upload.received_at
    statement.last_batch = Batch.objects.filter(included).values_list("id", flat=True).first() or 0


def mended_by(upload: Upload) -> Statement | None:
    """Return the statement that a file takes the place of, if any."""
    earlier = Statement.objects.filter(upload__kind=upload.kind, upload__taken_at=None, pk__lt=upload.pk)
    if upload.delivery_id:
        return earlier.filter(upload__delivery=upload.delivery_id).order_by("pk").last()
    if upload.day_id is None:
        return None
    own = earlier.filter(upload__day=upload.day_id, upload__source=upload.source_id)
    gone = Q(upload__state=Upload.State.REPLACED) | Q(stands=True, upload__state=Upload.State.DISCARDED)
    if upload.complete:
        gone |= Q(upload__state=_ACCEPTED)
    candidates = own.filter(gone).order_by("pk")
    return candidates.filter(upload__name=upload.name).last() or candidates.last()


def _judged_before(upload: Upload) -> JudgedFigures | None:
    """Return the judging whose deadline a reversed expiry's file speaks of."""
    if (reversal := Reversal.objects.filter(delivery=upload.delivery_id or 0).first()) is None:
        return None
    judging = reversal.first_id if upload.kind in (kinds.CASH, kinds.HOLDINGS) else reversal.second_id
    return JudgedFigures.objects.filter(pk=judging or 0).defer("data").first()


def _excluded(statement: Statement, upload: Upload, taken_at: datetime) -> list[int]:
    """Return the batches that were issued but not carried out. The sender may name some that were."""
    named = Batch.objects.filter(number__in=upload.includes or ())
    if unknown := set(upload.includes or ()) - set(named.values_list("number", flat=True)):
        raise Refused(Message("There is no batch %(numbers)s.", numbers=listing(sorted(unknown))))
    issued = statement.last_batch
    statement.last_batch = max([issued, *named.values_list("id", flat=True)])
    in_flight = Q(presumed=False) & (Q(confirmed_at=None) | Q(confirmed_at__gt=taken_at))
    left_out = Batch.objects.filter(
        Q(id__gt=issued) | in_flight | Q(stopped=True), id__lte=statement.last_batch
    )
    banks = Q(to=Batch.To.BANKS)
    own = left_out.exclude(pk__in=named).filter(banks if statement.kind == kinds.CASH else ~banks)
    return sorted(own.values_list("id", flat=True))


def put_in_force(statement: Statement, replaced: Upload | None = None) -> None:
    """Post a statement that waits for no close, in place of the one that it `replaced`."""
    title = Message("Statement: %(file)s", file=statement.upload.name)
    with ledger.change(title, dates.statement_day()) as book:
        going = list(Statement.objects.filter(pk=replaced.pk if replaced else 0, stands=True))
        keys = {key for one in (statement, *going) for key in reach(one)}
        take_in(book, restatement(keys, [statement], going=going))
        let_stand([statement], going)


def let_stand(coming: Sequence[Statement], going: Sequence[Statement]) -> None:
    """Record that the book now rests on the `coming` statements, and no longer on the `going`."""
    Statement.objects.filter(pk__in=[one.pk for one in going]).update(stands=False)
    for statement in coming:
        statement.stands = True
        statement.save(update_fields=["stands", "rank_at"])


def doubts(day: Day) -> Iterator[Message]:
    """Name the figures that cannot meet the lines in flight. They have probably met them already."""
    for statement in of_day(day):
        if statement.stands or statement.movements:
            continue
        moved = instructions.effect(instructions.owing_of(instructions.not_included(statement))).amounts
        own = stated.of_kind((key for key, amount in moved.items() if amount < 0), statement.kind)
        rows = figures(statement, {client for client, _ in own}) if own else {}
        named = stated.spoken_for(statement, rows, own)
        if short := {key[0] for key in named if rows.get(key, NOTHING).amount + moved[key] < 0}:
            yield Message(
                "By %(file)s, these clients cannot meet instructions that it is not known to include: "
                "%(clients)s. If those were carried out, confirm their batches first.",
                file=statement.upload.name,
                clients=listing(sorted(short)),
            )


def taken_since(kind: str, deadline: datetime) -> bool:
    """Tell whether the book rests on a statement of the whole market from after this deadline."""
    market = Statement.objects.filter(kind=kind, stands=True, upload__delivery=None)
    return market.filter(taken_at__gte=deadline, day__gte=day_of(deadline)).exists()


def questions() -> QuerySet[Statement]:
    """Return the statements that may include a batch which was confirmed only after them."""
    return Statement.objects.exclude(asked=[]).filter(upload__state=_ACCEPTED).select_related("upload")


@transaction.atomic
def answer(statement: Statement, batch: Batch, included: bool, user: User) -> None:
    """Say whether a statement's figures include a batch."""
    ClearingLock.take()
    statement.refresh_from_db()
    if batch.pk not in statement.asked:
        raise Refused(Message("This question has already been answered."))
    keys = reach(statement)
    statement.asked.remove(batch.pk)
    if included:
        statement.excluded.remove(batch.pk)
    statement.save()
    restate(keys, Message("Statement: %(file)s", file=statement.upload.name))
    after = {"batch": batch.number, "included": included}
    record(user, gettext_noop("Said what a statement includes"), statement.upload, after=after)
