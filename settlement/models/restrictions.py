"""What two people impose on a client: a bar on opening positions, a freeze, or a move of its lots."""

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from settlement.models.parties import Client
from tahvil.persian import display


class Restriction(models.Model):
    """A client's standing, from its approval until that of the next."""

    class Level(models.TextChoices):
        CLOSE_ONLY = "close_only", _("Close-only")
        FROZEN = "frozen", _("Account frozen")
        NONE = "none", _("No restriction")

    client = models.ForeignKey(Client, models.PROTECT, related_name="restrictions", verbose_name=_("client"))
    level = models.CharField(_("restriction"), max_length=10, choices=Level)
    reason = models.TextField(_("reason"))
    since = models.DateTimeField(_("in force from"), null=True)  # empty until it is approved
    until = models.DateTimeField(_("in force until"), null=True)

    class Meta:
        ordering = ["-id"]
        verbose_name = _("restriction")
        verbose_name_plural = _("close-only and frozen clients")

    def __str__(self) -> str:
        return f"{self.client}: {self.get_level_display()}"

    def get_absolute_url(self) -> str:
        return reverse("admin:settlement_restriction_change", args=[self.pk])


class OrderedMove(models.Model):
    """Lots that go to another person. Its approval makes one position transfer for each symbol."""

    class Ground(models.TextChoices):
        COURT = "court", _("A court's order")
        HEIR = "heir", _("Inheritance")

    source = models.ForeignKey(Client, models.PROTECT, related_name="+", verbose_name=_("from client"))
    target = models.ForeignKey(Client, models.PROTECT, related_name="+", verbose_name=_("to client"))
    positions = models.JSONField()  # the contracts that move, by symbol; below zero, short ones
    ground = models.CharField(_("ground"), max_length=10, choices=Ground)
    reason = models.TextField(_("reason"))

    class Meta:
        ordering = ["-id"]
        verbose_name = _("move to another person")
        verbose_name_plural = _("moves to another person")

    def __str__(self) -> str:
        return f"{display.code(self.source.code)} – {self.get_ground_display()}"

    def get_absolute_url(self) -> str:
        return reverse("admin:settlement_orderedmove_change", args=[self.pk])
