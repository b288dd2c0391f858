"""What is particular to a trading day's files: their checks, and what accepting one does."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import time

from django.db.models import QuerySet

from contracts import symbols
from contracts.models import Expiry, Series
from settlement.book import calls, positions, statements
from settlement.day import days, files, session
from settlement.files import kinds
from settlement.files.known import Known, listed
from settlement.files.readers import Reading
from settlement.intake import day_trades, questions, rows, times
from settlement.models import Client, Closing, CoverRequest, DayFile, TradeRow, Upload
from tahvil.message import Message
from tahvil.persian.dates import Day, at
from tahvil.tables.reader import Table

ADD_UP = (kinds.TRADES, kinds.POSITIONS, kinds.COVERS, kinds.REQUESTS)  # a new file of these replaces none


def known_for(upload: Upload) -> Known:
    known = replace(files.known_on(upload.day.day), day=upload.day.day)
    if upload.kind == kinds.PRICES:
        return replace(known, baskets=baskets(upload.day.day))
    if upload.kind != kinds.COVERS:
        return known
    # A release may come after its series' last day.
    return replace(
        known, symbol=listed(set(Series.objects.filter(delisted_on=None).values_list("symbol", flat=True)))
    )


def baskets(day: Day) -> list[set[str]]:
    """The deliverables of each expiry that still trades on this day."""
    found: dict[int, set[str]] = defaultdict(set)
    trading = Expiry.objects.filter(last_trading_day__gte=day, deliverables__isnull=False)
    for expiry, asset in trading.values_list("id", "deliverables__symbol"):
        found[expiry].add(asset)
    return list(found.values())


def check(table: Table, upload: Upload) -> None:
    """Add the problems that only the day's other files and the last close can show."""
    times.check_day(table, upload.day.day)
    counting = files.accepted(upload.kind)
    if own_check := _CHECKS.get(upload.kind):
        own_check(table, upload, counting.exclude(day=upload.day) if upload.complete else counting)


def _check_trades(table: Table, file: Upload, others: QuerySet[DayFile]) -> None:
    day_trades.check(table, file)


def _check_positions(table: Table, file: Upload, others: QuerySet[DayFile]) -> None:
    day = file.day.day
    start, previous = at(day, time()), Closing.latest()
    carried = set(
        previous.quotes.filter(open_interest__gt=0).values_list("symbol", flat=True) if previous else ()
    )
    filed = {(lot.client, lot.symbol) for lot in positions.lots_in(files.ids(others.filter(day=file.day)))}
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


def _check_covers(table: Table, file: Upload, others: QuerySet[DayFile]) -> None:
    trading = days.listed(file.day.day).filter(right=symbols.CALL)
    coverable = set(trading.values_list("symbol", flat=True))
    for row, symbol, contracts in table.each("symbol", "contracts"):
        if symbol and (contracts or 0) > 0 and symbol not in coverable:
            idle = Message(
                "“%(symbol)s” is not a call that trades on %(day)s.", symbol=symbol, day=file.day.day
            )
            table.note(Message("%(why)s This row blocks nothing.", why=idle), row, "symbol")


_CHECKS = {kinds.TRADES: _check_trades, kinds.POSITIONS: _check_positions, kinds.COVERS: _check_covers}


def store(upload: Upload, reading: Reading, known: Known) -> Iterator[Message]:
    """Yields the notes to show beside the file."""
    if upload.kind == kinds.COVERS:
        _store_covers(upload, reading)
    elif upload.kind == kinds.TRADES:
        yield from day_trades.store(upload, reading)
    else:
        rows.insert(upload, reading, known)
    if upload.complete:  # later ones, which may have come while it was doubted, stay
        questions.replaced_by(upload).filter(state=Upload.State.ACCEPTED).update(state=Upload.State.REPLACED)
    if upload.kind in statements.KINDS:
        yield from statements.register(upload, upload.day.day, upload.day.day)[1]


def accepted(upload: Upload) -> None:
    if upload.kind == kinds.TRADES and upload.complete:
        day_trades.take_over(upload.day)
    if upload.kind != kinds.HOLDINGS:
        session.follow()
    if upload.kind == kinds.TRADES and not upload.complete:
        sides = TradeRow.objects.filter(file=upload.pk).values_list("buyer", "seller")
        calls.note_met({client for both in sides for client in both})
    elif upload.kind in (kinds.CASH, kinds.TRADES):
        calls.note_met()


def discarded(upload: Upload) -> None:
    if upload.kind == kinds.TRADES:
        day_trades.take_over(upload.day)
    session.follow()


def _store_covers(upload: Upload, reading: Reading) -> None:
    clients = dict(Client.objects.order_by().values_list("code", "id"))
    series = dict(Series.objects.order_by().values_list("symbol", "id"))
    shared = {"user_id": upload.user_id, "day": upload.day.day, "upload": upload}
    CoverRequest.objects.bulk_create(
        (
            CoverRequest(client_id=clients[client], series_id=series[symbol], contracts=contracts, **shared)
            for client, symbol, contracts in reading.rows()
        ),
        batch_size=1000,
    )
