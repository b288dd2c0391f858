"""What is being put right: a day or an expiry that awaits its new result, revised lots, and adjustments."""

from typing import Any

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from settlement.models.book import Judging
from settlement.models.daily import TradingDay
from settlement.models.daily_results import Closing
from settlement.models.deliveries import Delivery
from settlement.models.ledger import Posting
from settlement.models.runs import Run
from tahvil.persian import display


class Reopening(models.Model):
    """A closing whose day is open again. Its figures stand until the day is closed anew; then this goes."""

    closing = models.OneToOneField(Closing, models.PROTECT, related_name="reopening")
    at = models.DateTimeField(auto_now_add=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.closing)


class Reversal(models.Model):
    """A reversed expiry. It is judged again on its old judgings' figures; once it is final, this goes."""

    delivery = models.OneToOneField(Delivery, models.PROTECT, related_name="reversal")
    first = models.ForeignKey(Judging, models.PROTECT, null=True, related_name="+")
    second = models.ForeignKey(Judging, models.PROTECT, null=True, related_name="+")
    posted: Any = models.ForeignKey(Run, models.PROTECT, null=True, related_name="+")  # it stands meanwhile
    at = models.DateTimeField(auto_now_add=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.delivery)


class JudgedFigures(models.Model):
    """The book as a judging saw it: gzipped JSON of a `Purse`, apart so that no page loads it."""

    judging = models.OneToOneField(Judging, models.PROTECT, primary_key=True, related_name="+")
    data = models.BinaryField()
    at = models.DateTimeField()  # when the book was so: a judging that is made again keeps the first's
    last_batch = models.BigIntegerField()  # the latest that was issued by then
    # What it already counts: the latest upload and the latest posting.
    last_upload = models.BigIntegerField()
    last_posting = models.BigIntegerField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.judging_id)


class Revision(models.Model):
    """A symbol's lots in place of a closing's, after a correction or a late exercise. The latest stands."""

    closing = models.ForeignKey(Closing, models.PROTECT, related_name="revisions")
    symbol = models.CharField(max_length=40)
    lots = models.JSONField()

    class Meta:
        ordering = ["id"]
        default_permissions = ()

    def __str__(self) -> str:
        return self.symbol


class Adjustment(models.Model):
    """One balanced posting between named parties, which staff propose and a second person approves."""

    title = models.JSONField(_("title"))
    lines = models.JSONField()  # `ledger.PostingLine`s
    delivery = models.ForeignKey(Delivery, models.PROTECT, null=True, related_name="+")  # whose line it ends
    reason = models.TextField(_("reason"))
    posting = models.OneToOneField(
        Posting, models.PROTECT, null=True, related_name="+", verbose_name=_("posting")
    )

    class Meta:
        ordering = ["-id"]
        verbose_name = _("adjustment")
        verbose_name_plural = _("adjustments")

    def __str__(self) -> str:
        return display.say(self.title)

    def get_absolute_url(self) -> str:
        return reverse("admin:settlement_adjustment_change", args=[self.pk])


class PriceChange(models.Model):
    """A price that two people set for a day: before its close, or in place of the last close's."""

    day = models.ForeignKey(TradingDay, models.PROTECT, related_name="+", verbose_name=_("trading day"))
    symbol = models.CharField(_("symbol"), max_length=40)
    price = models.BigIntegerField(_("price"))
    reason = models.TextField(_("reason"))
    repriced = models.ForeignKey(Closing, models.PROTECT, null=True, related_name="+")  # it has the old price

    class Meta:
        ordering = ["-id"]
        verbose_name = _("price set by staff")
        verbose_name_plural = _("prices set by staff")

    def __str__(self) -> str:
        return f"{display.code(self.symbol)} – {display.day(self.day.day)}"

    def get_absolute_url(self) -> str:
        return reverse("admin:settlement_pricechange_change", args=[self.pk])
