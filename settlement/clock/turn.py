"""What the clock's steps share: who acts, and where they stop for a person."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property

from django.contrib.auth.hashers import make_password
from django.contrib.auth.models import User
from django.db import models

from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.message import Message, Problem, Refused
from tahvil.trail.actors import CLOCK
from tahvil.trail.models import Record

USERNAME = CLOCK


def user() -> User:
    """Who the trail names for an automatic step. It is switched off, so no one can sign in as it."""
    defaults = {"is_staff": True, "is_active": False, "password": make_password(None)}
    return User.objects.get_or_create(username=USERNAME, defaults=defaults)[0]


@dataclass
class Turn:
    """One pass over everything that may be due."""

    acted: bool = False
    stops: list[tuple[Problem, str]] = field(default_factory=list)  # each with the page that mends it

    @cached_property
    def user(self) -> User:
        return user()

    def stop(self, what: Message | Problem, url: str = "", place: str = "") -> None:
        problem = what if isinstance(what, Problem) else Problem(what)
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
