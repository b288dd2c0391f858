"""Changes to the book that are no trade: transfers, corrections, and details that wait for staff."""

from typing import Any

from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from settlement.models.daily import by_user
from settlement.models.daily_results import Closing
from settlement.models.parties import Broker, Client
from tahvil.persian import display
from tahvil.persian.fields import DayField


def _maybe_user() -> Any:
    return models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")


class PositionTransfer(models.Model):
    """Lots that move between one person's codes or, with no symbol, a client that moves to another broker."""

    class State(models.TextChoices):
        ASKED = "asked", _("Awaiting the other broker")
        AGREED = "agreed", _("Awaiting staff")
        APPROVED = "approved", _("Approved")
        DECLINED = "declined", _("Declined")

    source = models.ForeignKey(Client, models.PROTECT, related_name="+", verbose_name=_("client"))
    target = models.ForeignKey(Client, models.PROTECT, null=True, related_name="+")
    from_broker = models.ForeignKey(Broker, models.PROTECT, related_name="+", verbose_name=_("from broker"))
    to_broker = models.ForeignKey(Broker, models.PROTECT, related_name="+", verbose_name=_("to broker"))
    symbol = models.CharField(_("symbol"), max_length=40, blank=True)
    quantity = models.BigIntegerField(_("quantity"), default=0)
    state = models.CharField(_("state"), max_length=10, choices=State)
    asked_by = by_user()
    asked_at = models.DateTimeField(_("received at"), auto_now_add=True)
    agreed_by = _maybe_user()
    decided_by = _maybe_user()
    answer = models.TextField(_("answer"), blank=True)
    day = DayField(_("effective day"), null=True)  # the lots move when it opens
    # For a whole client: the ledger's last posting when it moved. Those up to it stay with the old broker.
    last_posting = models.BigIntegerField(default=0, editable=False)

    class Meta:
        ordering = ["-id"]
        verbose_name = _("position transfer")
        verbose_name_plural = _("position transfers")

    def __str__(self) -> str:
        return f"{self.source} {display.code(self.symbol)}".strip()

    def get_absolute_url(self) -> str:
        return reverse("admin:settlement_positiontransfer_change", args=[self.pk])


class Correction(models.Model):
    """A trade of a closed day as it should have been. A quantity of zero cancels it."""

    trade = models.CharField(_("trade number"), max_length=40, db_index=True)
    traded_on = DayField(_("trading day"))
    symbol = models.CharField(_("symbol"), max_length=40)
    price = models.BigIntegerField(_("price"))
    quantity = models.BigIntegerField(_("quantity"))
    buyer = models.CharField(_("buyer"), max_length=40)
    seller = models.CharField(_("seller"), max_length=40)
    reason = models.TextField(_("reason"))
    added_at = models.DateTimeField(_("traded at"), null=True)  # of a trade that the day's files lacked
    # From its approval on: the day it is posted in, and the closing whose lots it revised. Only format 2
    # kept those lots here; see `Revision`.
    day = DayField(_("effective day"), null=True)
    closing = models.ForeignKey(Closing, models.PROTECT, null=True, related_name="corrections")
    lots = models.JSONField(null=True)

    class Meta:
        ordering = ["-id"]
        verbose_name = _("correction")
        verbose_name_plural = _("corrections")

    def __str__(self) -> str:
        return f"{display.code(self.trade)} – {display.day(self.traded_on)}"

    def get_absolute_url(self) -> str:
        return reverse("admin:settlement_correction_change", args=[self.pk])


class WaitingDetail(models.Model):
    """What a broker's file says of a client, but only staff can make true."""

    class Field(models.TextChoices):
        NATIONAL_ID = "national_id", _("national ID")
        SHAREHOLDER_CODE = "shareholder_code", _("shareholder code")
        IBAN = "iban", _("Sheba")

    client = models.ForeignKey(Client, models.CASCADE, related_name="waiting", verbose_name=_("client"))
    field = models.CharField(_("detail"), max_length=20, choices=Field)
    value = models.CharField(_("new value"), max_length=40, blank=True)
    at = models.DateTimeField(_("received at"), auto_now_add=True)

    class Meta:
        ordering = ["id"]
        verbose_name = _("detail awaiting staff")
        verbose_name_plural = _("details awaiting staff")
        constraints = [models.UniqueConstraint(fields=["client", "field"], name="one_waiting_value_a_detail")]

    def __str__(self) -> str:
        return f"{self.client}: {self.get_field_display()}"

    def get_absolute_url(self) -> str:
        return reverse("admin:settlement_waitingdetail_change", args=[self.pk])
