"""Do all that is due and needs no person. Every step is safe to repeat, and to be killed in."""

import logging
from collections.abc import Callable
from datetime import datetime

from django.db import DatabaseError, transaction
from django.utils import timezone

from settlement.book import switches
from settlement.clock import collection, deadlines, inbox
from settlement.clock.turn import Turn
from settlement.messages import to_staff
from settlement.models import Stop
from tahvil.backup.hold import on_hold
from tahvil.hashing import digest
from tahvil.jobs import foreground
from tahvil.message import Message, Problem, Refused
from tahvil.outbox import sending

log = logging.getLogger(__name__)
_MOST_TURNS = 2000  # of one `run`; a day takes about five, and an expiry about six
# Each with the switch that it needs, if one alone decides it.
STEPS: list[tuple[str, Callable[[Turn], None]]] = [
    (switches.INBOX, inbox.take),
    (switches.INTAKE, deadlines.open_intakes),
    ("", deadlines.judge),
    (switches.DAYS, deadlines.close_day),
    (switches.DAYS, deadlines.make_late_calls),
    (switches.INSTRUCTIONS, collection.write_batches),
    (switches.ANNOUNCEMENTS, deadlines.draft_announcements),
]


def tick() -> bool:
    """One pass, which starts jobs but waits for none. Returns whether it did anything."""
    if on_hold():
        return False
    on, turn = switches.states(), Turn()
    for switch, step in STEPS:
        try:
            if on.get(switch, True):
                step(turn)
        except Refused as refusal:
            turn.stop(refusal.problems[0])
        except OSError as error:
            turn.stop(
                Message("A folder cannot be used: %(error)s", error=f"{error.filename}: {error.strerror}")
            )
        except DatabaseError:
            raise
        except Exception:  # one step's bug must not stop the others
            log.exception("The clock's step %s crashed", step.__name__)
            turn.stop(
                Message("An automatic step crashed: %(step)s. The log has its error.", step=step.__name__)
            )
    _keep_stops(turn)
    return turn.acted


def _keep_stops(turn: Turn) -> None:
    """Staff are told of each new one, once."""
    found = {digest([problem.to_json(), url]): (problem, url) for problem, url in turn.stops}
    if found.keys() == set(Stop.objects.values_list("cause", flat=True)):
        return
    with transaction.atomic():
        Stop.objects.exclude(cause__in=found).delete()
        for cause, (problem, url) in found.items():
            fresh = {"what": problem.to_json(), "url": url, "since": timezone.now()}
            if Stop.objects.get_or_create(cause=cause, defaults=fresh)[1]:
                to_staff.waiting(f"stop:{cause}", words(problem), url or "/admin/")


def words(problem: Problem) -> Message:
    """The problem with its place, as one message."""
    if problem.row:
        return Message(
            "%(file)s, row %(row)s: %(what)s", file=problem.file, row=str(problem.row), what=problem.message
        )
    return (
        Message("%(file)s: %(what)s", file=problem.file, what=problem.message)
        if problem.file
        else problem.message
    )


def stops() -> list[tuple[Message, str, datetime]]:
    """Where the clock waits for a person: what for, the page that mends it, and since when."""
    return [(words(Problem.from_json(stop.what)), stop.url, stop.since) for stop in Stop.objects.all()]


def run() -> None:
    """Tick, and do the jobs that this starts, until nothing more is due."""
    for _ in range(_MOST_TURNS):
        foreground.finish()
        if not tick():
            break
    sending.wake()
    foreground.finish()
