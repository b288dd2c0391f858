"""Units that are delivered physically: the vaults that may take them, and their collection."""

from django.db import models

from settlement.models.daily import by_user
from settlement.models.deliveries import Delivery
from tahvil.persian.fields import DayField


class FullVault(models.Model):
    """Staff's word that a vault could issue no more certificates for an expiry, and took physical units."""

    delivery = models.ForeignKey(Delivery, models.CASCADE, related_name="full_vaults")
    asset = models.CharField(max_length=40)  # the symbol of the vault's certificates

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["delivery", "asset"], name="full_once")]

    def __str__(self) -> str:
        return self.asset


class Collection(models.Model):
    """Physical units that a buyer took from a vault. A mistake is mended by a row below zero.

    It belongs to the expiry and not to a run, because a reversal brings no coin back.
    """

    delivery = models.ForeignKey(Delivery, models.PROTECT, related_name="collections")
    asset = models.CharField(max_length=40)
    client = models.CharField(max_length=40)
    units = models.BigIntegerField()
    day = DayField()
    user = by_user()

    class Meta:
        ordering = ["id"]
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.client} {self.asset}"
