"""Doubts about what a file is: an unread column, another day, no rows, or another file's clients."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from django.db.models import Max, QuerySet

from settlement.book import balances
from settlement.day import files
from settlement.files import kinds, names
from settlement.files.doubts import Doubt, unread
from settlement.files.known import Known
from settlement.intake import questions, rows
from settlement.models import CoverRequest, DayFile, Statement, Upload
from tahvil.message import Message, listing
from tahvil.persian.dates import day_of
from tahvil.tables import cells, naming
from tahvil.tables.meaning.leftovers import not_used
from tahvil.tables.reader import Table

State = Upload.State
_WEEK = timedelta(days=7)
_Row = tuple[Any, ...]
# The columns that say what a row is about, for the kinds that a day may have in several files.
_SUBJECTS = {
    kinds.CASH: ("client",),
    kinds.HOLDINGS: ("client", "asset"),
    kinds.PRICES: ("asset",),
    kinds.COVERS: ("client", "symbol"),
}


def doubts(upload: Upload, table: Table, known: Known) -> list[Doubt]:
    found = list(_unread(upload, table))
    of_market = not (upload.delivery_id or upload.as_of or upload.kind in (kinds.CLIENTS, kinds.REQUESTS))
    by_system = upload.part or upload.unattended
    if of_market and (by_system or upload.kind in (kinds.CASH, kinds.HOLDINGS, kinds.PRICES)):
        found += (*_of_another_day(upload, table), *_empty(upload, table, known, by_system))
    if of_market and by_system:
        found += _renamed(upload, table, known)
    if upload.day and upload.kind in _SUBJECTS and (upload.part or upload.source):
        found += _named_twice(upload, table, known)
    return [Doubt(message, ()) for message in found]


def _unread(upload: Upload, table: Table) -> Iterator[Message]:
    """A column that is not read is asked about until a file that had it is taken. `replay` notes it daily."""
    if table.answer or not table.unread:
        return
    if upload.unattended:
        new = _never_taken(upload, {naming.key(heading[:80]) for heading in table.unread})
        yield from (unread(one, own) for one, own in table.unread.items() if naming.key(one[:80]) in new)
    elif upload.part:
        yield from (unread(heading, values) for heading, values in table.unread.items())


def _never_taken(upload: Upload, headings: set[str]) -> set[str]:
    """Those of these headings that no accepted file of this kind has had a note about."""
    taken = Upload.objects.filter(
        kind__in=questions.laid_out_as(upload), broker=None, state__in=(State.ACCEPTED, State.REPLACED)
    )
    texts = (not_used("").text, not_used("any").text)
    for notes in taken.values_list("notes", flat=True).iterator(100):
        about = (note["message"] for note in notes if note["message"]["text"] in texts)
        headings = headings - {naming.key(message["values"].get("heading", "")) for message in about}
        if not headings:
            break
    return headings


def _of_another_day(upload: Upload, table: Table) -> Iterator[Message]:
    day = upload.day.day if upload.day else day_of(upload.taken_at or upload.received_at)
    if (named := names.days_in(upload.name)) and day not in named:
        yield Message("Its name is dated %(other)s, not %(day)s.", other=named[0], day=day)
    if upload.kind != kinds.TRADES and (titled := names.earlier_day_in(table.titles, day)):
        yield Message("Its title is dated %(other)s, not %(day)s.", other=titled, day=day)
    dated = {heading: cells.one_day(values) for heading, values in table.unread.items()}
    if day not in dated.values():
        for heading, other in dated.items():
            if other and other < day + _WEEK:  # a date further on is of something else
                yield Message(
                    "Under “%(heading)s” its rows are dated %(other)s, not %(day)s.",
                    heading=heading[:80],
                    other=other,
                    day=day,
                )


def _empty(upload: Upload, table: Table, known: Known, by_system: bool) -> Iterator[Message]:
    """Doubt a system's first statement if it has no rows, and holdings that would empty the book."""
    earlier = Statement.objects.filter(kind=upload.kind, upload__state=State.ACCEPTED)
    if by_system and upload.kind in (kinds.CASH, kinds.HOLDINGS) and not table.rows and not earlier.exists():
        yield Message("It has no rows, and no earlier statement has given any balance.")
    if upload.kind != kinds.HOLDINGS:
        return
    if any(
        quantity and known.is_deliverable(asset) for _, asset, quantity in table.each("asset", "quantity")
    ):
        return
    held = {key for key, own in balances.holdings().items() if own.outside}
    if before := upload.source and _of_source(upload, upload.source.name).first():
        held &= _stored(before, _SUBJECTS[kinds.HOLDINGS])
    if held:
        yield Message("It gives nobody anything, so the holdings that the book has would all be withdrawn.")


