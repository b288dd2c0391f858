"""Keep the book level with what the banks and the depository state.

They should hold, for each client, the figure of the latest statement that names it, plus the instructions
that this statement does not include. Whenever a statement comes, goes or is read anew, the difference
between that and the book is posted.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from itertools import product

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Max, Q, QuerySet
from django.utils.translation import gettext_noop

from settlement.book import balances, dates, instructions, ledger, switches
from settlement.book.balances import NOTHING, RIALS, Held, Key
from settlement.book.instructions import Owed
from settlement.book.ledger import Restatement
from settlement.files import kinds
from settlement.models import Batch, CashRow, ClearingLock, HoldingRow, Posting, Statement, Upload
from tahvil.message import Message, Refused, listing
from tahvil.persian.dates import Day, day_of
from tahvil.prepared import prepared
from tahvil.trail.chain import record

KINDS = {
    kinds.CASH: kinds.CASH,
    kinds.CASH_2: kinds.CASH,
    kinds.HOLDINGS: kinds.HOLDINGS,
    kinds.HOLDINGS_2: kinds.HOLDINGS,
}


def figures(statement: Statement, clients: Collection[str] | None = None) -> dict[Key, Held]:
    """The statement's rows, with each figure as both `amount` and `stated`."""
    if clients is None:
        statement.rows_read = statement.rows_read or _read(statement, None)
        return dict(statement.rows_read)
    if statement.rows_read:
        return {key: row for key, row in statement.rows_read.items() if key[0] in clients}
    return _read(statement, clients)


def _read(statement: Statement, clients: Collection[str] | None) -> dict[Key, Held]:
    if statement.kind == kinds.CASH:
        rows = balances.of_clients(CashRow.objects.filter(upload=statement.pk), clients, "client", "balance")
        rest = NOTHING[1:]
        return {(client, RIALS): tuple.__new__(Held, (balance, *rest)) for client, balance in rows}
    names = ("client", "asset", "quantity", "physical", "storage_fee", "supervising_broker")
    return {
        (client, asset): Held(count, 0, 0, units, count, fee, at)
        for client, asset, count, units, fee, at in balances.of_clients(
            HoldingRow.objects.filter(upload=statement.pk), clients, *names
        )
    }


def _spoken_for(statement: Statement, rows: Collection[Key], keys: Iterable[Key]) -> set[Key]:
    """A cash file speaks for those it names, and the market's holdings file for everyone."""
    if statement.kind == kinds.CASH:
        return {key for key in keys if key in rows}
    if statement.assets is None:
        return set(keys)
    named = {client for client, _ in rows}
    return {key for key in keys if key[0] in named and key[1] in statement.assets}


def reach(statement: Statement) -> set[Key]:
    """The balances that a statement can change, by coming or by going."""
    rows = figures(statement)
    if statement.kind == kinds.CASH:
        return set(rows)
    if statement.assets is None:  # a holding that instructions took to nothing has no row in the book
        owed = instructions.owed_after(statement)
        return {
            *rows,
            *balances.holdings(),
            *(key for key in (*owed.amounts, *owed.physical) if key[1] != RIALS),
        }
    return {(client, asset) for client, _ in rows for asset in statement.assets}


def expected(
    keys: Collection[Key],
    latest_first: Iterable[Statement],
    owed_after: Callable[[Statement | None], Owed] = instructions.owed_after,
) -> Iterator[tuple[Key, Held, int]]:
    """What should be held outside under each key of one kind, and the figure that it rests on."""
    left = set(keys)

    def brought_forward(
        found: set[Key], rows: dict[Key, Held], owed: Owed
    ) -> Iterator[tuple[Key, Held, int]]:
        moved = owed.amounts.keys() | owed.physical.keys()
        for key in found:
            row = now = rows.get(key, NOTHING)
            if key in moved:
                now = row._replace(
                    amount=row.amount + owed.amounts[key], physical=row.physical + owed.physical[key]
                )
            yield key, now, row.amount

    for statement in latest_first:
        if not left:
            return
        rows = figures(statement, {client for client, _ in left})
        if found := _spoken_for(statement, rows, left):
            left -= found
            yield from brought_forward(found, rows, owed_after(statement))
    if left:
        yield from brought_forward(left, {}, owed_after(None))


