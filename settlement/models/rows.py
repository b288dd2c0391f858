"""The rows of accepted files. Their fields are named as the engine's rows are."""

from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _

from settlement.models.deliveries import Delivery
from settlement.models.parties import Broker
from settlement.models.uploads import Upload
from settlement.rules.values import LONG, SHORT


class FileRow(models.Model):
    # A constraint would cost a look-up a row, and uploads are never deleted.
    upload = models.ForeignKey(
        Upload, models.DO_NOTHING, related_name="+", db_constraint=False, db_index=False
    )

    class Meta:
        abstract = True
        default_permissions = ()


class ClientRow(FileRow):
    client = models.CharField(_("client code"), max_length=40)

    class Meta(FileRow.Meta):
        abstract = True
        indexes = [models.Index(fields=["upload", "client"], name="%(class)s_by_client")]


class LotFields(models.Model):
    symbol = models.CharField(_("symbol"), max_length=40)
    side = models.CharField(_("side"), max_length=5, choices=[(LONG, _("Long")), (SHORT, _("Short"))])
    quantity = models.BigIntegerField(_("quantity"))
    opened_at = models.DateTimeField(_("opened at"))

    class Meta:
        abstract = True


class LotRow(ClientRow, LotFields):
    class Meta(ClientRow.Meta):
        pass

    def __str__(self) -> str:
        return f"{self.client} {self.symbol}"


class StatedRow(ClientRow):
    """The client's own movements since the last statement that named it. None: the file does not say."""

    paid_in = models.BigIntegerField(null=True)
    paid_out = models.BigIntegerField(null=True)

    class Meta(ClientRow.Meta):
        abstract = True


class HoldingRow(StatedRow):
    asset = models.CharField(max_length=40)
    quantity = models.BigIntegerField()
    physical = models.BigIntegerField()
    supervising_broker = models.CharField(max_length=40, blank=True)
    storage_fee = models.BigIntegerField()
    pledged = models.BigIntegerField()
    # Of goods on a warehouse receipt: the warehouse's code or name, and the receipt's number.
    warehouse = models.CharField(max_length=200, blank=True, db_default="")
    receipt = models.CharField(max_length=40, blank=True, db_default="")

    def __str__(self) -> str:
        return f"{self.client} {self.asset}"


class CashRow(StatedRow):
    balance = models.BigIntegerField()
    blocked_margin = models.BigIntegerField()

    def __str__(self) -> str:
        return self.client


class PriceRow(FileRow):
    asset = models.CharField(max_length=40)
    close = models.BigIntegerField()
    volume = models.BigIntegerField()

    def __str__(self) -> str:
        return self.asset


class RequestRow(models.Model):
    """An exercise request or readiness certificate. The database lets them only accumulate."""

    delivery = models.ForeignKey(Delivery, models.PROTECT, related_name="requests", verbose_name=_("expiry"))
    broker = models.ForeignKey(Broker, models.PROTECT, related_name="+", verbose_name=_("broker"))
    client = models.CharField(_("client code"), max_length=40)
    symbol = models.CharField(_("symbol"), max_length=40)
    quantity = models.BigIntegerField(_("quantity"))
    submitted_at = models.DateTimeField(_("counts from"))
    upload = models.ForeignKey(
        Upload, models.PROTECT, null=True, related_name="requests", verbose_name=_("file")
    )
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("user")
    )
    reason = models.TextField(_("reason"), blank=True)  # given when staff record it for a broker

    class Meta:
        ordering = ["-id"]
        verbose_name = _("request")
        verbose_name_plural = _("requests")
        indexes = [models.Index(fields=["delivery", "client"], name="requestrow_by_client")]

    def __str__(self) -> str:
        return f"{self.client} {self.symbol}"
