"""A file of trades beside the day's other files and the earlier days'. Each trade counts once.

A trade is its day, its symbol and its number. A cumulative file repeats the trades of the files before it:
those rows are kept apart, and count only once the file that they repeat is gone.
"""

from collections.abc import Collection, Iterable, Iterator
from datetime import time, timedelta
from itertools import compress, repeat

from django.db.models import Q, QuerySet

from settlement.book import close_outs, corrections, history
from settlement.day import files
from settlement.files import kinds, names, trades
from settlement.files.doubts import Doubt
from settlement.files.readers import Reading
from settlement.files.trades import Key
from settlement.models import Correction, DayFile, RepeatedTrade, TradeRow, TradingDay, Upload
from settlement.rules.day import prices
from settlement.rules.day.inputs import Trade
from tahvil.database import Among, insert_rows
from tahvil.message import Message, listing
from tahvil.persian.dates import Day, at, day_of
from tahvil.tables.reader import Table

_RECENT = timedelta(days=7)  # an undated file is compared with every trade of these days
_PROBED = 20  # and any file's first trades with those of all days
_STORED = (*Trade._fields, "forced")
_Held = dict[Key, tuple[Trade, int]]  # each trade with a file that has it


def _staying(upload: Upload) -> QuerySet[DayFile]:
    """The day's other files that will still count once this one does."""
    others = files.accepted(kinds.TRADES, day=upload.day).exclude(pk=upload.pk)
    return others.filter(id__gt=upload.pk) if upload.complete else others


def _rows(model: type[TradeRow | RepeatedTrade], *conditions: Q) -> Iterator[tuple[Trade, int]]:
    for file, *values in model._default_manager.filter(*conditions).values_list("file", *Trade._fields):
        yield Trade(*values), file


def _numbered(numbers: Iterable[str | None]) -> Q:
    """Whatever zeros either has before it."""
    spellings = {spelt for number in filter(None, numbers) for spelt in (number, number.lstrip("0"))}
    return Q(Among("trade", spellings)) | Q(trade__startswith="0")


def _held(file_ids: Collection[int], *conditions: Q) -> _Held:
    """The trades of these files, repeated ones too."""
    return {
        trades.key(trade.symbol, trade.trade): (trade, file)
        for model in ((RepeatedTrade, TradeRow) if file_ids else ())
        for trade, file in _rows(model, Q(file__in=file_ids), *conditions)
    }


def _read(table: Table) -> Iterator[tuple[int, Key, Trade]]:
    """Each row whose cells could all be read."""
    for row, *values in table.each(*Trade._fields):
        if None not in values:
            trade = Trade(*values)
            yield row, trades.key(trade.symbol, trade.trade), trade


def check(table: Table, upload: Upload) -> None:
    """Refuse a trade of another day, and one that the day's other files give otherwise."""
    day = upload.day.day
    start, end = at(day, time()), at(day + timedelta(days=1), time())
    for row, when in table.each("traded_at"):
        if when and not start <= when < end:
            table.refuse(Message("%(when)s is not on %(day)s.", when=when, day=day), row, "traded_at")
    if table.undated:
        _check_undated(table, day)
    if others := {other.pk: other for other in _staying(upload)}:
        _check_repeats(table, upload, others)


def _already_loaded(number: str, file: Upload) -> Message:
    return Message(
        "Trade %(trade)s is already loaded, from %(file)s of %(day)s.",
        trade=number,
        file=file.name,
        day=file.day.day,
    )


