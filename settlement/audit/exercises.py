"""Check that the futures lots and marks in the book are those that each exercise gave."""

from collections.abc import Iterator

from settlement.audit.scope import Scope
from settlement.book import ledger
from settlement.expiry import exercise, finality
from settlement.models import Exercise, Final, SeriesDay
from settlement.rules.day import lots, records
from tahvil.message import Message


def _is_right(final: Final) -> bool:
    run = final.run
    rows = list(Exercise.objects.filter(run=run))
    if not rows:  # its future is not cleared here
        return not final.marks
    first, *undoing = rows
    opened = exercise.lots_of(run)
    stands = run in (run.delivery.final_run, finality.standing_run(run.delivery))
    if records.lots_from_json(first.lots) != opened or final.marks != exercise.marks(first):
        return False
    quotes = SeriesDay.objects.filter(symbol=first.symbol)
    if not all(quotes.filter(closing__day__day__gte=row.day, price=row.price).exists() for row in rows):
        return False
    if stands or not undoing:
        return stands and not undoing
    lines = exercise.marks_taken_back(first, undoing[0])
    left = lots.positions([*opened, *records.lots_from_json(undoing[0].lots)])
    return not any(left.values()) and (not lines or bool(ledger.holding(exercise.reversal_key(run), lines)))


def faults(scope: Scope | None = None) -> Iterator[Message]:
    finals = (scope or Scope()).finals().filter(run__delivery__expiry__product__future__isnull=False)
    for final in finals.select_related("run__delivery"):
        if not _is_right(final):
            yield Message(
                "The book does not hold the futures positions that %(run)s opened.", run=str(final.run)
            )
