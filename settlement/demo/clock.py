"""The demo's own clock, which every process of a demo reads in place of the machine's.

It is a wind-up clock. It runs for ten minutes after a visitor's last click and then waits, so no deadline
passes while nobody is looking. Playing a day moves it on.
"""

import fcntl
import json
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

from django.conf import settings
from django.contrib.sessions.models import Session
from django.db.models import F
from django.utils import timezone

from tahvil.health.models import Pulse
from tahvil.jobs.models import Job

RUNS_FOR = timedelta(minutes=10)


def _file() -> Path:
    return Path(settings.TAHVIL_HOME) / "clock.json"


def _machine_time() -> datetime:
    return datetime.now(UTC)


def install() -> None:
    """Make this the clock that Django, and so all of Tahvil, reads in this process."""
    timezone.now = now


def is_installed() -> bool:
    return timezone.now is now


def is_set() -> bool:
    return _file().exists()


def now() -> datetime:
    """The time in the demo, or the machine's until the clock is first set."""
    if not is_set():
        return _machine_time()
    kept = json.loads(_file().read_bytes())
    since_wound = _machine_time() - datetime.fromisoformat(kept["wound_at"])
    return datetime.fromisoformat(kept["showed"]) + min(since_wound, RUNS_FOR)


@contextmanager
def _locked() -> Iterator[None]:
    with _file().with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def _show(moment: datetime) -> None:
    draft = _file().with_suffix(".new")
    kept = {"showed": moment.astimezone(UTC).isoformat(), "wound_at": _machine_time().isoformat()}
    draft.write_text(json.dumps(kept))
    draft.replace(_file())


def wind() -> None:
    """Let the clock run on from the time that it shows."""
    if is_set():
        with _locked():
            _show(now())


def move_to(moment: datetime) -> None:
    """Set the clock, in a process that reads it. Once it has been set, it only moves forwards.

    Workers, jobs and sessions move with it, so that none of them seems to have been silent for hours.
    """
    if not is_installed():
        return
    with _locked():
        jump = moment - now()
        if is_set() and jump <= timedelta():
            return
        Pulse.objects.update(seen_at=F("seen_at") + jump)
        Job.objects.filter(state__in=Job.ACTIVE).update(
            seen_at=F("seen_at") + jump, due_at=F("due_at") + jump
        )
        Session.objects.update(expire_date=F("expire_date") + jump)
        _show(moment)
