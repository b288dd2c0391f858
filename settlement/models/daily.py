"""A trading day, and what it is closed from."""

from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from contracts.models import Product, Series
from settlement.files import kinds
from settlement.models.parties import Client
from settlement.models.rows import HoldingRow
from settlement.models.uploads import Upload
from tahvil.persian import display
from tahvil.persian.fields import DayField, WholeField


def by_user() -> Any:
    return models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, related_name="+", verbose_name=_("user")
    )


class ClearingLock(models.Model):
    """One row. The book's lock: every write to the book or to a trading day takes its turn here.

    An expiry's row is locked before it, and the audit trail after it.
    """

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return "daily clearing"

    @classmethod
    def take(cls) -> None:
        """Held until the transaction ends."""
        cls.objects.select_for_update().get_or_create(pk=1)


class TradingDay(models.Model):
    class State(models.TextChoices):
        OPEN = "open", _("Not closed yet")
        CLOSED = "closed", _("Day closed")
        DISCARDED = "discarded", _("Discarded")

    day = DayField(_("date"), unique=True)
    state = models.CharField(_("state"), max_length=10, choices=State, default=State.OPEN, db_index=True)
    closing: "models.OneToOneField[Any, Any]" = models.OneToOneField(
        "settlement.Closing", models.PROTECT, null=True, related_name="standing"
    )
    ready_at = models.DateTimeField(null=True)  # when its files were said to be whole: the clock may close it

    class Meta:
        ordering = ["-day"]
        verbose_name = _("trading day")
        verbose_name_plural = _("trading days")

    def __str__(self) -> str:
        return f"{display.weekday(self.day)} {display.day(self.day)}"

    def get_absolute_url(self) -> str:
        return reverse("admin:settlement_tradingday_change", args=[self.pk])

    @property
    def is_open(self) -> bool:
        return self.state == self.State.OPEN


class DayFiles(models.Manager["DayFile"]):
    def get_queryset(self) -> models.QuerySet["DayFile"]:
        return super().get_queryset().exclude(day=None)


class DayFile(Upload):
    """The uploads of trading days."""

    class Kind(models.TextChoices):
        TRADES = kinds.TRADES, _("Trades")
        CASH = kinds.CASH, _("Cash balances")
        HOLDINGS = kinds.HOLDINGS, _("Holdings")
        PRICES = kinds.PRICES, _("Underlying prices")
        COVERS = kinds.COVERS, _("Covered calls")
        REQUESTS = kinds.REQUESTS, _("Requests")
        POSITIONS = kinds.POSITIONS, _("Opening positions")

    objects = DayFiles()  # type: ignore[misc]

    class Meta:
        proxy = True
        ordering = ["-id"]
        default_permissions = ()

    @property
    def replaces(self) -> bool:  # type: ignore[override]
        """Whether it takes the place of the day's earlier files of its kind; otherwise it adds to them."""
        return self.complete


class TradeFields(models.Model):
    # A constraint would cost a look-up a row, and uploads are never deleted.
    file = models.ForeignKey(
        DayFile, models.DO_NOTHING, related_name="+", db_constraint=False, db_index=False
    )
    trade = models.CharField(max_length=40)
    traded_at = models.DateTimeField(_("traded at"))
    symbol = models.CharField(_("symbol"), max_length=40)
    price = models.BigIntegerField(_("price"))
    quantity = models.BigIntegerField(_("quantity"))
    buyer = models.CharField(_("buyer"), max_length=40)
    seller = models.CharField(_("seller"), max_length=40)
    forced = models.BooleanField(_("forced"), null=True)  # a broker closed out a client; empty is no

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return self.trade


class TradeRow(TradeFields):
    """A day's accepted files have each trade here once. Its number may repeat across days and symbols."""

    trade = models.CharField(_("trade number"), max_length=40, db_index=True)

    class Meta:
        default_permissions = ()
        verbose_name = _("trade")
        verbose_name_plural = _("trades")
        indexes = [models.Index(fields=["file", "symbol"], name="traderow_by_symbol")]


