from django.db import models

from settlement.models import Upload
from settlement.models.tokens import Scope, StaffToken  # noqa: F401  (this app has its table)


class Sending(models.Model):
    """A file that came by a token, kept so that sending it again changes nothing more."""

    token = models.ForeignKey(StaffToken, models.PROTECT, related_name="sendings")
    fingerprint = models.CharField(max_length=64, unique=True)  # of its content and `made_at`
    made_at = models.DateTimeField()  # by the sender's clock: it orders its calls, and nothing else
    upload = models.OneToOneField(Upload, models.PROTECT, related_name="sending")

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.fingerprint
