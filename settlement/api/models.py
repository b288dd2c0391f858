from django.db import models

from settlement.models import Broker, Upload
from settlement.models.tokens import Token  # noqa: F401  (this app has its table)


class Call(models.Model):
    """A call that changed something, kept so that repeating it changes nothing more."""

    broker = models.ForeignKey(Broker, models.PROTECT, related_name="+")
    fingerprint = models.CharField(max_length=64)  # of its content and `made_at`
    made_at = models.DateTimeField()  # by the broker's clock: it orders the broker's calls, and nothing else
    arrived_at = models.DateTimeField()  # by ours: its upload or its requests carry the same instant
    upload = models.ForeignKey(Upload, models.PROTECT, null=True, related_name="+")
    warnings = models.JSONField(default=list)
    made_id = models.BigIntegerField(null=True)  # of the cover request or the transfer that it made

    class Meta:
        default_permissions = ()
        constraints = [
            models.UniqueConstraint(fields=["broker", "fingerprint"], name="one_call_a_fingerprint"),
            models.UniqueConstraint(fields=["broker", "arrived_at"], name="one_call_an_instant"),
        ]

    def __str__(self) -> str:
        return self.fingerprint
