"""The banks that get a file of their own, and the accounts of those who are not clients."""

import re

from django.core.exceptions import ValidationError
from django.db import models
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from contracts.models import Warehouse
from settlement.files import bank_columns
from settlement.models.ledger import Entry
from settlement.models.parties import Broker
from tahvil.message import Refused
from tahvil.persian import display, sheba
from tahvil.persian.fields import CodeField, NameField


class Bank(models.Model):
    """A bank whose accounts' lines go in batches of their own. All other lines share one batch."""

    code = CodeField(
        _("bank's code"),
        max_length=3,
        unique=True,
        help_text=_("The three digits after a Sheba's first four characters: 012 in IR06 0120…"),
    )
    name = NameField(_("name"), max_length=200)
    own_file = models.BooleanField(
        _("gets a file of its own"), default=True, help_text=_("A change counts from the next batch.")
    )
    columns = models.TextField(
        _("columns of its file"),
        max_length=4000,
        default=bank_columns.usual,
        help_text=_("One on each line, in order. To give one another heading, write it after =."),
    )

    class Meta:
        ordering = ["code"]
        verbose_name = _("bank")
        verbose_name_plural = _("banks")

    def __str__(self) -> str:
        return self.name

    def clean(self) -> None:
        errors = {}
        if self.code and not re.fullmatch(r"[0-9]{3}", self.code):
            errors["code"] = gettext("A bank's code is three digits.")
        try:
            bank_columns.chosen(self.columns)
        except Refused as refusal:
            errors["columns"] = display.say(refusal.problems[0])
        if errors:
            raise ValidationError(errors)


class PayeeAccount(models.Model):
    """The Sheba of a broker, a warehouse, the exchange or the regulator. A client's is on the client."""

    class Party(models.TextChoices):
        BROKER = Entry.Party.BROKER.value, _("Broker")
        EXCHANGE = Entry.Party.EXCHANGE.value, _("Exchange")
        REGULATOR = Entry.Party.REGULATOR.value, _("Regulator")
        WAREHOUSE = Entry.Party.WAREHOUSE.value, _("Warehouse")

    party = models.CharField(_("party"), max_length=10, choices=Party)
    code = CodeField(
        _("code"),
        max_length=40,
        blank=True,
        help_text=_("The broker's or the warehouse's. Empty for the exchange and the regulator."),
    )
    iban = CodeField(_("Sheba"), max_length=34)  # room for it as typed

    class Meta:
        ordering = ["party", "code"]
        verbose_name = _("payee's account")
        verbose_name_plural = _("payees' accounts")
        constraints = [models.UniqueConstraint(fields=["party", "code"], name="one_account_a_payee")]

    def __str__(self) -> str:
        return (
            f"{self.get_party_display()} {display.code(self.code)}" if self.code else self.get_party_display()
        )

    def clean(self) -> None:
        errors = {}
        coded = {
            self.Party.BROKER.value: Broker.objects.filter(code=self.code),
            self.Party.WAREHOUSE.value: Warehouse.objects.filter(code=self.code),
        }
        if self.party in coded and not coded[self.party].exists():
            errors["code"] = gettext("No party of this kind has this code.")
        elif self.party not in coded and self.code:
            errors["code"] = gettext("Leave this empty for the exchange and the regulator.")
        try:
            self.iban = self.iban and sheba.parse(self.iban)
        except Refused as refusal:
            errors["iban"] = display.say(refusal.problems[0])
        if errors:
            raise ValidationError(errors)