def _check_repeats(table: Table, upload: Upload, others: dict[int, DayFile]) -> None:
    """Only a system sends cumulative files. From a person, a repeat is more likely a slip."""
    held = _held(others, _numbered([*table.values["trade"], *table.skipped.get("trade", ())]))
    skipped = {tuple(key): other for other in others.values() for key in other.changes.get("skipped", ())}
    cumulative = upload.part or (upload.unattended and not held.keys() >= set(trades.keys(table.values)))
    for row, key, trade in _read(table):
        if key in skipped:
            table.refuse(trades.also_skipped(trade.trade, skipped[key].name), row, "trade")
        elif key in held and not (cumulative and trade._replace(trade=held[key][0].trade) == held[key][0]):
            table.refuse(_already_loaded(trade.trade, others[held[key][1]]), row, "trade")
    for key in sorted(held.keys() & set(trades.keys(table.skipped))):
        message = Message(
            "Trade %(trade)s is skipped here, but counts in %(file)s. Remove that file, or mend it.",
            trade=held[key][0].trade,
            file=others[held[key][1]].name,
        )
        table.refuse(message)


def _but_for_its_date(trade: Trade) -> tuple[object, ...]:
    clock = trade.traded_at - at(day_of(trade.traded_at), time())
    key = trades.key(trade.symbol, trade.trade)
    return key, clock, trade.price, trade.quantity, trade.buyer, trade.seller


def _on_other_days(table: Table, day: Day, thoroughly: bool) -> Iterator[tuple[int, Trade, DayFile]]:
    """The rows that another day has too, in all but the date, each with that day's file."""
    counting = files.accepted(kinds.TRADES).exclude(day__day=day).select_related("day")
    searches = [(Q(trade__in=table.values["trade"][:_PROBED]), Q(file__in=counting.values("id")))]
    if thoroughly:
        recent = files.ids(counting.filter(day__day__gte=day - _RECENT))
        searches.append((_numbered(table.values["trade"]), Q(file__in=recent)))
    earlier = {_but_for_its_date(trade): file for one in searches for trade, file in _rows(TradeRow, *one)}
    by_id = counting.in_bulk(set(earlier.values()))
    for place, (row, _, trade) in enumerate(_read(table) if earlier else ()):
        if not thoroughly and place == _PROBED:
            return
        if file := earlier.get(_but_for_its_date(trade)):
            yield row, trade, by_id[file]


def _in_corrections(table: Table, day: Day) -> Iterator[tuple[int, Correction]]:
    """The rows that are, in all but the date, an earlier day's trades as staff added or amended them."""
    approved = Correction.objects.exclude(day=None).filter(traded_on__lt=day, quantity__gt=0)
    named = approved.filter(_numbered(table.values["trade"]))
    made = {_but_for_its_date(history.as_corrected(one, corrections.before(one))): one for one in named}
    for row, _, trade in _read(table) if made else ():
        if correction := made.get(_but_for_its_date(trade)):
            yield row, correction


def _check_undated(table: Table, day: Day) -> None:
    """With no dates, only its title or its very trades can show that a file is of another day."""
    if earlier := names.earlier_day_in(table.titles, day):
        table.refuse(Message("Its title is dated %(other)s, not %(day)s.", other=earlier, day=day))
    for row, trade, file in _on_other_days(table, day, thoroughly=True):
        dated = Message(
            "%(why)s If it is a new trade, write its date.", why=_already_loaded(trade.trade, file)
        )
        table.refuse(dated, row, "trade")
    for row, correction in _in_corrections(table, day):
        message = Message(
            "Trade %(trade)s of %(day)s is in the book by a correction. "
            "If this is a new trade, write its date.",
            trade=correction.trade,
            day=correction.traded_on,
        )
        table.refuse(message, row, "trade")


