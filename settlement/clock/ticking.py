"""Do all that is due and needs no person. Every step is safe to repeat, and to be killed in."""

import logging
from collections.abc import Callable
from datetime import datetime

from django.db import DatabaseError, transaction
from django.utils import timezone

from settlement.book import switches
from settlement.clock import collection, deadlines, inbox, old_system, standstills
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
_MOST_TOLD = 10  # of the stops that arise together, so that a misplaced folder sends no flood of SMS
# Each with the switch that it needs, if one alone decides it. `portal/apps.py` adds two more.
STEPS: list[tuple[str, Callable[[Turn], None]]] = [
    (switches.INBOX, inbox.take),
    (switches.INTAKE, deadlines.open_intakes),
    ("", deadlines.judge),
    (switches.DAYS, deadlines.close_day),
    ("", standstills.reopened_day),
    (switches.DAYS, deadlines.make_late_calls),
    (switches.INSTRUCTIONS, collection.write_batches),
    (switches.ANNOUNCEMENTS, deadlines.draft_announcements),
    ("", old_system.compare),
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
            cause = ": ".join(str(part) for part in (error.filename, error.strerror or error) if part)
            turn.stop(Message("A folder cannot be used: %(error)s", error=cause))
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
    """Store the turn's stops in place of the last ones. Staff are told of each, once, as it arises."""
    found = {}
    for place, (problem, url) in enumerate(turn.stops):
        file, day = turn.files.get(place), turn.days.get(place)
        cause = digest([problem.to_json(), url, file and file.pk, day])
        found[cause] = {"what": problem.to_json(), "url": url, "arrival": file, "day": day}
    if found.keys() == set(Stop.objects.values_list("cause", flat=True)):
        return
    with transaction.atomic():
        Stop.objects.exclude(cause__in=found).delete()
        kept = [
            Stop.objects.get_or_create(cause=cause, defaults={**fields, "since": timezone.now()})
            for cause, fields in found.items()
        ]
        for stop in [stop for stop, new in kept if new][:_MOST_TOLD]:
            # One that goes and comes back is told of again, but not within the hour.
            told = f"stop:{digest([stop.what, stop.url])}:{stop.since:%Y%m%d%H}"
            to_staff.waiting(told, stop.words, stop.url or "/admin/")


def words(problem: Problem) -> Message:
    """The problem with its place, as one message."""
    return Stop(what=problem.to_json()).words


def stops() -> list[tuple[Message, str, datetime]]:
    """Where the clock waits for a person: what for, the page that mends it, and since when."""
    return [(stop.words, stop.url, stop.since) for stop in Stop.objects.all()]


def run() -> None:
    """Tick, and do the jobs that this starts, until nothing more is due."""
    for _ in range(_MOST_TURNS):
        foreground.finish()
        if not tick():
            break
    sending.wake()
    foreground.finish()
