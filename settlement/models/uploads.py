from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import models
from django.utils.translation import gettext_lazy as _

from settlement.files import kinds
from settlement.models.deliveries import Delivery
from settlement.models.parties import Broker
from settlement.models.sources import Source
from tahvil.persian.fields import DayField, NameField
from tahvil.persian.text import fold

_COLUMNS = {column.name: column for columns in kinds.COLUMNS.values() for column in columns}


class Upload(models.Model):
    """A file as it arrived, and what came of it. Its rows never change; a new file takes its place."""

    class Kind(models.TextChoices):
        CLIENTS = kinds.CLIENTS, _("Clients")
        POSITIONS = kinds.POSITIONS, _("Positions")
        REQUESTS = kinds.REQUESTS, _("Requests")
        HOLDINGS = kinds.HOLDINGS, _("Holdings")
        CASH = kinds.CASH, _("Cash balances")
        PRICES = kinds.PRICES, _("Prices")
        HOLDINGS_2 = kinds.HOLDINGS_2, _("Second day's holdings")
        CASH_2 = kinds.CASH_2, _("Second day's cash")
        TRADES = kinds.TRADES, _("Trades")
        COVERS = kinds.COVERS, _("Covered calls")
        OLD_ACCOUNTS = kinds.OLD_ACCOUNTS, _("The old system's accounts")
        OLD_POSITIONS = kinds.OLD_POSITIONS, _("The old system's positions")
        OLD_PRICES = kinds.OLD_PRICES, _("The old system's prices")

    class State(models.TextChoices):
        QUEUED = "queued", _("Being checked")
        REFUSED = "refused", _("Refused")
        PENDING = "pending", _("Awaiting confirmation")  # doubted, or would replace earlier positions
        ACCEPTED = "accepted", _("Accepted")
        REPLACED = "replaced", _("Replaced")
        DISCARDED = "discarded", _("Discarded")

    kind = models.CharField(_("kind"), max_length=20, choices=Kind)
    # It is for an expiry, for a trading day, or for neither: a clients file, or a statement between closes.
    # A staff file belongs to no broker.
    day: "models.ForeignKey[Any, Any]" = models.ForeignKey(
        "settlement.TradingDay",
        models.PROTECT,
        null=True,
        related_name="files",
        verbose_name=_("trading day"),
    )
    as_of: Any = DayField(
        null=True, db_index=True
    )  # of a file of the old system's: the day whose end it tells of
    delivery = models.ForeignKey(
        Delivery, models.PROTECT, null=True, related_name="uploads", verbose_name=_("expiry")
    )
    broker = models.ForeignKey(
        Broker, models.PROTECT, null=True, related_name="uploads", verbose_name=_("broker")
    )
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("user")
    )
    reason = models.TextField(_("reason"), blank=True)  # given when staff file for a broker
    name = models.CharField(_("file"), max_length=200)
    sha256 = models.CharField(_("hash"), max_length=64)
    received_at = models.DateTimeField(_("received at"))
    # Of a statement, if its sender or its name says: when it was taken, and the batches that it includes.
    taken_at = models.DateTimeField(_("taken at"), null=True)
    includes = models.JSONField(null=True)
    # Of a second day's file: those it omits have nothing. Of a trading day's: it replaces the earlier ones.
    complete = models.BooleanField(_("complete"), default=False)
    # It waits for no one: doubts about it are only noted, and it may replace an earlier positions file.
    confirmed = models.BooleanField(_("confirmed"), default=False)
    # It is one of several files that together give a day's figures of its kind, as those in a folder do.
    part = models.BooleanField(default=False, db_default=False)
    unattended = models.BooleanField(default=False, db_default=False)  # no person sees its notes as it comes
    source = models.ForeignKey(  # by which it was read
        Source, models.PROTECT, null=True, related_name="uploads", verbose_name=_("source of files")
    )

    state = models.CharField(_("state"), max_length=10, choices=State, default=State.QUEUED, db_index=True)
    rows = models.IntegerField(_("rows"), default=0)
    problems = models.JSONField(_("problems"), default=list)
    notes = models.JSONField(default=list)
    totals = models.JSONField(default=dict)  # positions: {symbol: {side: contracts}}; else {column: sum}
    replaces = models.ForeignKey(
        "self", models.PROTECT, null=True, related_name="+", verbose_name=_("replaces")
    )
    same_as = models.ForeignKey("self", models.PROTECT, null=True, related_name="+")  # a statement sent again
    changes = models.JSONField(default=dict)  # from the positions file it replaces: see intake.changes
    retimed = models.IntegerField(_("positions with changed lot times"), default=0)

    class Meta:
        ordering = ["-id"]
        verbose_name = _("upload")
        verbose_name_plural = _("uploads")
        constraints = [
            models.UniqueConstraint(
                fields=["delivery", "broker"],
                condition=models.Q(state="accepted", kind=kinds.POSITIONS),
                name="one_positions_file_a_broker",
            ),
            models.UniqueConstraint(
                fields=["delivery", "kind"],
                condition=models.Q(state="accepted", broker=None),
                name="one_staff_file_a_kind",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.get_kind_display()}: {self.name}"


class HeadingAlias(models.Model):
    """Another heading for a column, as a trading system or a bank writes it."""

    column = models.CharField(
        _("column"),
        max_length=30,
        choices=[(name, f"{column.heading} ({name})") for name, column in _COLUMNS.items()],
    )
    heading = NameField(_("heading"), max_length=100, unique=True)

    class Meta:
        ordering = ["column", "heading"]
        verbose_name = _("heading alias")
        verbose_name_plural = _("heading aliases")

    def __str__(self) -> str:
        return self.heading

    def clean(self) -> None:
        others = HeadingAlias.objects.exclude(pk=self.pk).values_list("heading", flat=True)
        taken = [*others, *(word for column in _COLUMNS.values() for word in (column.name, column.heading))]
        if fold(self.heading) in map(fold, taken):
            raise ValidationError({"heading": _("This heading already names a column.")})
