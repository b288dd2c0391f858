from django.db import models
from django.urls import reverse
from django.utils.translation import gettext

from settlement.models.daily_results import Closing
from tahvil.persian import display
from tahvil.persian.dates import format_day
from tahvil.persian.fields import DayField


class MoveIn(models.Model):
    """The old system's market at the end of one day, proposed as the start of the book.

    Once it is approved, it is that day's closing: one with no trades, and no instructions.
    """

    day = DayField()
    closing = models.OneToOneField(Closing, models.PROTECT, null=True, related_name="move_in")
    files = models.CharField(max_length=64)  # the hash of the files that it is made from
    totals = models.JSONField()  # what the two people sign
    last_traded = models.JSONField()  # by symbol, the day of its last trade in the old system

    class Meta:
        ordering = ["-id"]
        default_permissions = ()

    def __str__(self) -> str:
        return gettext("Moving in, as of %(day)s") % {"day": display.day(self.day)}

    def get_absolute_url(self) -> str:
        return reverse("admin:changeover-move-in", args=[format_day(self.day).replace("/", "-")])

    @classmethod
    def standing(cls) -> "MoveIn | None":
        """Find the one that the book starts from."""
        return cls.objects.filter(closing__standing__isnull=False).first()