def restatement(
    keys: Collection[Key], coming: Sequence[Statement] = (), book: Mapping[Key, Held] | None = None
) -> Restatement:
    """How the book differs under these keys, if the `coming` statements stood too. `book` saves a read."""
    book, found = book or balances.read({client for client, _ in keys}), Restatement()
    for kind in (kinds.CASH, kinds.HOLDINGS):
        own = [key for key in keys if (key[1] == RIALS) == (kind == kinds.CASH)]
        for key, should, figure in expected(own, _latest_first(kind, coming)):
            held = book.get(key, NOTHING)
            if difference := should.amount - held.amount - held.debt:
                found.differences[key] = difference
                if kind == kinds.CASH:
                    found.floors[key[0]] = min(figure, 0)
            if should[3:] != held[3:]:
                found.details[key] = should
    return found


def _latest_first(kind: str, coming: Sequence[Statement]) -> Iterator[Statement]:
    waiting = sorted((one for one in coming if one.kind == kind), key=lambda one: (one.rank_at, one.pk))
    for statement in Statement.objects.filter(kind=kind, stands=True).iterator(50):
        while waiting and (waiting[-1].rank_at, waiting[-1].pk) > (statement.rank_at, statement.pk):
            yield waiting.pop()
        yield statement
    yield from reversed(waiting)


def restate(keys: Collection[Key], title: Message) -> None:
    """Post the difference, if there is one. Call it under the book's lock."""
    found = restatement(keys)
    if not found.differences:
        ledger.note_details(found)
        return
    place = Posting.objects.aggregate(last=Max("id", default=0))["last"] + 1
    ledger.post(f"statement:{place}", title, (), dates.statement_day(), restated=found)


@prepared
def _accepted_for(day: Day) -> QuerySet[Statement]:
    return Statement.objects.filter(upload__day__day=day, upload__state=Upload.State.ACCEPTED)


@prepared
def _last_before(day: Day) -> QuerySet[Statement]:
    return Statement.objects.filter(stands=True, upload__day__day__lt=day)[:1]


def of_day(day: Day) -> list[Statement]:
    """The statements that this day opens with, ranked after those of the days before it."""
    own = _accepted_for(day)
    for statement, earlier in product(own, _last_before(day)):
        statement.rank_at = max(statement.rank_at, earlier.rank_at + timedelta(microseconds=1))
    return own


def register(
    upload: Upload, day: Day, since: Day, assets: Sequence[str] | None = None
) -> tuple[Statement, list[Message]]:
    """Record an accepted file as a statement of `day`, and say what is worth a note.

    It may repeat a statement of `since` or later. Call it under the book's lock; it does not stand yet.
    """
    taken_at = upload.taken_at or upload.received_at
    live = day_of(taken_at) == day_of(upload.received_at)
    included = Q(issued_at__lte=taken_at)
    if not live:  # while days gone by are caught up, the batches of earlier days are issued after it too
        included |= Q(day__lt=day_of(taken_at), issued_at__lte=upload.received_at)
    statement = Statement(
        upload=upload,
        kind=KINDS[upload.kind],
        day=day,
        taken_at=taken_at,
        rank_at=taken_at if live else upload.received_at,
        stands=False,
        assets=None if assets is None else sorted(assets),
        last_batch=Batch.objects.filter(included).values_list("id", flat=True).first() or 0,
    )
    notes = []
    if switches.is_on(switches.CONFIRMATIONS) or upload.includes is not None:
        statement.excluded = _excluded(statement, upload, max(taken_at, statement.rank_at))
    if upload.taken_at is None and upload.includes is None and (earlier := _repeated(statement, since)):
        statement.last_batch, statement.excluded = earlier.last_batch, earlier.excluded
        notes.append(
            Message(
                "Instructions have been issued since %(file)s, yet the figures that they change are the "
                "same. So this file is read as that one was, and those instructions are applied on "
                "top of it.",
                file=earlier.upload.name,
            )
        )
    statement.save()
    return statement, notes


