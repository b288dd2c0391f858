from django.db import models

from settlement.models.daily import TradingDay


class Session(models.Model):
    """What an open day's files say so far. It posts nothing, and is worked out again as each file arrives."""

    day = models.OneToOneField(TradingDay, models.CASCADE, related_name="+")
    previous = models.BigIntegerField(default=0)  # the id of the closing that it starts from
    as_of = models.DateTimeField(null=True)  # when its latest trades or prices arrived
    quotes = models.JSONField(default=dict)  # by symbol, a `rules.day.accounts.Pricing`
    covered = models.JSONField(default=list)  # the day's blocks, where they differ from the last close's
    findings = models.JSONField(default=list)  # the close takes them over
    files = models.JSONField(default=dict)  # by kind, the ids of those that it has seen

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.day)
