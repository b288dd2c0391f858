from django.core.exceptions import ValidationError
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from contracts.models.listing import Expiry
from contracts.models.products import Product
from tahvil.persian import display
from tahvil.persian.dates import Day
from tahvil.persian.fields import DayField, WholeField


class AdditionalMargin(models.Model):
    """An amount added to a contract's margin, from one day on. A draft until a second person agrees."""

    product = models.ForeignKey(
        Product,
        models.PROTECT,
        related_name="additional_margins",
        verbose_name=_("product"),
    )
    expiry = models.ForeignKey(
        Expiry,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="additional_margins",
        verbose_name=_("contract month"),
        help_text=_("Empty: every month of the product."),
    )
    in_force_from = DayField(_("in force from"), help_text=_("It counts from this day's close."))
    amount = WholeField(
        _("amount"), help_text=_("Rials a contract. It replaces any earlier amount, so 0 ends one.")
    )
    active = models.BooleanField(_("approved"), default=False, editable=False)

    class Meta:
        ordering = ["-in_force_from", "-id"]
        verbose_name = _("additional margin")
        verbose_name_plural = _("additional margins")

    def __str__(self) -> str:
        return gettext("%(product)s, from %(day)s") % {
            "product": self.expiry or self.product,
            "day": display.day(self.in_force_from),
        }

    def get_absolute_url(self) -> str:
        return reverse("admin:contracts_additionalmargin_change", args=[self.pk])

    @classmethod
    def covering(
        cls, day: Day, product: Product, expiry: Expiry | None
    ) -> "models.QuerySet[AdditionalMargin]":
        """Those approved by this day that cover the month: the latest first, and on a tie the month's own."""
        covering = models.Q(expiry=None) | models.Q(expiry=expiry and expiry.pk)
        rows = cls.objects.filter(covering, product=product, active=True, in_force_from__lte=day)
        return rows.order_by("-in_force_from", models.F("expiry").desc(nulls_last=True), "-id")

    @classmethod
    def on(cls, day: Day, product: Product, expiry: Expiry | None = None) -> int:
        """The amount in force."""
        return cls.covering(day, product, expiry).values_list("amount", flat=True).first() or 0

    def clean(self) -> None:
        if not (self.expiry and self.product_id):
            return
        if self.expiry.product_id != self.product_id:
            raise ValidationError({"expiry": _("Choose one of this product's months.")})
        if self.in_force_from and self.in_force_from > self.expiry.last_trading_day:
            raise ValidationError({"in_force_from": _("This is after the month's last trading day.")})
