"""How each outside system's files are read."""

from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _


class Source(models.Model):
    """One version of one system's description. It is never edited: a new version of its name replaces it."""

    class State(models.TextChoices):
        DRAFT = "draft", _("Not approved")
        IN_FORCE = "in_force", _("In force")
        RETIRED = "retired", _("No longer used")

    name = models.CharField(_("name"), max_length=100)
    kind = models.CharField(_("kind"), max_length=20)
    files = models.CharField(_("file names"), max_length=200)  # a pattern, such as DEAL_*.txt
    reading = models.JSONField()  # its other keys in sources.toml
    sample = models.CharField(max_length=64, blank=True)  # the hash of the kept file that it was made from
    state = models.CharField(_("state"), max_length=10, choices=State, default=State.DRAFT)
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("user")
    )
    made_at = models.DateTimeField(_("made at"), auto_now_add=True)

    class Meta:
        ordering = ["-id"]
        verbose_name = _("source of files")
        verbose_name_plural = _("sources of files")
        constraints = [
            models.UniqueConstraint(
                fields=["name"], condition=models.Q(state="in_force"), name="one_source_a_name"
            )
        ]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("admin:settlement_source_change", args=[self.pk])
