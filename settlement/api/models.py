from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _

from settlement.models import Broker, Upload
from tahvil.persian.fields import NameField


class Token(models.Model):
    """It acts as the broker's user who made it. Only its hash is kept."""

    broker = models.ForeignKey(Broker, models.PROTECT, related_name="tokens", verbose_name=_("broker"))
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
        ordering = ["-id"]
        default_permissions = ()
        verbose_name = _("API token")
        verbose_name_plural = _("API tokens")

    def __str__(self) -> str:
        return self.name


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
