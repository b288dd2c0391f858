"""What the clock's steps share: who acts, and where they stop for a person."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property

from django.contrib.auth.hashers import make_password
from django.contrib.auth.models import User
from django.db import models

from contracts.models import Deliverable, Series
from settlement.files.descriptions import Description
from settlement.intake import sources
from settlement.models import Arrival, Batch, Client, Closing, HeadingAlias, LayoutAnswer, Upload
from tahvil.hashing import digest
from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.message import Message, Problem, Refused
from tahvil.persian.dates import Day
from tahvil.trail.actors import CLOCK
from tahvil.trail.models import Head, Record

USERNAME = CLOCK
_CHECKED_AGAINST = r"^(contracts\.|approvals\.|settlement\.(client|broker|delivery|headingalias):)"
_LOOKED_BACK = 5000  # records of the trail


def user() -> User:
    """Who the trail names for an automatic step. It is switched off, so no one can sign in as it."""
    defaults = {"is_staff": True, "is_active": False, "password": make_password(None)}
    return User.objects.get_or_create(username=USERNAME, defaults=defaults)[0]


@dataclass
class Turn:
    """One pass over everything that may be due."""

    acted: bool = False
    stops: list[tuple[Problem, str]] = field(default_factory=list)  # each with the page that mends it
    day_is_held: bool = False  # the open day's files are not known to be those in its folder
    # By a stop's place in `stops`: the day that it keeps from closing, and the file to check again.
    days: dict[int, Day] = field(default_factory=dict)
    files: dict[int, Arrival] = field(default_factory=dict)

    @cached_property
    def user(self) -> User:
        return user()

    @cached_property
    def sources(self) -> list[Description]:
        return sources.in_force()

    @cached_property
    def grounds(self) -> str:
        """A hash of what files are checked against. Once it changes, a refusal's cause may be gone."""
        end = Head.objects.values_list("number", flat=True).first() or 0
        edits = Record.objects.filter(number__gt=end - _LOOKED_BACK, subject__regex=_CHECKED_AGAINST)
        registered = Upload.objects.filter(kind=Upload.Kind.CLIENTS, state=Upload.State.ACCEPTED)
        tables = (Client, Series, Deliverable, HeadingAlias, LayoutAnswer, Closing, Batch)
        return digest(
            [
                edits.exclude(actor=USERNAME).values_list("number", flat=True).first(),
                registered.values_list("id", flat=True).first(),
                *(table._default_manager.aggregate(last=models.Max("pk"))["last"] for table in tables),
            ]
        )

    def stop(
        self, what: Message | Problem, url: str = "", place: str = "", again: Arrival | None = None
    ) -> None:
        """Wait for a person. `again` is the file that they may have checked again."""
        problem = what if isinstance(what, Problem) else Problem(what)
        if again:
            self.files[len(self.stops)] = again
        self.stops.append((replace(problem, file=problem.file or place), url))

    @contextmanager
    def trying(self, url: str = "", place: str = "") -> Iterator[None]:
        """A step that is taken counts as progress; one that is refused waits for a person."""
        try:
            yield
        except Refused as refusal:
            self.stop(refusal.problems[0], url, place)
        else:
            self.acted = True

    def may_start(self, kind: str, subject: models.Model, url: str, place: str) -> bool:
        """Whether to queue a job. One that was refused is tried again only once something has been done."""
        last = queue.jobs_of(subject).filter(kind=kind).first()
        if last is None or last.state == Job.State.DONE:
            return True
        if last.state == Job.State.FAILED:
            self.stop(Message("A background job failed. Its error is under background jobs."), url, place)
        elif last.state == Job.State.REFUSED:
            latest = Record.objects.order_by("-number").values_list("at", flat=True).first()
            if latest and last.finished_at and latest > last.finished_at:
                return True
            self.stop(Problem.from_json(last.problems[0]), url, place)
        return False
