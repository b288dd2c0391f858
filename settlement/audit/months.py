"""Check that the reports' sums are those of the ledger, and that no closed month has changed."""

from collections.abc import Iterator

from settlement.audit.scope import Scope
from settlement.book import ledger, turnover
from settlement.models import Month
from tahvil.message import Message


def faults(scope: Scope | None = None) -> Iterator[Message]:
    postings = (scope or Scope()).postings()
    for month in Month.objects.exclude(closed_at=None):
        if late := postings.filter(day__lte=month.last_day, id__gt=month.last_posting).last():
            yield Message("Posting %(key)s is dated in a month that was already closed.", key=late.key)
    for posting in postings:
        kept = sorted(posting.turnover.values_list(*turnover.FIELDS))
        if kept != turnover.sums(ledger.lines_of(posting)):
            yield Message(
                "The reports' sums of posting %(key)s are not those of its entries.", key=posting.key
            )
