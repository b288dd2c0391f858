"""What is still owed to or by each party, and what clients owe their brokers."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from settlement.models.instructions import Instruction
from settlement.models.ledger import Entry


class OwingRow(models.Model):
    """Something that is posted and not yet instructed: the rules' `Owing`. Only `book.owed` writes it."""

    kind = models.CharField(_("kind"), max_length=10, choices=Instruction.Kind)
    party = models.CharField(_("party"), max_length=10, choices=Entry.Party)
    code = models.CharField(_("code"), max_length=40, blank=True)
    other = models.CharField(max_length=40, blank=True)
    asset = models.CharField(_("asset"), max_length=60)
    amount = models.BigIntegerField(_("amount"))
    delivery = models.BigIntegerField()
    again = models.BooleanField()
    awaits = models.BigIntegerField(null=True)

    class Meta:
        ordering = ["id"]
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.kind} {self.code} {self.asset}"


class Debt(models.Model):
    """What a client owes the broker that was charged with an advance for it, wherever the client is now."""

    client = models.CharField(_("client code"), max_length=40)
    broker = models.CharField(_("broker code"), max_length=40)
    amount = models.BigIntegerField(_("amount"))

    class Meta:
        ordering = ["client", "broker"]
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["client", "broker"], name="one_debt_a_broker")]

    def __str__(self) -> str:
        return f"{self.client} {self.broker}"