def _excluded(statement: Statement, upload: Upload, taken_at: datetime) -> list[int]:
    """The sender may name unconfirmed batches that the figures include all the same."""
    named = Batch.objects.filter(number__in=upload.includes or ())
    if unknown := set(upload.includes or ()) - set(named.values_list("number", flat=True)):
        raise Refused(Message("There is no batch %(numbers)s.", numbers=listing(sorted(unknown))))
    issued = statement.last_batch
    statement.last_batch = max([issued, *named.values_list("id", flat=True)])
    doubtful = Q(id__gt=issued)
    if switches.is_on(switches.CONFIRMATIONS):
        doubtful |= Q(confirmed_at=None) | Q(confirmed_at__gt=taken_at)
    left_out = Batch.objects.filter(doubtful, id__lte=statement.last_batch).exclude(pk__in=named)
    banks = Q(to=Batch.To.BANKS)
    return sorted(
        left_out.filter(banks if statement.kind == kinds.CASH else ~banks).values_list("id", flat=True)
    )


def _repeated(statement: Statement, since: Day) -> Statement | None:
    """An earlier statement whose figures this one repeats wherever instructions should have changed them."""
    candidates = Statement.objects.filter(
        Q(stands=True) | Q(upload__state=Upload.State.REPLACED),
        kind=statement.kind,
        day__gte=since,
        last_batch__lt=statement.last_batch,
    )
    if not (earlier_ones := list(candidates.select_related("upload")[:8])):
        return None
    rows, owed = figures(statement), instructions.owed_after(statement).amounts
    for earlier in earlier_ones:
        before, between = figures(earlier), instructions.owed_after(earlier).amounts
        moved = [key for key in rows.keys() & before.keys() if between[key] != owed[key]]
        if moved and all(rows[key].amount == before[key].amount for key in moved):
            return earlier
    return None


def put_in_force(statement: Statement, replaced: Upload | None = None) -> None:
    """For a statement that waits for no close. Call it under the book's lock."""
    keys = reach(statement)
    for old in Statement.objects.filter(pk=replaced.pk, stands=True) if replaced else ():
        keys |= reach(old)
        Statement.objects.filter(pk=old.pk).update(stands=False)
    Statement.objects.filter(pk=statement.pk).update(stands=True)
    restate(keys, Message("Statement: %(file)s", file=statement.upload.name))


def doubts(day: Day) -> Iterator[Message]:
    """A figure that cannot meet the instructions still to come has probably met them already."""
    for statement in of_day(day):
        owed = {
            key: amount for key, amount in instructions.owed_after(statement).amounts.items() if amount < 0
        }
        own = [key for key in owed if (key[1] == RIALS) == (statement.kind == kinds.CASH)]
        rows = figures(statement, {client for client, _ in own}) if own else {}
        spoken_for = _spoken_for(statement, rows, own)
        if short := {key[0] for key in spoken_for if rows.get(key, NOTHING).amount + owed[key] < 0}:
            yield Message(
                "By %(file)s, these clients cannot meet instructions that it is not known to include: "
                "%(clients)s. If those were carried out, confirm their batches first.",
                file=statement.upload.name,
                clients=listing(sorted(short)),
            )


def taken_since(kind: str, deadline: datetime) -> bool:
    """Whether the book rests on a statement of the whole market from after this deadline."""
    market = Statement.objects.filter(kind=kind, stands=True, upload__delivery=None)
    return market.filter(taken_at__gte=deadline, day__gte=day_of(deadline)).exists()


def questions() -> QuerySet[Statement]:
    """Statements that may include a batch which was confirmed only after them."""
    return (
        Statement.objects.exclude(asked=[])
        .filter(upload__state=Upload.State.ACCEPTED)
        .select_related("upload")
    )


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