class RepeatedTrade(TradeFields):
    """A row of a cumulative file that another of the day's files had already given."""

    class Meta:
        default_permissions = ()
        indexes = [models.Index(fields=["file"], name="repeatedtrade_by_file")]


class DayHoldings(models.Manager["DayHolding"]):
    def get_queryset(self) -> models.QuerySet["DayHolding"]:
        rows: Any = super().get_queryset().filter(upload__day__isnull=False)
        return rows.alias(file=models.F("upload"))


class DayHolding(HoldingRow):
    """The rows of trading days' holdings files."""

    objects = DayHoldings()  # type: ignore[misc]

    class Meta:
        proxy = True
        default_permissions = ()
        indexes = []

    @property
    def file(self) -> DayFile:
        return DayFile.objects.get(pk=self.upload_id)


class EnteredFigure(models.Model):
    """What staff typed in for a day, with their reason."""

    class Kind(models.TextChoices):
        CLOSE = "close", _("Today's price of a symbol with no trades")
        SET = "set_close", _("Today's price, set by two people")
        PREVIOUS = "previous", _("Previous day's price of an adopted symbol")
        UNDERLYING = "underlying", _("Underlying's price for the symbol's expiry")
        MARGIN = "margin", _("Initial margin in force for the symbol's futures")

    day = models.ForeignKey(TradingDay, models.PROTECT, related_name="figures")
    kind = models.CharField(max_length=10, choices=Kind)
    subject = models.CharField(max_length=70)  # a symbol, an expiry's code or a product's, by kind
    amount = models.BigIntegerField()
    reason = models.TextField()
    user = by_user()

    class Meta:
        ordering = ["kind", "subject"]
        default_permissions = ()
        constraints = [
            models.UniqueConstraint(fields=["day", "kind", "subject"], name="one_figure_a_subject")
        ]

    def __str__(self) -> str:
        return f"{self.kind} {self.subject}"


class CoverRequest(models.Model):
    """A broker's request to block holdings against short calls, or to release them. They only accumulate."""

    client = models.ForeignKey(Client, models.PROTECT, related_name="+", verbose_name=_("client"))
    series = models.ForeignKey(Series, models.PROTECT, related_name="+", verbose_name=_("series"))
    contracts = models.BigIntegerField(_("contracts blocked or released"))
    user = by_user()
    at = models.DateTimeField(_("received at"), auto_now_add=True)
    day = DayField(_("effective day"), null=True, db_index=True)  # it counts from this day's close
    upload = models.ForeignKey(Upload, models.PROTECT, null=True, related_name="+")  # while that is accepted

    class Meta:
        ordering = ["-id"]
        verbose_name = _("covered-call request")
        verbose_name_plural = _("covered-call requests")

    def __str__(self) -> str:
        return f"{self.client.code} {self.series}"


class MarketMaker(models.Model):
    client = models.ForeignKey(Client, models.PROTECT, related_name="+", verbose_name=_("client"))
    product = models.ForeignKey(Product, models.PROTECT, related_name="+", verbose_name=_("product"))
    limit = WholeField(
        _("own position limit"),
        null=True,
        blank=True,
        help_text=_(
            "Empty: the spec's limit for market makers. "
            "A higher one counts only up to the spec's share of each "
            "symbol's open interest."
        ),
    )

    class Meta:
        ordering = ["product", "client"]
        verbose_name = _("market maker")
        verbose_name_plural = _("market makers")
        constraints = [models.UniqueConstraint(fields=["client", "product"], name="one_maker_a_product")]

    def __str__(self) -> str:
        return str(self.client)

    def clean(self) -> None:
        if self.limit == 0:
            raise ValidationError({"limit": gettext("This must be more than zero.")})
