"""Take a day's file in: keep it at once, check it in a job, and accept it whole or not at all."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import time, timedelta
from itertools import islice, repeat
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext_noop

from contracts import symbols
from contracts.models import Deliverable
from settlement.book import clients
from settlement.day import days
from settlement.files import kinds, readers
from settlement.files.known import Known
from settlement.intake import originals
from settlement.models import ClearingLock, Closing, DayFile, DayHolding, TradeRow, TradingDay
from settlement.rules.day.inputs import Trade
from settlement.rules.values import Holding
from tahvil.database import insert_rows
from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.message import Message, Problem, Refused
from tahvil.persian.dates import Day, at
from tahvil.tables.annotate import with_messages
from tahvil.tables.reader import Table
from tahvil.trail.chain import record

CHECK_JOB = gettext_noop("Checking the day's file")
State = DayFile.State
ADD_UP = (kinds.TRADES, kinds.POSITIONS)  # of the other kinds a day has one
_HELD = ("client", "asset", "quantity", "supervising_broker")
_TABLES: dict[str, Any] = {kinds.TRADES: (TradeRow, Trade._fields), kinds.HOLDINGS: (DayHolding, _HELD)}
_BATCH = 900


def accepted(kind: str, **filters: Any) -> QuerySet[DayFile]:
    return DayFile.objects.filter(kind=kind, state=State.ACCEPTED, **filters).defer("problems", "notes")


def ids(files: QuerySet[DayFile]) -> list[int]:
    return sorted(files.values_list("id", flat=True))


def latest_holdings(**filters: Any) -> DayFile | None:
    """A holdings file stands until the next."""
    return accepted(kinds.HOLDINGS, **filters).order_by("-day__day").first()


def trades_in(files: Iterable[int], *conditions: Any, **filters: Any) -> list[Trade]:
    rows = TradeRow.objects.filter(*conditions, file__in=files, **filters).order_by("id")
    return list(map(Trade._make, rows.values_list(*Trade._fields)))


def holdings_in(files: Iterable[int], **filters: Any) -> list[Holding]:
    rows = DayHolding.objects.filter(file__in=files, **filters).order_by("id").values_list(*_HELD)
    return [Holding(client, asset, quantity, 0, broker) for client, asset, quantity, broker in rows]


def known_on(day: Day) -> Known:
    trading = set(days.listed(day).values_list("symbol", flat=True))

    def symbol(text: str) -> str:
        if (spelled := symbols.spelled(text)) not in trading:
            raise Refused(Message("“%(symbol)s” is not listed on %(day)s.", symbol=text, day=day))
        return spelled

    assets = Deliverable.objects.values_list("symbol", flat=True)
    return replace(clients.known(deliverables=assets), symbol=symbol)


def _read(file: DayFile, known: Known, check: Callable[[Table], None] | None = None) -> readers.Reading:
    return readers.read(file.kind, originals.read(file.sha256), file.name, known, check)


def rows_in(files: Iterable[int], known: Known) -> list[Any]:
    """Cash, prices and positions are only ever wanted whole, so they are read from the kept files."""
    kept = DayFile.objects.filter(pk__in=files).order_by("id")
    return [row for file in kept for row in _read(file, known).rows()]


def receive(day: TradingDay, kind: str, data: bytes, name: str, user: Any, replaces: bool = False) -> DayFile:
    digest = originals.keep(data)
    with transaction.atomic():
        day = days.locked(day)
        file = day.files.create(
            kind=kind,
            user=user,
            name=originals.file_name(name),
            sha256=digest,
            received_at=timezone.now(),
            replaces=replaces or kind not in ADD_UP,
        )
        queue.enqueue(CHECK_JOB, day, user, file_id=file.pk)
        record(user, gettext_noop("Uploaded"), day, after={"file": file.pk, "kind": kind, "sha256": digest})
    return file


def check(job: Job, file_id: int) -> None:
    """Earlier files of its kind go first, whichever worker has their jobs."""
    file = DayFile.objects.get(pk=file_id)
    waiting = file.day.files.filter(kind=file.kind, state=State.QUEUED)
    for one in waiting.filter(id__lte=file.pk).order_by("id"):
        try:
            _take(one)
        except Refused as refusal:
            problems = [problem.to_json() for problem in refusal.problems]
            waiting.filter(pk=one.pk).update(state=State.REFUSED, problems=problems)


def _take(file: DayFile) -> None:
    known, counting = known_on(file.day.day), accepted(file.kind)

    def own_check(table: Table) -> None:
        if file.kind in _CHECKS:
            _CHECKS[file.kind](
                table, file, counting.exclude(day=file.day) if file.replaces else counting, known
            )

    newest = counting.first()
    table = _read(file, known, own_check).table
    with transaction.atomic():
        ClearingLock.take()
        if not DayFile.objects.filter(pk=file.pk, state=State.QUEUED).exists():
            return
        if counting.first() != newest:  # another day's file was accepted meanwhile
            own_check(table)
            table.check()
        if file.kind in _TABLES:
            model, names = _TABLES[file.kind]
            insert_rows(
                model, ("file", *names), zip(repeat(file.pk), *(table.values[name] for name in names))
            )
        if file.replaces:
            counting.filter(day=file.day).update(state=State.REPLACED)
        file.state, file.rows = State.ACCEPTED, len(table.rows)
        file.notes = [note.to_json() for note in table.notes]
        file.save(update_fields=["state", "rows", "notes"])
        record(file.user, gettext_noop("File checked"), file.day, after={"file": file.pk, "rows": file.rows})


def _check_trades(table: Table, file: DayFile, others: QuerySet[DayFile], known: Known) -> None:
    day = file.day.day
    start, end = at(day, time()), at(day + timedelta(days=1), time())
    earlier: dict[str, DayFile] = {}
    counting: dict[int, DayFile | None] = {}
    numbers = filter(None, table.values["trade"])
    while batch := list(islice(numbers, _BATCH)):
        for number, file_id in TradeRow.objects.filter(trade__in=batch).values_list("trade", "file"):
            if file_id not in counting:
                counting[file_id] = others.select_related("day").filter(pk=file_id).first()
            if other := counting[file_id]:
                earlier[number] = other
    for row, number, when in table.each("trade", "traded_at"):
        if other := earlier.get(number):
            repeated = Message(
                "Trade %(trade)s is already loaded, from %(file)s of %(day)s.",
                trade=number,
                file=other.name,
                day=other.day.day,
            )
            table.refuse(repeated, row, "trade")
        if when and not start <= when < end:
            table.refuse(Message("%(when)s is not on %(day)s.", when=when, day=day), row, "traded_at")


def _check_positions(table: Table, file: DayFile, others: QuerySet[DayFile], known: Known) -> None:
    day = file.day.day
    start, previous = at(day, time()), Closing.latest()
    carried = set(
        previous.quotes.filter(open_interest__gt=0).values_list("symbol", flat=True) if previous else ()
    )
    filed = {(lot.client, lot.symbol) for lot in rows_in(ids(others.filter(day=file.day)), known)}
    for row, client, symbol, when in table.each("client", "symbol", "opened_at"):
        if symbol in carried:
            twice = Message(
                "Positions in %(symbols)s come from the last close, so they cannot be adopted from a file.",
                symbols=symbol,
            )
            table.refuse(twice, row, "symbol")
        elif (client, symbol) in filed:
            twice = Message(
                "Another of the day's files has the position of %(client)s in %(symbol)s.",
                client=client,
                symbol=symbol,
            )
            table.refuse(twice, row, "client")
        if when and when >= start:
            late = Message(
                "Opening positions are those from before %(day)s. Later ones come from trades.", day=day
            )
            table.refuse(late, row, "opened_at")


_CHECKS = {kinds.TRADES: _check_trades, kinds.POSITIONS: _check_positions}


@transaction.atomic
def discard(file: DayFile, user: Any) -> None:
    day = days.locked(file.day)
    if day.files.filter(pk=file.pk, state__in=(State.QUEUED, State.ACCEPTED)).update(state=State.DISCARDED):
        record(user, gettext_noop("Discarded a file"), day, after={"file": file.pk})


def copy(file: DayFile, user: Any, annotated: bool) -> bytes:
    """The kept bytes, or a workbook with each problem beside its row."""
    data = originals.read(file.sha256)
    if annotated:
        problems = list(map(Problem.from_json, file.problems))
        data = with_messages(data, problems, known_on(file.day.day).columns(file.kind))
    record(user, gettext_noop("Downloaded"), file.day, after={"file": file.pk})
    return data
