"""What the clock has seen in the inbox, and where it waits for a person."""

from django.db import models

from settlement.models.uploads import Upload
from tahvil.message import Message, Problem
from tahvil.persian.display import say
from tahvil.persian.fields import DayField


class Arrival(models.Model):
    """One version of one file in the inbox, so that it is taken once."""

    path = models.CharField(max_length=400)  # within the inbox
    folder = models.CharField(max_length=400, default="", db_index=True)  # the path without the file's name
    stamp = models.CharField(max_length=80)  # its size and times, so that an unchanged file is not read again
    sha256 = models.CharField(max_length=64)
    arrived_at = models.DateTimeField()
    current = models.BooleanField(default=True)  # False once the file has changed or gone
    taken = models.BooleanField(default=False)
    upload = models.ForeignKey(Upload, models.PROTECT, null=True, related_name="+")
    # A hash of what it was last checked against. Empty if it is new, written again, or asked for by staff.
    grounds = models.CharField(max_length=64, blank=True, default="")
    refusal = models.JSONField(null=True)  # a Problem, of a file that makes no upload

    class Meta:
        ordering = ["-id"]
        default_permissions = ()
        constraints = [
            models.UniqueConstraint(
                fields=["path"], condition=models.Q(current=True), name="one_version_a_path"
            )
        ]

    def __str__(self) -> str:
        return self.path


class RequestArrival(models.Model):
    """A row of a requests file in the inbox, and when it first came. It outlasts the file's versions."""

    arrival = models.ForeignKey(Arrival, models.PROTECT, related_name="+")  # the last version that had it
    client = models.CharField(max_length=40)
    symbol = models.CharField(max_length=40, db_index=True)
    quantity = models.BigIntegerField()
    typed_at = models.DateTimeField(null=True)  # the row's own time, which only tells it from another row
    came_at = models.DateTimeField()
    replaced = models.BooleanField(default=False)  # a later version asks for something else

    class Meta:
        ordering = ["id"]
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.client} {self.symbol}"


class Stop(models.Model):
    """Something that the clock cannot get past without a person. It goes when its cause does."""

    cause = models.CharField(max_length=64, unique=True)  # a hash of the rest
    what = models.JSONField()  # a Problem
    url = models.CharField(max_length=200, blank=True)
    since = models.DateTimeField()
    day = DayField(null=True)  # that it keeps from closing
    arrival = models.ForeignKey(Arrival, models.PROTECT, null=True, related_name="+")  # to check again

    class Meta:
        ordering = ["id"]
        default_permissions = ()

    def __str__(self) -> str:
        return say(self.what)

    @property
    def words(self) -> Message:
        """The problem with its place, as one message."""
        problem = Problem.from_json(self.what)
        if problem.row:
            return Message(
                "%(file)s, row %(row)s: %(what)s",
                file=problem.file,
                row=str(problem.row),
                what=problem.message,
            )
        if problem.file:
            return Message("%(file)s: %(what)s", file=problem.file, what=problem.message)
        return problem.message


class Round(models.Model):
    """One row: when the clock last looked in the inbox."""

    at = models.DateTimeField()
    confirmations = models.JSONField(default=dict)  # the stamp of each of their folders, when last listed

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.at)
