"""The figures from which a close valued its options."""

from django.db import models

from settlement.models.daily_results import Closing
from settlement.rules.day.valuation import Model


class Valuation(models.Model):
    """One month of options at one close. It explains their prices, and is the underlying's history."""

    closing = models.ForeignKey(Closing, models.PROTECT, related_name="valuations")
    month = models.CharField(max_length=70)  # the expiry's code
    product = models.CharField(max_length=70, db_index=True)
    underlying = models.BigIntegerField()
    days = models.IntegerField()  # to the last trading day
    units = models.BigIntegerField(default=1)
    rate = models.DecimalField(max_digits=9, decimal_places=8, null=True)
    volatility = models.DecimalField(max_digits=18, decimal_places=8, null=True)
    estimated = models.BooleanField(default=False)  # the volatility is from the underlying's history

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["closing", "month"], name="one_valuation_a_month")]

    def __str__(self) -> str:
        return self.month

    @property
    def model(self) -> Model | None:
        """None where a figure was missing."""
        if self.rate is None or self.volatility is None:
            return None
        return Model(days=self.days, rate=self.rate, volatility=self.volatility, units=self.units)
