"""A row of a requests file in the inbox keeps the time at which it first came.

Say that A asks for 20 at 14:00, its broker withdraws that at 14:30, and at 14:45 the file gains a row for B.
A's row is still the one of 14:00, so it stays withdrawn.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from django.db import transaction

from settlement.models import Arrival, RequestArrival, RequestRow, Upload
from tahvil.database import Among
from tahvil.message import Message, Problem
from tahvil.tables.reader import Table

Stake = tuple[str, str]  # a client and a symbol


class _Row(NamedTuple):
    number: int
    quantity: int
    typed_at: datetime | None

    def is_like(self, earlier: RequestArrival) -> bool:
        return self.quantity == earlier.quantity and earlier.typed_at in (None, self.typed_at)


@dataclass
class FirstTimes:
    times: dict[int, datetime] = field(default_factory=dict)  # by the row's number
    taken: set[int] = field(default_factory=set)  # the rows that are already on record


@transaction.atomic
def first_times(upload: Upload, table: Table) -> FirstTimes:
    """Say when each row first came, and remember the new ones. Empty unless the file is the inbox's.

    The sound rows of a file that is refused are remembered too. Asking again changes nothing.
    """
    found = FirstTimes()
    if (arrival := Arrival.objects.select_for_update().filter(upload=upload).first()) is None:
        return found
    stakes: dict[Stake, list[_Row]] = defaultdict(list)
    for number, client, symbol, quantity, typed_at in table.each(
        "client", "symbol", "quantity", "submitted_at"
    ):
        if None not in (client, symbol, quantity):
            stakes[client, symbol].append(_Row(number, quantity, typed_at))
    symbols = {symbol for _, symbol in stakes}
    history: dict[Stake, list[RequestArrival]] = defaultdict(list)
    for one in RequestArrival.objects.filter(symbol__in=symbols, replaced=False).select_related("arrival"):
        history[one.client, one.symbol].append(one)
    recorded = RequestRow.objects.filter(symbol__in=symbols, upload__isnull=False).order_by()
    on_record = set(recorded.values_list("client", "symbol", "quantity", "submitted_at"))
    new, kept = [], []
    replaced: list[int] = []
    for stake, rows in stakes.items():
        own = [one for one in history[stake] if one.arrival.path == arrival.path]
        matches = _pair(rows, own) if own else _pair_with_other_files(rows, history[stake], arrival)
        if None in matches:
            replaced += (one.pk for one in own if one not in matches)
        for row, match in zip(rows, matches, strict=True):
            came_at = found.times[row.number] = match.came_at if match else upload.received_at
            if (*stake, row.quantity, came_at) in on_record:
                found.taken.add(row.number)
            if match and own:
                kept.append(match.pk)
            else:
                fields = {"quantity": row.quantity, "typed_at": row.typed_at, "came_at": came_at}
                new.append(RequestArrival(arrival=arrival, client=stake[0], symbol=stake[1], **fields))
    RequestArrival.objects.filter(Among("id", replaced)).update(replaced=True)
    RequestArrival.objects.filter(Among("id", kept), arrival__lt=arrival.pk).update(arrival=arrival)
    RequestArrival.objects.bulk_create(new, batch_size=500)
    return found


def _pair(rows: list[_Row], earlier: list[RequestArrival]) -> list[RequestArrival | None]:
    """For each row, the first like it among the earlier ones that no other row has taken."""
    left, matches = list(earlier), []
    for row in rows:
        matches.append(match := next(filter(row.is_like, left), None))
        if match:
            left.remove(match)
    return matches


def _pair_with_other_files(
    rows: list[_Row], earlier: list[RequestArrival], arrival: Arrival
) -> list[RequestArrival | None]:
    """Pair the rows of a file with a new name: a renamed one, a cumulative one, or simply the next.

    After files that asked for 20 and then for 0, a third that ends on 20 asks anew.
    """
    if copied := [one for one in earlier if one.arrival.sha256 == arrival.sha256]:
        return _pair(rows, copied)
    distinct = list({(one.quantity, one.typed_at, one.came_at): one for one in earlier}.values())
    matches = _pair(rows, distinct)
    if matches[-1]:
        newest = max(one.came_at for one in distinct)
        same = (one for one in distinct if one.came_at == newest and rows[-1].is_like(one))
        matches[-1] = next(same, None)
    return matches


def left_behind(folder: str) -> Iterator[Problem]:
    """The requests that came in this folder of the inbox and still stand, though no file has them now."""
    rows = RequestArrival.objects.filter(arrival__folder=folder).select_related("arrival")
    for gone in rows.filter(arrival__current=False):
        stake = {"client": gone.client, "symbol": gone.symbol}
        latest = RequestRow.objects.filter(**stake).order_by("-submitted_at", "quantity").first()
        if latest is None or (latest.quantity, latest.submitted_at) != (gone.quantity, gone.came_at):
            continue
        here = set(rows.filter(**stake, arrival__current=True).values_list("quantity", flat=True))
        if gone.quantity not in (here or {0}):
            message = Message(
                "The request of %(client)s for %(quantity)s of %(symbol)s has gone from this file, but "
                "requests are never erased. Put it back, or send another: a quantity of zero withdraws.",
                client=gone.client,
                quantity=gone.quantity,
                symbol=gone.symbol,
            )
            yield Problem(message, gone.arrival.path)
            return
