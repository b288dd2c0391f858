"""The guarantee fund's movements, and brokers that are suspended or in default."""

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from settlement.models.ledger import Entry, Posting
from settlement.models.parties import Broker
from settlement.rules.book.waterfall import Split


class FundMovement(models.Model):
    """Money that has reached the house's account, or left it, without an instruction."""

    class Kind(models.TextChoices):
        DEPOSIT = Entry.Party.COLLATERAL.value, _("Broker's deposit")
        SHARE = Entry.Party.SHARE.value, _("Share of the guarantee fund")
        OWN_CAPITAL = Entry.Party.CAPITAL.value, _("The house's own capital")
        RECOVERY = "recovery", _("Recovered from a broker in default")

    kind = models.CharField(_("kind"), max_length=10, choices=Kind)
    broker = models.ForeignKey(Broker, models.PROTECT, null=True, related_name="+", verbose_name=_("broker"))
    amount = models.BigIntegerField(_("amount"))  # below zero, it was paid back
    reason = models.TextField(_("reason"))
    posting = models.OneToOneField(  # from its approval on
        Posting, models.PROTECT, null=True, related_name="+", verbose_name=_("posting")
    )

    class Meta:
        ordering = ["-id"]
        verbose_name = _("movement of the guarantee fund")
        verbose_name_plural = _("guarantee fund")

    def __str__(self) -> str:
        return f"{self.get_kind_display()}: {self.broker}" if self.broker else self.get_kind_display()


class Suspension(models.Model):
    """A time in which a broker's clients may only close positions. It may become a default."""

    broker = models.ForeignKey(Broker, models.PROTECT, related_name="suspensions")
    since = models.DateTimeField()
    until = models.DateTimeField(null=True)
    defaulted_at = models.DateTimeField(null=True)
    # The latest batch at the default. A debit up to it counts as unpaid while it is in flight.
    last_batch = models.BigIntegerField(default=0)

    class Meta:
        ordering = ["-id"]
        default_permissions = ()
        constraints = [
            models.UniqueConstraint(
                fields=["broker"], condition=models.Q(until=None), name="one_suspension_a_broker"
            )
        ]

    def __str__(self) -> str:
        return str(self.broker)

    def get_absolute_url(self) -> str:
        return reverse("admin:broker-default", args=[self.broker_id])


class DefaultStep(models.Model):
    """One loss that a default added or, below zero, one recovery."""

    suspension = models.ForeignKey(Suspension, models.PROTECT, related_name="steps")
    posting = models.OneToOneField(Posting, models.PROTECT, related_name="+")
    parts = models.JSONField()  # the fields of a `Split`

    class Meta:
        ordering = ["id"]
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.posting)

    @property
    def split(self) -> Split:
        return Split(**self.parts)
