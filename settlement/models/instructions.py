"""What the banks, the depository and the warehouses are told to do."""

from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from settlement.models.banks import Bank
from settlement.models.ledger import Entry, Posting
from tahvil.persian import display
from tahvil.persian.fields import DayField


class Batch(models.Model):
    class To(models.TextChoices):
        BANKS = "banks", _("Banks")
        DEPOSITORY = "depository", _("Depository")
        WAREHOUSES = "warehouses", _("Warehouses")

    number = models.CharField(_("number"), max_length=60, unique=True)
    to = models.CharField(_("addressee"), max_length=10, choices=To)
    # Of a batch that has only one bank's accounts. All other banks share the batch that has none.
    bank = models.ForeignKey(Bank, models.PROTECT, null=True, related_name="+", verbose_name=_("bank"))
    posting = models.ForeignKey(Posting, models.PROTECT, related_name="batches", verbose_name=_("cause"))
    repeats = models.ForeignKey("self", models.PROTECT, null=True, related_name="repeated_in")
    day = DayField(_("date"))
    issued_at = models.DateTimeField(_("issued at"))
    after_restore = models.BooleanField(default=False)  # and before its reconciling: it may repeat a lost one
    sent_at = models.DateTimeField(_("sent at"), null=True)  # first downloaded, or written for collection
    confirmed_at = models.DateTimeField(_("confirmed at"), null=True)
    # Issued while confirmations were off, so it counts as carried out unless someone says otherwise.
    presumed = models.BooleanField(_("presumed"), default=False, db_default=False)
    # Issued in shadow mode, or for what was moved in. It counts as carried out, and never goes out.
    by_old_system = models.BooleanField(default=False, db_default=False)
    stopped = models.BooleanField(default=False, db_default=False)  # its day or its expiry is being undone
    confirmed_after = models.BigIntegerField(null=True)  # for the audit: the latest batch at its confirmation
    confirmed_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")

    class Meta:
        ordering = ["-id"]
        verbose_name = _("batch of instructions")
        verbose_name_plural = _("instructions")
        indexes = [
            models.Index(
                fields=["id"], condition=models.Q(confirmed_at=None, presumed=False), name="batch_in_flight"
            )
        ]

    def __str__(self) -> str:
        return f"{self.bank or self.get_to_display()} {display.code(self.number)}"

    def get_absolute_url(self) -> str:
        return reverse("admin:settlement_batch_change", args=[self.pk])

    @property
    def progress(self) -> tuple[str, str]:
        """A badge's tone and words."""
        if self.by_old_system:
            return "quiet", gettext("Left to the old system")
        if self.stopped:
            return "quiet", gettext("Stopped before it went out")
        if self.confirmed_at is None:
            if self.presumed and self.sent_at:
                return "quiet", gettext("Sent, and presumed carried out")
            return ("gold", gettext("Sent")) if self.sent_at else ("quiet", gettext("Issued"))
        if self.lines.filter(state=Instruction.State.FAILED).exists():
            return "bad", gettext("Some lines failed")
        if not self.lines.filter(state=Instruction.State.ISSUED).exists():
            return "quiet", gettext("Held back")
        return "good", gettext("Carried out")


class Instruction(models.Model):
    """One line of a batch. Only its state ever changes."""

    class Kind(models.TextChoices):
        PAYMENT = "payment", _("Payment")  # the party gains `amount` from the clearing house
        ADVANCE = "advance", _("Broker's advance")  # the broker pays the house for its client, `other`
        REPAYMENT = "repayment", _("Repayment to the broker")  # the client pays its broker, `other`
        TRANSFER = "transfer", _("Transfer")  # the client gives the asset to `other`
        PHYSICAL = "physical", _("Physical delivery")  # likewise, in whole units
        BLOCK = "block", _("Block")
        RELEASE = "release", _("Release")

    class State(models.TextChoices):
        ISSUED = "issued", _("Issued")
        FAILED = "failed", _("Failed, and owed again")
        CANCELLED = "cancelled", _("Cancelled")
        # Only in format 2. What is held back now is an `OwingRow`, and gets its line when it can go.
        HELD = "held", _("Held back")
        FREED = "freed", _("Held back, then issued again")

    batch = models.ForeignKey(Batch, models.DO_NOTHING, related_name="lines", db_constraint=False)
    number = models.IntegerField(_("line"))
    kind = models.CharField(_("kind"), max_length=10, choices=Kind)
    party = models.CharField(_("party"), max_length=10, choices=Entry.Party)
    code = models.CharField(_("code"), max_length=40, blank=True)
    other = models.CharField(max_length=40, blank=True)
    asset = models.CharField(_("asset"), max_length=60)
    amount = models.BigIntegerField(_("amount"))  # what the party gains; of a block or release, its size
    state = models.CharField(_("state"), max_length=10, choices=State)
    delivery = models.BigIntegerField(default=0, db_default=0)  # the id of a transfer's expiry

    class Meta:
        ordering = ["batch_id", "number"]
        default_permissions = ()
        indexes = [
            models.Index(fields=["state"], condition=models.Q(state="held"), name="instruction_held_back"),
            models.Index(fields=["batch"], condition=~models.Q(state="issued"), name="instruction_undone"),
        ]

    def __str__(self) -> str:
        return f"{self.kind} {self.code} {self.asset}"
