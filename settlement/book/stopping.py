"""Stop the batches of a reopened day or a reversed expiry that have not gone out."""

from django.db.models import QuerySet

from settlement.book import balances, instructions, owed
from settlement.book.instructions import State
from settlement.book.reservations import posting_key
from settlement.files import kinds
from settlement.models import Batch, Instruction, Posting, Reopening, Reversal, Statement, Upload
from settlement.rules.book import blocks


def is_stated(batch: Batch) -> bool:
    """Tell whether a statement includes a batch. Then it did go out, whatever its record says."""
    kind = kinds.CASH if batch.to == Batch.To.BANKS else kinds.HOLDINGS
    later = Statement.objects.filter(kind=kind, last_batch__gte=batch.pk)
    counting = later.filter(stands=True) | later.filter(upload__state=Upload.State.ACCEPTED)
    return any(batch.pk not in excluded for excluded in counting.values_list("excluded", flat=True))


def _are_needed(batches: list[int]) -> bool:
    """Tell whether a later presumed line would fail without these batches. Nobody would report that."""
    if not batches:
        return False
    others = Batch.objects.filter(pk__gt=min(batches), presumed=True, confirmed_at=None, stopped=False)
    if not (later := list(others.exclude(pk__in=batches).order_by("id").values_list("id", flat=True))):
        return False
    issued = Instruction.objects.filter(state=State.ISSUED)
    lines = instructions.owing_of(issued.filter(batch__in=batches))
    accounts = owed.bank_accounts(balances.read(owed.clients_of(lines)), instructions.still_owed())
    return blocks.fail_without(
        lines, [instructions.owing_of(issued.filter(batch=pk)) for pk in later], accounts
    )


def stop(posting: Posting) -> None:
    """Keep a posting's unsent batches from going out, until `resume` or `cancel`, unless they are needed."""
    waiting = posting.batches.filter(sent_at=None, confirmed_at=None, stopped=False)
    unsent = [one.pk for one in waiting if not is_stated(one)]
    if not _are_needed(unsent):
        Batch.objects.filter(pk__in=unsent).update(stopped=True)


def stopped(posting: Posting) -> QuerySet[Batch]:
    """Return a posting's batches that are stopped, and not cancelled."""
    return posting.batches.filter(stopped=True, lines__state=State.ISSUED).distinct().order_by("id")


def resume(posting: Posting) -> None:
    """Let the stopped batches go as they are, since the new result is the old one."""
    Batch.objects.filter(pk__in=list(stopped(posting).values_list("id", flat=True))).update(stopped=False)


def cancel(posting: Posting) -> None:
    """Cancel the stopped batches' lines, so that they are netted with the new result.

    If a later line has come to need them, they go after all, and the difference follows.
    """
    if _are_needed([batch.pk for batch in stopped(posting)]):
        return resume(posting)
    for batch in stopped(posting):
        owed.take_back(batch, batch.lines.filter(state=State.ISSUED), State.CANCELLED)


def is_being_undone(posting: Posting) -> bool:
    """Tell whether a posting is of a day that is reopened, or of an expiry that is reversed."""
    days = (f"closing:{pk}" for pk in Reopening.objects.values_list("closing", flat=True))
    runs = Reversal.objects.exclude(posted=None).select_related("posted")
    return posting.key in {*days, *(posting_key(one.posted) for one in runs)}
