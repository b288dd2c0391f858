"""What reports and month end rest on: sums kept as they arise, the controller's tables, and closed months."""

from datetime import timedelta

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from settlement.models.daily_results import Closing
from settlement.models.ledger import Entry, Posting
from settlement.models.letters import Letter
from tahvil.persian import display
from tahvil.persian.dates import Day
from tahvil.persian.fields import CodeField, DayField, NameField, RateField
from tahvil.persian.periods import Period


class DaySummary(models.Model):
    """A closing's trades and fees, summed so that no report reads every trade."""

    closing = models.OneToOneField(Closing, models.PROTECT, primary_key=True, related_name="summary")
    trading = models.JSONField()  # rows of `rules.day.summary.Trading`
    fees = models.JSONField()  # rows of `rules.day.summary.FeesPaid`

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.closing_id)


class Turnover(models.Model):
    """A posting's rials by party and memo, so that no report reads every entry. All clients are one party."""

    posting = models.ForeignKey(Posting, models.PROTECT, related_name="turnover")
    party = models.CharField(max_length=20)
    code = models.CharField(max_length=40, blank=True)
    memo = models.CharField(max_length=30)
    debit = models.BigIntegerField()  # what the party loses
    credit = models.BigIntegerField()  # what it gains

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.party} {self.code} {self.memo}"


def _parties() -> list[tuple[str, object]]:
    return list(Entry.Party.choices)


def _memos() -> list[tuple[str, object]]:
    return list(Entry.Memo.choices)


class AccountCode(models.Model):
    """Where the journal books a kind of party's entries in the house's own chart of accounts."""

    party = models.CharField(_("party"), max_length=20, choices=_parties)
    memo = models.CharField(
        _("description"),
        max_length=30,
        choices=_memos,
        blank=True,
        help_text=_("Empty: all of this party's entries that have no row of their own."),
    )
    general_code = CodeField(_("general account's code"), max_length=20)
    general_title = NameField(_("general account's title"), max_length=100)
    subsidiary_code = CodeField(_("subsidiary account's code"), max_length=20)
    subsidiary_title = NameField(_("subsidiary account's title"), max_length=100)

    class Meta:
        ordering = ["general_code", "subsidiary_code"]
        verbose_name = _("account code")
        verbose_name_plural = _("account codes")
        constraints = [models.UniqueConstraint(fields=["party", "memo"], name="one_account_a_memo")]

    def __str__(self) -> str:
        return f"{display.code(self.subsidiary_code)} {self.subsidiary_title}"


class FeeVatRate(models.Model):
    """The VAT on fees posted from a day on. Before the first row there is none."""

    in_force_from = DayField(_("in force from"), unique=True)
    rate = RateField(_("rate"))

    class Meta:
        ordering = ["-in_force_from"]
        verbose_name = _("VAT rate on fees")
        verbose_name_plural = _("VAT rates on fees")

    def __str__(self) -> str:
        return f"{display.percent(self.rate)} ({display.day(self.in_force_from)})"


class Month(models.Model):
    """A calendar month that staff have proposed to close. Once it is closed, nothing is posted in it."""

    last_day = DayField(_("last day"), unique=True)
    closed_at = models.DateTimeField(_("closed at"), null=True)
    last_posting = models.BigIntegerField(null=True)  # the ledger's latest when the month was closed
    statements = models.ManyToManyField(Letter, related_name="fee_months")

    class Meta:
        ordering = ["-last_day"]
        verbose_name = _("month")
        verbose_name_plural = _("months")
        default_permissions = ("view",)

    def __str__(self) -> str:
        return display.month(self.last_day.year, self.last_day.month)

    def get_absolute_url(self) -> str:
        return reverse("admin:month", args=[self.last_day.year, self.last_day.month])

    @property
    def period(self) -> Period:
        return Period.month_of(self.last_day)

    @classmethod
    def last_closed(cls) -> "Month | None":
        return cls.objects.exclude(closed_at=None).first()

    @classmethod
    def open_day(cls, day: Day) -> Day:
        """This day or, if its month is closed, the first day of the first month that is not."""
        latest = cls.last_closed()
        return max(day, latest.last_day + timedelta(days=1)) if latest else day
