"""Dated tables that staff keep."""

from django.apps import apps
from django.core.exceptions import ValidationError
from django.db import models
from django.utils.translation import gettext_lazy as _

from tahvil.message import Message, Refused, listing
from tahvil.persian import display
from tahvil.persian.dates import Day
from tahvil.persian.fields import DayField, NameField, RateField


class Holiday(models.Model):
    day = DayField(_("date"), unique=True)
    name = NameField(_("occasion"), max_length=300)

    class Meta:
        ordering = ["-day"]
        verbose_name = _("holiday")
        verbose_name_plural = _("holidays")

    def __str__(self) -> str:
        return f"{display.day(self.day)} {self.name}"

    def clean(self) -> None:
        if not self.day or Holiday.objects.filter(pk=self.pk, day=self.day).exists():
            return
        day, on = self.day, self.day.togregorian()
        falling = models.Q(last_trading_day=day) | models.Q(asset_due__date=on) | models.Q(cash_due__date=on)
        expiries = apps.get_model("contracts", "Expiry").objects.filter(falling)
        if codes := list(expiries.values_list("code", flat=True)):
            clash = Message(
                "%(day)s is the last trading day or the delivery deadline of %(expiries)s. "
                "Move that first, on the expiry's page, and then add the holiday.",
                day=day,
                expiries=listing(codes),
            )
            raise ValidationError({"day": display.say(clash)})


class VatRate(models.Model):
    in_force_from = DayField(_("in force from"), unique=True)
    rate = RateField(_("rate"))
    assumed = models.BooleanField(
        _("assumed"),
        default=False,
        help_text=_("Clear this to confirm the rate. No future is delivered on an assumed one."),
    )

    class Meta:
        ordering = ["-in_force_from"]
        verbose_name = _("VAT rate")
        verbose_name_plural = _("VAT rates")

    def __str__(self) -> str:
        return f"{display.percent(self.rate)} ({display.day(self.in_force_from)})"

    @classmethod
    def on(cls, day: Day) -> "VatRate":
        if (rate := cls.objects.filter(in_force_from__lte=day).first()) is None:
            raise Refused(Message("No VAT rate is in force on %(day)s.", day=day))
        return rate


class Seeded(models.Model):
    """A catalogue entry that `init` has loaded once, and leaves alone whatever staff have done with it."""

    key = models.CharField(max_length=200, primary_key=True)

    def __str__(self) -> str:
        return self.key
