from django.conf import settings
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _


class SignInLink(models.Model):
    """A link that signs one user in, once. Only the hash of its secret is kept."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    secret_hash = models.CharField(max_length=64, unique=True)
    sets_password = models.BooleanField(default=False)
    issued_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    expires_at = models.DateTimeField()
    used_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return str(self.user)


class Handover(models.Model):
    """A staff account passed through someone else's hands. See handovers.py."""

    class Kind(models.TextChoices):
        MADE = "made", _("Made the account")
        PASSWORD = "password", _("Issued a link for a new password")
        CODES = "codes", _("Removed one-time codes")
        EMAIL = "email", _("Changed its e-mail address")
        EARLIER = "earlier", _("Made or reset it before such acts were confirmed")

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    kind = models.CharField(max_length=10, choices=Kind)
    at = models.DateTimeField(default=timezone.now)
    ended_at = models.DateTimeField(null=True)  # by someone else's later reset
    confirmed_at = models.DateTimeField(null=True)
    confirmed_by = models.ForeignKey(  # empty if it was confirmed on the server
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+"
    )

    class Meta:
        ordering = ["id"]
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.user}: {self.kind}"
