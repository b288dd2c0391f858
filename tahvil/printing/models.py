import secrets

from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from tahvil.persian import display
from tahvil.persian.fields import DayField


def new_token() -> str:
    return secrets.token_urlsafe(16)


class Counter(models.Model):
    """The last number given in a series such as 1403/30."""

    series = models.CharField(max_length=40, primary_key=True)
    last = models.BigIntegerField(default=0)

    def __str__(self) -> str:
        return f"{self.series}/{self.last}"


class Gap(models.Model):
    """Numbers given before this moment may have been lost, so every series resumes beyond them."""

    at = models.DateTimeField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.at)


class Document(models.Model):
    """A letter. It carries its own copy of what it says, so it can be printed at any time after issue."""

    kind = models.CharField(_("kind"), max_length=60)  # an English name marked with gettext_noop
    number = models.CharField(_("number"), max_length=60, unique=True)
    day = DayField(_("date"))
    template = models.CharField(max_length=100)
    content = models.JSONField()
    specimen = models.BooleanField(_("specimen"), default=False)
    token = models.CharField(max_length=32, unique=True, default=new_token)
    path = models.CharField(_("file"), max_length=255, unique=True)
    sha256 = models.CharField(_("hash"), max_length=64, blank=True)
    printed_at = models.DateTimeField(_("printed at"), null=True)
    error = models.TextField(_("error"), blank=True)
    cancelled_at = models.DateTimeField(_("cancelled at"), null=True)

    class Meta:
        ordering = ["-id"]
        verbose_name = _("document")
        verbose_name_plural = _("documents")

    def __str__(self) -> str:
        return f"{self.title} {display.digits(self.number)}"

    @property
    def title(self) -> str:
        return gettext(self.kind)

    @property
    def verify_url(self) -> str:
        return settings.TAHVIL_URL + reverse("verify", args=[self.token])
