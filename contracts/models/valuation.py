"""The dated figures that price an option with no trades. Each stands until the next."""

from decimal import Decimal

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils.translation import gettext_lazy as _

from contracts.models.products import Product
from tahvil.persian import display
from tahvil.persian.dates import Day
from tahvil.persian.fields import DayField, RateField

_AS_A_SHARE = _("A year's. Write 23.42 percent as 0.2342, or with its percent sign.")


class InterestRate(models.Model):
    in_force_from = DayField(_("in force from"), unique=True, help_text=_("It counts from this day's close."))
    rate = RateField(_("interest rate"), help_text=_AS_A_SHARE)

    class Meta:
        ordering = ["-in_force_from"]
        verbose_name = _("interest rate")
        verbose_name_plural = _("interest rates")

    def __str__(self) -> str:
        return f"{display.percent(self.rate)} ({display.day(self.in_force_from)})"

    @classmethod
    def on(cls, day: Day) -> Decimal | None:
        """Find the rate in force."""
        return cls.objects.filter(in_force_from__lte=day).values_list("rate", flat=True).first()


class VolatilityField(RateField):
    """Unlike a share of an amount, it may pass 100%."""

    default_validators = [MinValueValidator(Decimal("0.0001")), MaxValueValidator(3)]


class Volatility(models.Model):
    product = models.ForeignKey(
        Product,
        models.PROTECT,
        related_name="volatilities",
        verbose_name=_("product"),
        limit_choices_to={"kind": Product.Kind.OPTION},
    )
    in_force_from = DayField(_("in force from"), help_text=_("It counts from this day's close."))
    volatility = VolatilityField(_("volatility"), help_text=_AS_A_SHARE)

    class Meta:
        ordering = ["-in_force_from", "product"]
        verbose_name = _("volatility")
        verbose_name_plural = _("volatilities")
        constraints = [
            models.UniqueConstraint(fields=["product", "in_force_from"], name="one_volatility_a_day")
        ]

    def __str__(self) -> str:
        return f"{self.product}: {display.percent(self.volatility)} ({display.day(self.in_force_from)})"

    @classmethod
    def on(cls, day: Day, product: str) -> Decimal | None:
        """Find the volatility in force for the product with this code."""
        dated = cls.objects.filter(product__code=product, in_force_from__lte=day)
        return dated.values_list("volatility", flat=True).first()
