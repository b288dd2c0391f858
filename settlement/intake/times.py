"""The times that a file or its sender gives, none of which may be later than its arrival."""

from datetime import datetime, timedelta

from settlement.book import statements
from settlement.files import kinds, names
from settlement.files.descriptions import DAY
from settlement.intake import expiry_files, originals
from settlement.models import Delivery, TradingDay, Upload
from tahvil.message import Message, Refused
from tahvil.persian.dates import Day, at, day_of
from tahvil.tables.reader import Table

_CLOCKS_DIFFER = timedelta(minutes=5)


def in_name(
    name: str, kind: str, delivery: Delivery | None, day: TradingDay | None, received_at: datetime
) -> datetime | None:
    """cash-1530.csv was taken at 15:30, on the day that it is for."""
    if (clock := names.time_in(originals.file_name(name))) is None:
        return None
    if delivery:
        return at(expiry_files.day_of_kind(delivery, kind), clock)
    return at(day.day if day else day_of(received_at), clock)


def taken_at(upload: Upload) -> datetime | None:
    """When a statement was taken, if its sender or its name says."""
    said = upload.taken_at or in_name(
        upload.name, upload.kind, upload.delivery, upload.day, upload.received_at
    )
    return not_later(said, upload.received_at) if said else None


def not_later(taken_at: datetime, received_at: datetime) -> datetime:
    """A sender's clock may be a little ahead."""
    if taken_at > received_at + _CLOCKS_DIFFER:
        raise Refused(Message("%(when)s is in the future.", when=taken_at))
    return min(taken_at, received_at)


def check_day(table: Table, day: Day) -> None:
    """Refuse the rows that a source's column of dates gives to another day."""
    for row, dated in table.each(DAY) if DAY in table.values else ():
        if dated and dated != day:
            table.refuse(Message("This row is dated %(other)s, not %(day)s.", other=dated, day=day), row, DAY)


def check(table: Table, upload: Upload) -> None:
    """Refuse a time that is later than the file's arrival, and a statement that is dated another day."""
    if upload.as_of:
        check_day(table, upload.as_of)
    elif upload.kind in statements.KINDS and upload.delivery:
        check_day(table, expiry_files.day_of_kind(upload.delivery, upload.kind))
    elif upload.kind in statements.KINDS:
        check_day(table, day_of(upload.taken_at or upload.received_at))
    elif upload.delivery:
        check_day(table, upload.delivery.expiry.last_trading_day)
    trusted = upload.kind == kinds.REQUESTS and upload.reason
    name = "submitted_at" if trusted else "opened_at"
    if max(filter(None, table.values.get(name, ())), default=upload.received_at) > upload.received_at:
        for row, when in table.each(name):
            if when and when > upload.received_at:
                table.refuse(Message("%(when)s is in the future.", when=when), row, name)