def doubts(upload: Upload, table: Table) -> Iterator[Doubt]:
    """Doubt an earlier day's trades under a new date, and a cumulative file that has lost a trade."""
    again = [file for _, _, file in _on_other_days(table, upload.day.day, thoroughly=False)]
    if len(again) == min(len(table.rows), _PROBED) > 1:
        message = Message(
            "But for their date, its trades are those of %(file)s of %(day)s.",
            file=again[0].name,
            day=again[0].day.day,
        )
        yield Doubt(message, ())
    others = {other.pk: other for other in _staying(upload)}
    sharing = {file for _, file in _repeats(table, others).values()}
    for file in sorted(sharing):
        own = {key: trade for _, key, trade in _read(table)}
        theirs = {key: trade for key, (trade, _) in _held([file]).items()}
        # Which file is the later is not known, so a gap in either counts unless the other has nothing more.
        if lost := _gaps(own, theirs) or (_gaps(theirs, own) if theirs.keys() - own.keys() else []):
            message = Message(
                "This file and %(file)s cover the same hours, but only one has trade %(trades)s. "
                "If it was cancelled, remove the file that has it.",
                file=others[file].name,
                trades=listing(lost),
            )
            yield Doubt(message, ())
        elif lost := _lost(upload.name, own, others[file].name, theirs):
            message = Message(
                "Of this file and %(file)s, the one that seems the later by its name lacks trade %(trades)s. "
                "If it was cancelled, remove the file that has it.",
                file=others[file].name,
                trades=listing(lost),
            )
            yield Doubt(message, ())


def _lost(name: str, own: dict[Key, Trade], other_name: str, other: dict[Key, Trade]) -> list[str]:
    """The numbers of the trades that one file has beyond all of a later one's: cumulative files only grow."""
    if own.keys() < other.keys() and names.seems_later(name, other_name):
        return [trade.trade for key, trade in other.items() if key not in own]
    if other.keys() < own.keys() and names.seems_later(other_name, name):
        return [trade.trade for key, trade in own.items() if key not in other]
    return []


def _gaps(own: dict[Key, Trade], other: dict[Key, Trade]) -> list[str]:
    """The numbers of the other file's trades that this one lacks, between its own first and last."""
    every = prices.in_order((other | own).values())
    has = [trades.key(trade.symbol, trade.trade) in own for trade in every]
    inside = range(has.index(True), len(has) - has[::-1].index(True))
    return [every[place].trade for place in inside if not has[place]]


def _repeats(table: Table, others: Collection[int]) -> _Held:
    if not others:
        return {}
    held = _held(others, _numbered(table.values["trade"]))
    return {key: held[key] for key in trades.keys(table.values) if key in held}


def store(upload: Upload, reading: Reading) -> Iterator[Message]:
    """Store the new trades, and apart from them the repeated ones. Yields the notes to show."""
    table, fields = reading.table, ("file", *_STORED)
    rows = zip(repeat(upload.pk), *(table.values[name] for name in _STORED))
    if forced := list(compress(table.each("buyer", "seller"), table.values["forced"])):
        close_outs.keep_ordered({client for _, *sides in forced for client in sides})
    if skipped := sorted(filter(None, set(trades.keys(table.skipped)))):
        upload.changes = {"skipped": skipped}
    if not (repeats := _repeats(table, files.ids(_staying(upload)))):
        insert_rows(TradeRow, fields, rows)
        return
    every, repeated = list(rows), [key in repeats for key in trades.keys(table.values)]
    insert_rows(RepeatedTrade, fields, compress(every, repeated))
    insert_rows(TradeRow, fields, compress(every, (not one for one in repeated)))
    yield Message(
        "Trades that another of the day's files has too, and that count once: %(count)s.", count=len(repeats)
    )


def take_over(day: TradingDay) -> None:
    """Once a file is gone, let those that repeated its trades give them. Call it under the book's lock."""
    counting = Q(file__in=files.ids(files.accepted(kinds.TRADES, day=day)))
    repeated = RepeatedTrade.objects.filter(counting).values_list("file", *_STORED, named=True)
    waiting = {trades.key(row.symbol, row.trade): tuple(row) for row in repeated}
    for trade, _ in _rows(TradeRow, counting) if waiting else ():
        waiting.pop(trades.key(trade.symbol, trade.trade), None)
    if waiting:
        insert_rows(TradeRow, ("file", *_STORED), waiting.values())
