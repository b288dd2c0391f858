"""The ledger. Rows are only added, and on PostgreSQL only in postings that balance."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from tahvil.persian.display import say
from tahvil.persian.fields import DayField


class Posting(models.Model):
    key = models.CharField(
        _("code"), max_length=100, unique=True
    )  # what it posts, so that nothing posts twice
    title = models.JSONField(_("title"))
    day = DayField(_("date"))
    reverses = models.OneToOneField(
        "self", models.PROTECT, null=True, related_name="reversal", verbose_name=_("reverses")
    )
    hash = models.CharField(_("hash"), max_length=64)  # of its entries
    created_at = models.DateTimeField(_("created"), auto_now_add=True)

    class Meta:
        ordering = ["-id"]
        verbose_name = _("posting")
        verbose_name_plural = _("ledger postings")

    def __str__(self) -> str:
        return say(self.title)


class Entry(models.Model):
    RIALS = "IRR"

    class Party(models.TextChoices):
        CLIENT = "client", _("Client")
        BROKER = "broker", _("Broker")
        EXCHANGE = "exchange", _("Exchange")
        REGULATOR = "regulator", _("Regulator")
        WAREHOUSE = "warehouse", _("Warehouse")
        OUTSIDE = "outside", _("Outside the clearing house")  # where deposits come from
        DEBTOR = "debtor", _("Client's debt to its broker")  # the other side of an advance, by client code
        COLLATERAL = "collateral", _("Broker's deposit")  # this and the next are by broker code
        SHARE = "share", _("Share of the guarantee fund")
        CAPITAL = "capital", _("The house's own capital")

    class Memo(models.TextChoices):
        VALUE = "value", _("Value of the asset")
        VAT = "vat", _("VAT")
        CASH_SETTLEMENT = "cash_settlement", _("Cash settlement")
        DAMAGES = "damages", _("Damages")
        BROKER_FEE = "broker_fee", _("Broker's fee")
        EXCHANGE_FEE = "exchange_fee", _("Exchange's fee")
        REGULATOR_FEE = "regulator_fee", _("Regulator's fee")
        STORAGE = "storage", _("Storage")
        TRANSFER = "transfer", _("Transfer")
        PHYSICAL = "physical", _("Physical delivery")
        MARK = "mark", _("Marking to market")
        PREMIUM = "premium", _("Premium")
        DEPOSIT = "deposit", _("Deposit")
        WITHDRAWAL = "withdrawal", _("Withdrawal")
        REPAID = "repaid", _("Debt repaid to the broker")  # directly, so it is never instructed
        ADVANCE = "advance", _("Broker's advance")
        REPAYMENT = "repayment", _("Repayment to the broker")
        OPENING = "opening", _("Debt brought forward")  # from before this ledger, so it is never instructed
        ADJUSTMENT = "adjustment", _("Adjustment")
        LOSS_MET = "loss_met", _("Meeting a default's loss")
        RECOVERED = "recovered", _("Recovered from a broker in default")  # paid to the house directly
        LOSS_RETURNED = "loss_returned", _("Given back after a recovery")

    # On PostgreSQL a trigger holds this key, once for each statement. See migration 0012.
    posting = models.ForeignKey(Posting, models.PROTECT, related_name="entries", verbose_name=_("posting"))
    party = models.CharField(_("party"), max_length=10, choices=Party)
    code = models.CharField(_("code"), max_length=40, blank=True, db_index=True)
    asset = models.CharField(_("asset"), max_length=60)  # RIALS, or a deliverable counted in certificates
    memo = models.CharField(_("description"), max_length=16, choices=Memo)
    amount = models.BigIntegerField(_("amount"))  # what the party gains

    class Meta:
        ordering = ["-id"]
        verbose_name = _("ledger entry")
        verbose_name_plural = _("ledger entries")

    def __str__(self) -> str:
        return f"{self.party} {self.code} {self.asset}"