def _renamed(upload: Upload, table: Table, known: Known) -> Iterator[Message]:
    """Doubt holdings that lack a deliverable, and give a client as many of an asset that is not known."""
    if upload.kind != kinds.HOLDINGS:
        return
    named = set(table.values["asset"])
    others = {asset for asset in named if not known.is_deliverable(asset)}
    strange = {
        (row[1], row[3]): row[2] for row in table.each("client", "asset", "quantity") if row[2] in others
    }
    alike = {
        asset: strange[client, held.outside]
        for (client, asset), held in balances.holdings({client for client, _ in strange}).items()
        if held.outside and asset not in named and (client, held.outside) in strange
    }
    for asset, other in sorted(alike.items()):
        yield Message(
            "It names no %(asset)s, but as many of “%(other)s”, which is not known. "
            "If that is a new ticker, add it to the deliverable's other names.",
            asset=asset,
            other=other,
        )


def _of_source(upload: Upload, name: str) -> QuerySet[DayFile]:
    return files.accepted(upload.kind, source__name=name)


def _rivals(upload: Upload) -> list[DayFile]:
    """The files that this one neither replaces nor follows: the day's others, and other sources' latest."""
    own_name = upload.source.name if upload.source else None
    of_day = files.accepted(upload.kind, day=upload.day).exclude(pk=upload.pk).select_related("source")
    found = []
    for other in of_day:
        name = other.source.name if other.source else None
        at_one_time = names.time_in(other.name) == names.time_in(upload.name)
        if (own_name and name not in (None, own_name)) or (upload.part and other.part and at_one_time):
            found.append(other)
    if own_name and upload.kind in (kinds.CASH, kinds.HOLDINGS):
        sourced = files.accepted(upload.kind, source__isnull=False).order_by()
        latest = dict(sourced.values_list("source__name").annotate(Max("day__day")))
        last_own = latest.pop(own_name, None)
        for name, day in latest.items():
            if day != upload.day.day and (last_own is None or day >= last_own):
                found += _of_source(upload, name).filter(day__day=day)
    return found


def _stored(file: DayFile, columns: tuple[str, ...]) -> set[_Row]:
    if file.kind == kinds.COVERS:
        return set(CoverRequest.objects.filter(upload=file).values_list("client__code", "series__symbol"))
    return set(rows.TABLES[file.kind].objects.filter(upload=file).values_list(*columns))


def _named_twice(upload: Upload, table: Table, known: Known) -> Iterator[Message]:
    """Two banks may each hold some of a client's money, or one file may be an old copy of the other."""
    columns = _SUBJECTS[upload.kind]
    own = {tuple(row) for _, *row in table.each(*columns)}
    for other in _rivals(upload):
        twice = own & _stored(other, columns)
        if upload.kind == kinds.PRICES:  # a price can be given twice, if it is the same or is not needed
            whole = ("asset", "close", "volume")
            differing = {tuple(row) for _, *row in table.each(*whole)} - _stored(other, whole)
            twice &= {row[:1] for row in differing if known.is_priced(row[0])}
        if not twice:
            continue
        what = Message("If you confirm, the figures of the file that came later stand.")
        if upload.kind == kinds.COVERS:
            what = Message("If you confirm, both count.")
        yield Message(
            "%(file)s of %(day)s also names %(names)s. %(what)s",
            file=other.name,
            day=other.day.day,
            names=listing(sorted(" / ".join(row) for row in twice)),
            what=what,
        )
