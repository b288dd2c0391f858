"""What closing a day gave. The database keeps these rows unchanged; a reopened day gets a new closing."""

import json
from typing import Any

from django.db import models
from django.utils.translation import gettext_lazy as _

from settlement.models.daily import TradingDay, by_user
from settlement.models.deliveries import Delivery
from settlement.models.letters import Letter
from settlement.models.replayable import Replayable, unpack
from settlement.rules.day import records, results
from settlement.rules.day.inputs import Carry, Inputs
from settlement.rules.day.results import Pledge, PositionLine
from tahvil.persian import display


class Closing(Replayable, models.Model):
    FILE_KEY = "day"

    day = models.ForeignKey(
        TradingDay, models.PROTECT, related_name="closings", verbose_name=_("trading day")
    )
    previous = models.ForeignKey("self", models.PROTECT, null=True, related_name="+")
    user = by_user()
    at = models.DateTimeField(auto_now_add=True)
    files = models.JSONField()  # ids, by kind
    last_request = models.BigIntegerField()  # of the covered-call requests that it took in
    carried = models.BigIntegerField()  # contracts left open for the next day
    totals = models.JSONField()
    strikes = models.JSONField()  # proposed, by expiry code
    inputs_hash = models.CharField(max_length=64)
    result_hash = models.CharField(max_length=64)

    class Meta:
        ordering = ["-id"]
        default_permissions = ()

    def __str__(self) -> str:
        return display.day(self.day.day)

    @classmethod
    def latest(cls, **day_filters: Any) -> "Closing | None":
        closed = TradingDay.objects.filter(state=TradingDay.State.CLOSED, **day_filters)
        day = closed.select_related("closing__day").first()
        return day.closing if day else None

    def stored(self, name: str) -> bytes:
        return unpack(ClosingData.objects.values_list(name, flat=True).get(closing=self))

    def stored_inputs(self) -> bytes:
        return self.stored("inputs")

    def inputs(self) -> Inputs:
        return records.inputs_from_json(json.loads(self.stored_inputs()))

    def carry(self) -> Carry:
        return records.carry_from_bytes(self.stored("carry"))


class ClosingData(models.Model):
    """Gzipped JSON, apart from its closing so that no page loads it."""

    closing = models.OneToOneField(Closing, models.PROTECT, primary_key=True, related_name="+")
    inputs = models.BinaryField()
    carry = models.BinaryField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.closing_id)


def _closing(name: str) -> Any:
    # A constraint would cost a look-up a row, and closings are never deleted.
    return models.ForeignKey(
        Closing, models.DO_NOTHING, related_name=name, db_constraint=False, verbose_name=_("trading day")
    )


class SeriesDay(models.Model):
    """The engine's Quote."""

    class Source(models.TextChoices):
        TRADED = results.TRADED, _("From trades")
        CARRIED = results.CARRIED, _("Carried from its last trades")
        COMPUTED = results.COMPUTED, _("Computed")
        STALE = results.STALE, _("Stale: no trades")
        ENTERED = results.ENTERED, _("Entered by staff")
        FINAL = results.FINAL, _("Final price")
        HALTED = results.HALTED, _("Halted")

    closing = _closing("quotes")
    symbol = models.CharField(max_length=40, db_index=True)
    source = models.CharField(max_length=10, choices=Source)
    price = models.BigIntegerField(null=True)
    previous = models.BigIntegerField(null=True)
    volume = models.BigIntegerField()
    value = models.BigIntegerField()
    open_interest = models.BigIntegerField()
    auction_price = models.BigIntegerField(null=True)
    auction_volume = models.BigIntegerField()
    band_low = models.BigIntegerField(null=True)
    band_high = models.BigIntegerField(null=True)
    underlying = models.BigIntegerField(null=True)
    initial = models.BigIntegerField()
    required = models.BigIntegerField()
    minimum = models.BigIntegerField()
    coming_initial = models.BigIntegerField()

    class Meta:
        ordering = ["id"]
        default_permissions = ()

    def __str__(self) -> str:
        return self.symbol

    @property
    def change(self) -> int | None:
        return self.price - self.previous if self.price and self.previous else None


