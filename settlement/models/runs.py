"""Runs of the engine and their results. The database refuses to change or delete any of these rows."""

import json
from typing import Any

from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _

from contracts.models import SpecVersion
from settlement.models.deliveries import Delivery
from settlement.models.replayable import Replayable, unpack
from settlement.rules.expiry import records, results
from settlement.rules.expiry.facts import HasFacts
from settlement.rules.expiry.inputs import Inputs
from tahvil.approvals.models import Proposal

OUTCOMES = [
    (results.DELIVERED, _("Delivered")),
    (results.SHORT_DEFAULT, _("Short side defaulted")),
    (results.LONG_DEFAULT, _("Long side defaulted")),
    (results.BOTH_DEFAULT, _("Both sides defaulted")),
]


class Run(HasFacts, Replayable, models.Model):
    delivery = models.ForeignKey(Delivery, models.PROTECT, related_name="runs", verbose_name=_("expiry"))
    spec = models.ForeignKey(SpecVersion, models.PROTECT, related_name="+", verbose_name=_("spec version"))
    second_day = models.BooleanField(_("with the second day"), default=False)
    fingerprint = models.CharField(max_length=64)  # of what it was made from: see expiry.sources
    inputs_hash = models.CharField(_("hash of the inputs"), max_length=64)
    result_hash = models.CharField(_("hash of the result"), max_length=64)
    reference_price = models.BigIntegerField(_("reference price"))
    facts = models.JSONField()  # what letters say of the expiry: read it through HasFacts
    totals = models.JSONField()  # what pages show of the whole result: see expiry.totals
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("user")
    )
    created_at = models.DateTimeField(_("created"), auto_now_add=True)

    class Meta:
        ordering = ["-id"]
        verbose_name = _("run")
        verbose_name_plural = _("runs")

    def __str__(self) -> str:
        return f"{self.expiry_code} #{self.pk}"

    @property
    def without_second_figure(self) -> int:
        """Count the clients that deliver or pay, but whom the second day's files do not name."""
        return self.totals["without_second_figure"]["count"]

    def stored_inputs(self) -> bytes:
        return unpack(RunInputs.objects.get(run=self).data)

    def inputs(self) -> Inputs:
        return records.inputs_from_json(json.loads(self.stored_inputs()))


class RunInputs(models.Model):
    """Gzipped JSON, apart from its run so that no page loads it."""

    run = models.OneToOneField(Run, models.PROTECT, primary_key=True, related_name="+")
    data = models.BinaryField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.run_id)


def _run(name: str) -> Any:
    # A constraint would cost a look-up a row, and runs are never deleted.
    return models.ForeignKey(
        Run, models.DO_NOTHING, related_name=name, db_constraint=False, verbose_name=_("run")
    )


class ClientResult(models.Model):
    run = _run("results")
    client = models.CharField(_("client code"), max_length=40)
    broker = models.CharField(_("broker code"), max_length=40)
    cash = models.BigIntegerField(_("net cash"))
    asset = models.BigIntegerField(_("net asset"))
    physical = models.BigIntegerField(_("net physical"))
    debt = models.BigIntegerField(_("broker's debt"))
    due = models.BigIntegerField(_("contracts in delivery"))
    uncovered = models.BigIntegerField(_("uncovered contracts"))
    moves = models.BooleanField(_("gives or receives the asset"))
    detail = models.JSONField()  # an `ExpiryAccount`

    class Meta:
        ordering = ["run_id", "client"]
        verbose_name = _("client's result")
        verbose_name_plural = _("clients' results")
        constraints = [models.UniqueConstraint(fields=["run", "client"], name="one_result_a_client")]
        indexes = [models.Index(fields=["run", "broker", "client"], name="clientresult_by_broker")]

    def __str__(self) -> str:
        return self.client

    @property
    def account(self) -> results.ExpiryAccount:
        return records.account_from_json(self.detail)


class MatchRow(models.Model):
    run = _run("matches")
    symbol = models.CharField(_("symbol"), max_length=40)
    long = models.CharField(_("long client"), max_length=40)
    short = models.CharField(_("short client"), max_length=40)
    quantity = models.BigIntegerField(_("quantity"))
    outcome = models.CharField(_("outcome"), max_length=13, choices=OUTCOMES)

    class Meta:
        ordering = ["id"]
        verbose_name = _("match")
        verbose_name_plural = _("matches")

    def __str__(self) -> str:
        return f"{self.symbol} {self.long} {self.short}"


class TransferRow(models.Model):
    run = _run("transfers")
    asset = models.CharField(max_length=40)
    seller = models.CharField(max_length=40)
    buyer = models.CharField(max_length=40)
    certificates = models.BigIntegerField()
    physical = models.BigIntegerField()

    class Meta:
        ordering = ["id"]
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.asset} {self.seller} {self.buyer}"


class Final(models.Model):
    """A run that two people made final. It stays on record after a reversal."""

    run = models.OneToOneField(Run, models.PROTECT, related_name="final")
    proposal = models.OneToOneField(Proposal, models.PROTECT, related_name="+")
    parties = models.JSONField()  # each client's name and identifiers, as approved
    # By client: the marking of a future to its final price, where its last day was marked to another.
    marks = models.JSONField(null=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.run)
