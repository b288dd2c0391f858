"""The old system's figures, and how Tahvil's differ from them."""

import json
from typing import Any

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from settlement.models.daily import by_user
from settlement.models.daily_results import Closing
from settlement.models.replayable import unpack
from settlement.models.uploads import Upload
from settlement.rules import comparing
from tahvil.persian import display
from tahvil.persian.dates import format_day
from tahvil.persian.fields import DayField


class Figure(models.TextChoices):
    PRICE = comparing.PRICE, _("Price")
    POSITION = comparing.POSITION, _("Position")
    BALANCE = comparing.BALANCE, _("Balance")
    REQUIRED = comparing.REQUIRED, _("Required margin")


class OldRows(models.Model):
    """The rows of one accepted file from the old system. They are only ever read whole."""

    upload = models.OneToOneField(Upload, models.PROTECT, primary_key=True, related_name="+")
    packed = models.BinaryField()  # gzipped JSON: each column's values, by its name

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.upload_id)

    def columns(self) -> dict[str, list[Any]]:
        return json.loads(unpack(self.packed))


class Agreement(models.Model):
    """How far one day agreed with the old system. It is made again whenever either side's figures change."""

    day = DayField(unique=True)
    closing = models.ForeignKey(Closing, models.PROTECT, related_name="+")
    basis = models.CharField(max_length=64)  # the hash of what was compared
    compared = models.JSONField()  # how many figures, by kind
    differing = models.JSONField()  # likewise
    unnamed = models.IntegerField()  # clients with money or margin here, whom the old accounts leave out
    at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ["day"]
        default_permissions = ()

    def __str__(self) -> str:
        return display.day(self.day)

    def get_absolute_url(self) -> str:
        return reverse("admin:changeover-day", args=[format_day(self.day).replace("/", "-")])


class Cause(models.Model):
    """The differences of one day that have one cause."""

    agreement = models.ForeignKey(Agreement, models.CASCADE, related_name="causes")
    key = models.CharField(max_length=64, db_index=True)  # the same on every day that the cause lasts
    what = models.CharField(max_length=10, choices=Figure)
    symbol = models.CharField(max_length=40, blank=True)  # empty: nothing explains these differences
    client = models.CharField(max_length=40, blank=True)
    count = models.IntegerField()
    clients = models.IntegerField()
    rials = models.BigIntegerField()  # the largest of its sums by kind of figure

    class Meta:
        ordering = ["-rials", "id"]
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.what} {self.symbol or self.client}"


class Difference(models.Model):
    """Their ids run from a day's largest difference to its smallest."""

    cause = models.ForeignKey(Cause, models.CASCADE, related_name="differences", db_constraint=False)
    what = models.CharField(max_length=10, choices=Figure)
    client = models.CharField(max_length=40, blank=True)
    symbol = models.CharField(max_length=40, blank=True)
    ours = models.BigIntegerField(null=True)
    theirs = models.BigIntegerField()
    rials = models.BigIntegerField()

    class Meta:
        ordering = ["id"]
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.what} {self.client} {self.symbol}"

    @property
    def gap(self) -> int:
        return self.theirs - (self.ours or 0)


class Acceptance(models.Model):
    """Why staff accept a cause. It holds on every day on which that cause has the same figures."""

    key = models.CharField(max_length=64, unique=True)
    reason = models.TextField()
    user = by_user()
    at = models.DateTimeField(auto_now=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.reason
