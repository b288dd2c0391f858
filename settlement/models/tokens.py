"""The tokens of the two APIs. Each table belongs to its API's app."""

from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _

from settlement.files import kinds
from settlement.models.banks import Bank
from settlement.models.instructions import Batch
from settlement.models.parties import Broker
from tahvil.persian.fields import NameField


class BaseToken(models.Model):
    """A token acts as the user who made it. Only its hash is kept."""

    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("user")
    )
    name = NameField(_("name"), max_length=100)
    ending = models.CharField(_("last characters"), max_length=4)  # to tell tokens apart
    secret_hash = models.CharField(max_length=64, unique=True)
    created_at = models.DateTimeField(_("created"), auto_now_add=True)
    used_at = models.DateTimeField(_("last used"), null=True)
    revoked_at = models.DateTimeField(_("revoked at"), null=True)

    class Meta:
        abstract = True
        ordering = ["-id"]
        default_permissions = ()

    def __str__(self) -> str:
        return self.name


class Token(BaseToken):
    """A broker's token."""

    broker = models.ForeignKey(Broker, models.PROTECT, related_name="tokens", verbose_name=_("broker"))

    class Meta(BaseToken.Meta):
        app_label = "api"
        verbose_name = _("API token")
        verbose_name_plural = _("API tokens")


class Scope(models.TextChoices):
    """One thing that a token may do. A kind of file and an addressee of batches are each their own scope."""

    TRADES = kinds.TRADES, _("Send trades")
    PRICES = kinds.PRICES, _("Send underlying prices")
    COVERS = kinds.COVERS, _("Send covered calls")
    REQUESTS = kinds.REQUESTS, _("Send clients' requests")
    FIGURES = "figures", _("Send the interest rate and volatilities")
    READY = "ready", _("Say that a day's files are whole")
    RESTRICTED = "restricted", _("Fetch who may not open positions")
    CASH = kinds.CASH, _("Send cash balances")
    BANKS = Batch.To.BANKS.value, _("Collect and confirm the banks' instructions")
    HOLDINGS = kinds.HOLDINGS, _("Send holdings")
    DEPOSITORY = Batch.To.DEPOSITORY.value, _("Collect and confirm the depository's instructions")
    WAREHOUSES = Batch.To.WAREHOUSES.value, _("Collect and confirm the warehouses' instructions")


class StaffToken(BaseToken):
    """A connected system's token. An operator makes it, and it works only within its scopes."""

    scopes = models.JSONField(_("may"))
    # A bank's token sees only that bank's batches, and a token with none sees no bank's own.
    bank = models.ForeignKey(Bank, models.PROTECT, null=True, related_name="+", verbose_name=_("bank"))

    class Meta(BaseToken.Meta):
        app_label = "staff_api"
        verbose_name = _("token of a connected system")
        verbose_name_plural = _("connected systems")
