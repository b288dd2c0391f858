"""Stop for what no step of the clock will move: a reopened day, and an expiry that lacks something."""

from collections.abc import Iterator

from settlement.clock.turn import Turn
from settlement.day import days
from settlement.expiry import finality, sources, steps
from settlement.models import Delivery, Upload
from tahvil.approvals import decisions
from tahvil.message import Message


def reopened_day(turn: Turn) -> None:
    for day in days.open_days().filter(ready_at=None, closings__isnull=False).distinct():
        what = Message("%(day)s was reopened, and waits to be closed again.", day=day.day)
        turn.stop(what, day.get_absolute_url())


def second_figures(turn: Turn, delivery: Delivery) -> None:
    """For an expiry on files whose second judging cannot start."""
    due = sources.deadlines(delivery).second
    coming = delivery.uploads.filter(state=Upload.State.QUEUED)
    if due and steps.has_passed(delivery, due) and not coming.exists():
        what = Message("The second deadline has passed, and its statements have not come.")
        turn.stop(what, delivery.get_absolute_url(), delivery.expiry.code)


def judged(turn: Turn, delivery: Delivery) -> None:
    """For an expiry whose judging is up to date."""
    if lacking := next(_lacking(delivery), None):
        turn.stop(lacking, delivery.get_absolute_url(), delivery.expiry.code)


def _lacking(delivery: Delivery) -> Iterator[Message]:
    if delivery.state != Delivery.State.NOTICED:
        due = sources.deadlines(delivery)
        if steps.has_passed(delivery, max(due.asset, due.writer_cash, due.holder_cash)):
            yield from steps.notice_obstacles(delivery)
            yield from steps.unstated(delivery)
    elif not decisions.pending(delivery).exists():
        yield from finality.obstacles(delivery)
        if count := delivery.preview.without_second_figure:
            yield Message("%(count)s clients who deliver or pay have no second-day figure.", count=count)
