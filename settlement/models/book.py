"""What each client has, the statements that say so, and what expiries have reserved of it."""

from typing import Any

from django.db import models
from django.utils.translation import gettext_lazy as _

from settlement.models.daily import by_user
from settlement.models.deliveries import Delivery
from settlement.models.parties import Broker
from settlement.models.rows import LotFields
from settlement.models.runs import Run
from settlement.models.uploads import Upload
from tahvil.persian.fields import DayField


class Balance(models.Model):
    """One client's rials, or its holding of one asset. Only `book.ledger` writes it."""

    client = models.CharField(_("client code"), max_length=40)
    asset = models.CharField(_("asset"), max_length=60)
    amount = models.BigIntegerField(_("amount"))  # the sum of its ledger entries
    debt = models.BigIntegerField(_("debt to the broker"))  # the bank holds amount + debt
    blocked = models.BigIntegerField(_("blocked"))  # once all lines in flight are done
    physical = models.BigIntegerField(_("physical units"))
    # As the latest statement gave them.
    stated = models.BigIntegerField()
    storage_fee = models.BigIntegerField()
    supervising_broker = models.CharField(max_length=40, blank=True)
    to_block = models.BigIntegerField(default=0, db_default=0)  # margin, covered calls and reservations
    failed_debits = models.BigIntegerField(default=0, db_default=0)  # in a row

    class Meta:
        ordering = ["client", "asset"]
        verbose_name = _("balance")
        verbose_name_plural = _("balances and debts")
        constraints = [models.UniqueConstraint(fields=["client", "asset"], name="one_balance_an_asset")]

    def __str__(self) -> str:
        return self.client


class Statement(models.Model):
    """An accepted cash or holdings file, and which batches of instructions its figures include."""

    upload = models.OneToOneField(Upload, models.PROTECT, primary_key=True, related_name="statement")
    kind = models.CharField(max_length=10)  # kinds.CASH or kinds.HOLDINGS
    day = DayField()  # the day that it speaks of
    taken_at = models.DateTimeField()
    rank_at = models.DateTimeField(db_index=True)  # of those that name a client, the latest stands
    stands = models.BooleanField()  # a day's own, from that day's close until it is closed on another
    assets = models.JSONField(null=True)  # an expiry's speaks of these alone, and of the clients it names
    last_batch = models.BigIntegerField()  # it includes the batches up to this id,
    excluded = models.JSONField(default=list)  # but for these
    asked = models.JSONField(default=list)  # excluded batches that were confirmed later: staff must say
    movements = models.BooleanField(default=False, db_default=False)  # its rows give `paid_in` or `paid_out`

    rows_read: Any = None  # by `statements.figures`. A file's rows never change

    class Meta:
        ordering = ["-rank_at", "-upload_id"]
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.upload)


class Reservation(models.Model):
    """What one client's covered contracts need in a run. It binds once the run is a judging."""

    run = models.ForeignKey(Run, models.DO_NOTHING, related_name="reservations", db_constraint=False)
    client = models.CharField(max_length=40)
    asset = models.CharField(max_length=60)
    amount = models.BigIntegerField()
    physical = models.BigIntegerField()

    class Meta:
        default_permissions = ()
        indexes = [models.Index(fields=["client", "run"], name="reservation_by_client")]

    def __str__(self) -> str:
        return self.client


class Judging(models.Model):
    """A run whose reservations took effect: with its notices, or when it was proposed as final."""

    delivery = models.ForeignKey(Delivery, models.PROTECT, related_name="judgings")
    run = models.ForeignKey(Run, models.PROTECT, related_name="+")
    rank = models.BigIntegerField()  # a later judging of the same expiry keeps it
    last = models.BooleanField()  # it fixes the result
    day = DayField()
    # For the audit: the ledger as it stood, and the final expiries that counted as not yet posted.
    last_posting = models.BigIntegerField(null=True)  # None: judged before there was a book
    unposted = models.JSONField(default=list)

    class Meta:
        ordering = ["id"]
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.run)


class BookLot(LotFields):
    """A cache: the book's lots in one expiry, in the shape of a broker's file, so that pages query either."""

    delivery = models.ForeignKey(Delivery, models.CASCADE, related_name="+", db_index=False)
    broker = models.CharField(max_length=40)
    client = models.CharField(max_length=40)

    class Meta:
        default_permissions = ()
        indexes = [
            models.Index(fields=["delivery", "broker"], name="booklot_by_broker"),
            models.Index(fields=["client"], name="booklot_by_client"),
        ]

    def __str__(self) -> str:
        return f"{self.client} {self.symbol}"


class LotConfirmation(models.Model):
    """A broker's word that the book's lots are right or, with a reason, the staff's that they stand."""

    delivery = models.ForeignKey(Delivery, models.PROTECT, related_name="confirmations")
    broker = models.ForeignKey(Broker, models.PROTECT, related_name="+")
    seen = models.CharField(max_length=130)  # the lots and the file that it is about
    reason = models.TextField(blank=True)
    user = by_user()
    at = models.DateTimeField(auto_now_add=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.broker)


class Switch(models.Model):
    """A setting that staff turn on or off. `book.switches` lists them, each with its default."""

    name = models.CharField(max_length=30, unique=True)
    on = models.BooleanField()

    class Meta:
        verbose_name = _("setting")
        verbose_name_plural = _("settings")

    def __str__(self) -> str:
        return self.name