class ClientDay(models.Model):
    """A `DayAccount`, and the certificates blocked for it."""

    closing = _closing("accounts")
    client = models.CharField(_("client code"), max_length=40)
    broker = models.CharField(_("broker code"), max_length=40)
    opening = models.BigIntegerField(_("balance before clearing"))
    mark = models.BigIntegerField(_("marking to market"))
    premium = models.BigIntegerField(_("premium"))
    fees = models.BigIntegerField(_("trading fees"))
    balance = models.BigIntegerField(_("balance after clearing"))
    initial = models.BigIntegerField(_("initial margin"))
    required = models.BigIntegerField(_("required margin"))
    minimum = models.BigIntegerField(_("minimum margin"))
    call = models.BigIntegerField(_("margin call"))
    lines = models.JSONField()
    pledges = models.JSONField()

    class Meta:
        ordering = ["-closing_id", "client"]
        verbose_name = _("client's day")
        verbose_name_plural = _("daily accounts")
        indexes = [
            models.Index(fields=["client", "closing"], name="clientday_by_client"),
            models.Index(fields=["closing", "broker"], name="clientday_by_broker"),
        ]

    def __str__(self) -> str:
        return self.client

    @property
    def positions(self) -> list[PositionLine]:
        return list(map(PositionLine._make, self.lines))

    @property
    def blocked(self) -> list[Pledge]:
        return list(map(Pledge._make, self.pledges))


class Finding(models.Model):
    class Kind(models.TextChoices):
        OFF_TICK = results.OFF_TICK, _("Off the tick")
        OUTSIDE_BAND = results.OUTSIDE_BAND, _("Outside the band")
        OUTSIDE_HOURS = results.OUTSIDE_HOURS, _("Outside the hours")
        TOO_LARGE = results.TOO_LARGE, _("Above the largest order")
        SELF_TRADE = results.SELF_TRADE, _("Trade with oneself")
        WHILE_HALTED = results.WHILE_HALTED, _("Traded while halted")
        HALT = results.HALT, _("Halted")
        OVER_LIMIT = results.OVER_LIMIT, _("Over the position limit")
        OVER_CAP = results.OVER_CAP, _("Collateral above its cap")
        COVER_CUT = results.COVER_CUT, _("Block reduced")
        NO_BALANCE = results.NO_BALANCE, _("Missing from the cash file")
        LATE_EXPIRY = results.LATE_EXPIRY, _("Expiry overdue")
        ADDS_TO_CALL = results.ADDS_TO_CALL, _("Added to an overdue margin call")
        # These are found by the book, between closes too: see `book.findings`.
        UNDOES_LINE = "undoes_line", _("A statement undoes a presumed instruction")
        BELOW_BLOCK = "below_block", _("A statement is below what is blocked")
        REVERSED = "reversed", _("Reversed, and not final again")
        NO_MARGIN = results.NO_MARGIN, _("Opened without margin")
        BARRED = results.BARRED, _("Opened while restricted")

    closing = _closing("findings")
    kind = models.CharField(_("kind"), max_length=14, choices=Kind)
    symbol = models.CharField(_("symbol"), max_length=40, blank=True)
    client = models.CharField(_("client code"), max_length=40, blank=True)
    trade = models.CharField(_("trade number"), max_length=40, blank=True)
    value = models.BigIntegerField()
    limit = models.BigIntegerField()

    class Meta:
        ordering = ["-closing_id", "id"]
        verbose_name = _("supervision finding")
        verbose_name_plural = _("supervision findings")

    def __str__(self) -> str:
        return self.get_kind_display()


class MarginCall(models.Model):
    closing = _closing("calls")
    letter = models.OneToOneField(Letter, models.PROTECT, primary_key=True, related_name="+")

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.letter)


class Comparison(models.Model):
    """A cache: how one broker's positions file differs from the book's lots.

    The row with no broker holds the blocks for other expiries, and how the holdings file differs.
    """

    PLEDGES = ""  # the broker code of the row that holds the blocks for other expiries

    delivery = models.ForeignKey(Delivery, models.CASCADE, related_name="+")
    basis = models.CharField(max_length=64)  # the hash of the closing and the files that imply the lots
    broker = models.CharField(max_length=40, blank=True)
    implied = models.JSONField()  # the blocks; a broker's lots are BookLots
    lots_hash = models.CharField(max_length=64, default="")
    empty = models.BooleanField()
    compared_with = models.CharField(max_length=60, blank=True)  # the ids of the uploads
    count = models.IntegerField(default=0)
    rows = models.JSONField(default=list)  # the first differences

    class Meta:
        default_permissions = ()
        constraints = [
            models.UniqueConstraint(fields=["delivery", "basis", "broker"], name="one_comparison_a_broker")
        ]

    def __str__(self) -> str:
        return self.broker
