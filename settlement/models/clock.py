"""What the clock has seen in the inbox, and where it waits for a person."""

from django.db import models

from settlement.models.uploads import Upload
from tahvil.persian.display import say


class Arrival(models.Model):
    """One version of one file in the inbox, so that it is taken once."""

    path = models.CharField(max_length=400)  # within the inbox
    stamp = models.CharField(max_length=60)  # its size and time, so that an unchanged file is not read again
    sha256 = models.CharField(max_length=64)
    arrived_at = models.DateTimeField()
    taken = models.BooleanField(default=False)
    upload = models.ForeignKey(Upload, models.PROTECT, null=True, related_name="+")

    class Meta:
        ordering = ["-id"]
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["path", "stamp"], name="one_arrival_a_version")]

    def __str__(self) -> str:
        return self.path


class Stop(models.Model):
    """Something that the clock cannot get past without a person. It goes when its cause does."""

    cause = models.CharField(max_length=64, unique=True)  # a hash of the rest
    what = models.JSONField()  # a Problem
    url = models.CharField(max_length=200, blank=True)
    since = models.DateTimeField()

    class Meta:
        ordering = ["id"]
        default_permissions = ()

    def __str__(self) -> str:
        return say(self.what)


class Round(models.Model):
    """One row: when the clock last looked in the inbox."""

    at = models.DateTimeField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.at)
