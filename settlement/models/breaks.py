"""Where a statement that gives the client's own movements differs from the book."""

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from settlement.models.ledger import Entry
from settlement.models.uploads import Upload
from tahvil.persian import display
from tahvil.persian.fields import DayField


class Break(models.Model):
    """The stated figure less the book's, in one account. It stays on record once it is explained."""

    class State(models.TextChoices):
        OPEN = "open", _("Unexplained")
        BANKS_ERROR = "banks_error", _("The bank's error")  # the book stands, until the bank mends its figure
        CLEARED = "cleared", _("Explained")

    client = models.CharField(_("client code"), max_length=40)
    asset = models.CharField(_("asset"), max_length=60)
    amount = models.BigIntegerField(_("stated, less the book"))
    state = models.CharField(_("state"), max_length=12, choices=State, default=State.OPEN)
    file = models.ForeignKey(Upload, models.PROTECT, related_name="+", verbose_name=_("statement"))
    since = DayField(_("since"))
    cleared_on = DayField(_("explained on"), null=True)

    class Meta:
        ordering = ["since", "id"]
        verbose_name = _("break")
        verbose_name_plural = _("breaks")
        constraints = [
            models.UniqueConstraint(
                fields=["client", "asset"], condition=models.Q(cleared_on=None), name="one_break_an_account"
            )
        ]

    def __str__(self) -> str:
        asset = gettext("Rials") if self.asset == Entry.RIALS else display.code(self.asset)
        return f"{display.code(self.client)} – {asset}"

    def get_absolute_url(self) -> str:
        return reverse("admin:settlement_break_change", args=[self.pk])
