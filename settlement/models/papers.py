"""Papers that clients and brokers ask for. Their tables belong to the portal's app."""

from django.conf import settings
from django.db import models
from django.urls import reverse

from settlement.models.daily_results import Closing
from settlement.models.letters import Letter
from settlement.models.parties import Broker
from tahvil.persian.fields import DayField


class SignedStatement(models.Model):
    """A statement for a period, issued as a letter. Asking again for the same figures gives the same one."""

    letter = models.OneToOneField(Letter, models.PROTECT, primary_key=True, related_name="+")
    first = DayField()
    last = DayField()
    digest = models.CharField(max_length=64, unique=True)  # of all that it says
    asked_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        app_label = "portal"
        ordering = ["-letter_id"]
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.letter)


class Archive(models.Model):
    """A broker's documents of one expiry or day, as a zip. It is a copy, and is thrown away after a week."""

    broker = models.ForeignKey(Broker, models.PROTECT, related_name="+")
    name = models.CharField(max_length=100)
    letters = models.JSONField()  # their ids
    closing = models.ForeignKey(Closing, models.PROTECT, null=True, related_name="+")  # adds its workbook
    digest = models.CharField(max_length=64, db_index=True)  # of what it is to hold
    path = models.CharField(max_length=255, blank=True)  # in the store, once it is made
    size = models.BigIntegerField(default=0)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        app_label = "portal"
        ordering = ["-id"]
        default_permissions = ()

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("desk-archive", args=[self.pk])
