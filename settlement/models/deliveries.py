from typing import Any

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from contracts.models import Expiry


def _run() -> Any:
    return models.ForeignKey("settlement.Run", models.PROTECT, null=True, related_name="+")


def _dollars(label: Any) -> Any:
    return models.DecimalField(label, max_digits=18, decimal_places=6, null=True, blank=True)


class Delivery(models.Model):
    """How far one expiry has come. Every step locks this row."""

    class State(models.TextChoices):
        LISTED = "listed", _("Listed")
        OPEN = "open", _("Intake open")
        CLOSED = "closed", _("Intake closed")
        NOTICED = "noticed", _("Notices issued")
        FINAL = "final", _("Final")

    expiry = models.OneToOneField(Expiry, models.CASCADE, related_name="delivery", verbose_name=_("expiry"))
    state = models.CharField(_("state"), max_length=10, choices=State, default=State.LISTED)

    entered_price = models.BigIntegerField(_("reference price"), null=True, blank=True)
    price_reason = models.TextField(_("reason"), blank=True)
    usd_per_tonne = _dollars(_("LME cash price, dollars a tonne"))
    usd_buy = _dollars(_("Sana remittance rate, buy"))
    usd_sell = _dollars(_("Sana remittance rate, sell"))

    preview: "models.ForeignKey[Any, Any]" = _run()  # the latest run
    notice_run: "models.ForeignKey[Any, Any]" = _run()
    final_run: "models.ForeignKey[Any, Any]" = _run()
    # The latest. Its reservations bind whenever the expiry is not final.
    judging: "models.ForeignKey[Any, Any]" = models.ForeignKey(
        "settlement.Judging", models.PROTECT, null=True, related_name="+"
    )

    class Meta:
        ordering = ["-expiry__last_trading_day"]
        verbose_name = _("delivery")
        verbose_name_plural = _("deliveries")

    def __str__(self) -> str:
        return str(self.expiry)

    def get_absolute_url(self) -> str:
        return reverse("admin:settlement_delivery_change", args=[self.pk])

    @property
    def issued_run(self) -> Any:
        """The run that brokers and clients may see, if any."""
        return self.final_run or self.notice_run

    def locked(self) -> "Delivery":
        """A fresh copy, locked until the transaction ends."""
        return Delivery.objects.select_for_update(no_key=True).order_by().get(pk=self.pk)
