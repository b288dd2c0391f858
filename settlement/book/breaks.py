"""Keep the list of breaks. `settlement.mending.breaks` lets two people say what one was."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from django.db.models import QuerySet

from settlement.book.balances import Key
from settlement.models import Break
from tahvil.persian.dates import Day

State = Break.State


class Found(NamedTuple):
    """The latest statement's figure less the book's. Zero where they agree."""

    amount: int
    file: int  # the id of that statement's upload


def standing() -> QuerySet[Break]:
    """Return the breaks that the latest statements still show, the oldest first."""
    return Break.objects.filter(cleared_on=None)


def shortfalls(coming: Mapping[Key, Found] | None = None) -> Counter[Key]:
    """Return what each account holds less than the book says, as it will be once the `coming` are kept.

    What two people have called the bank's error is no shortfall.
    """
    rows = standing().values_list("client", "asset", "amount", "state")
    known = {(client, asset): (amount, state) for client, asset, amount, state in rows}
    for key, found in (coming or {}).items():
        if key not in known or known[key][0] != found.amount:
            known[key] = found.amount, State.OPEN
    return Counter(
        {key: -amount for key, (amount, state) in known.items() if amount < 0 and state == State.OPEN}
    )


def keep(found: Mapping[Key, Found], day: Day) -> None:
    """Open, change and clear breaks. One whose amount changes keeps its age, and is unexplained again."""
    known = {(one.client, one.asset): one for one in standing()} if found else {}
    new, changed = [], []
    for (client, asset), (amount, file) in found.items():
        if (one := known.get((client, asset))) is None:
            new.append(Break(client=client, asset=asset, amount=amount, file_id=file, since=day))
            continue
        if amount:
            one.amount, one.file_id, one.state = amount, file, State.OPEN
        else:
            one.state, one.cleared_on = State.CLEARED, max(day, one.since)
        changed.append(one)
    Break.objects.bulk_create(new, batch_size=1000)
    Break.objects.bulk_update(changed, ["amount", "file", "state", "cleared_on"], batch_size=200)
