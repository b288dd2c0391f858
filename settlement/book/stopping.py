"""Stop the batches of a reopened day or a reversed expiry that have not gone out."""

from django.db.models import QuerySet

from settlement.book import owed
from settlement.book.instructions import State
from settlement.book.reservations import posting_key
from settlement.files import kinds
from settlement.models import Batch, Posting, Reopening, Reversal, Statement, Upload


def is_stated(batch: Batch) -> bool:
    """Tell whether a statement includes a batch. Then it did go out, whatever its record says."""
    kind = kinds.CASH if batch.to == Batch.To.BANKS else kinds.HOLDINGS
    later = Statement.objects.filter(kind=kind, last_batch__gte=batch.pk)
    counting = later.filter(stands=True) | later.filter(upload__state=Upload.State.ACCEPTED)
    return any(batch.pk not in excluded for excluded in counting.values_list("excluded", flat=True))


def stop(posting: Posting) -> None:
    """Keep a posting's unsent batches from going out, until `resume` or `cancel`."""
    unsent = posting.batches.filter(sent_at=None, confirmed_at=None, stopped=False)
    Batch.objects.filter(pk__in=[one.pk for one in unsent if not is_stated(one)]).update(stopped=True)


def stopped(posting: Posting) -> QuerySet[Batch]:
    """Return a posting's batches that are stopped, and not cancelled."""
    return posting.batches.filter(stopped=True, lines__state=State.ISSUED).distinct().order_by("id")


def resume(posting: Posting) -> None:
    """Let the stopped batches go as they are, since the new result is the old one."""
    Batch.objects.filter(pk__in=list(stopped(posting).values_list("id", flat=True))).update(stopped=False)


def cancel(posting: Posting) -> None:
    """Cancel the stopped batches' lines, so that they are netted with the new result."""
    for batch in stopped(posting):
        owed.take_back(batch, batch.lines.filter(state=State.ISSUED), State.CANCELLED)


def is_being_undone(posting: Posting) -> bool:
    """Tell whether a posting is of a day that is reopened, or of an expiry that is reversed."""
    days = (f"closing:{pk}" for pk in Reopening.objects.values_list("closing", flat=True))
    runs = Reversal.objects.exclude(posted=None).select_related("posted")
    return posting.key in {*days, *(posting_key(one.posted) for one in runs)}
