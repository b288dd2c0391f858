from copy import copy
from datetime import datetime, time, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from django.core.exceptions import ValidationError
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from contracts.models.products import Product
from tahvil.persian import display
from tahvil.persian.dates import THURSDAY, Day, at
from tahvil.persian.fields import ClockField, DayField, NameField, RateField, WholeField

_EMPTY: dict[str, Any] = {"null": True, "blank": True}
_TRADING_FEES = {  # by payee, the rates that it is paid on a trade's value
    "broker": ["trading_fee_broker"],
    "exchange": ["trading_fee_exchange"],
    "regulator": ["trading_fee_regulator"],
}
_TOTALS = {
    "trading_fee_total": tuple(name for names in _TRADING_FEES.values() for name in names),
    "delivery_fee_total": ("delivery_fee_broker", "delivery_fee_exchange"),
}


class Contract(NamedTuple):
    """What one contract is. A month keeps these from its listing, whatever later versions say."""

    size: int
    strike_scale: int | None
    certificates_per_unit: int


class SpecVersion(models.Model):
    """A product's figures from one day on. A draft until a second person puts it in force."""

    class HolderDefault(models.TextChoices):
        LAPSE = "lapse", _("The option lapses")
        CASH = "cash", _("Cash settlement")

    class Vat(models.TextChoices):
        NOBODY = "nobody", _("Nobody")
        SELLER = "seller", _("The seller")
        BOTH = "both", _("Both sides")

    class FinalPrice(models.TextChoices):
        SETTLEMENT = "settlement", _("The last trading day's settlement price")
        SPOT = "spot", _("The deliverables' weighted close")
        DOLLARS = "dollars", _("A dollar price a tonne, times the dollar's rate")

    class Assignment(models.TextChoices):
        TIME = "time", _("Time priority")
        PRO_RATA = "pro_rata", _("Pro rata to short positions")
        RANDOM = "random", _("At random")

    class Exercise(models.TextChoices):
        REQUEST = "request", _("On request")
        AUTOMATIC = "automatic", _("Automatic, unless the holder asks otherwise")

    STATE = ("id", "active", "frozen", "assumed")  # every other field is a figure

    product = models.ForeignKey(Product, models.PROTECT, related_name="specs", verbose_name=_("product"))
    in_force_from = DayField(_("in force from"))
    active = models.BooleanField(_("approved"), default=False, editable=False)
    frozen = models.BooleanField(_("frozen"), default=False, editable=False)  # notices rest on it
    assumed = models.JSONField(_("assumed figures"), default=list, editable=False)  # field names

    underlying = NameField(_("underlying"), max_length=200)
    standard = NameField(_("delivery standard"), max_length=200, blank=True)
    size = WholeField(_("contract size"), default=1)
    unit = NameField(_("unit of the size"), max_length=60)
    unit_note = NameField(_("one unit equals"), max_length=60, blank=True)
    certificates_per_unit = WholeField(_("certificates per unit"), default=1)
    contract_months = NameField(_("contract months"), max_length=200, blank=True)
    trading_period = NameField(
        _("trading period"), max_length=300, blank=True, help_text=_("Empty: as each launch announces it.")
    )
    strike_scale = WholeField(
        _("strike scale"), help_text=_("A symbol's digits times this is its strike."), **_EMPTY
    )
    strike_interval = WholeField(_("strike interval"), **_EMPTY)
    strikes_each_side = WholeField(_("strikes on each side at launch"), default=2)
    tick = WholeField(_("tick"), default=1)

    margin_a = RateField(_("margin A"))
    margin_b = RateField(_("margin B"), **_EMPTY)
    margin_c = WholeField(_("margin C"))
    minimum_margin = RateField(_("minimum margin, as a share of required"))
    required_at_least_initial = models.BooleanField(
        _("required margin is never below initial"), default=False
    )
    margin_delay_days = WholeField(_("business days before a new margin applies"), default=0)
    settlement_volume = RateField(_("share of the day's volume that sets the close"), default=Decimal(1))
    final_price_source = NameField(_("source of the final dollar price"), max_length=200, blank=True)
    final_rate_source = NameField(_("source of the dollar's rate"), max_length=200, blank=True)
    final_price_at = ClockField(
        _("the final price is read at"), help_text=_("Empty: the session's end."), **_EMPTY
    )

    opens = ClockField(_("session opens"))
    closes = ClockField(_("session closes"))
    thursday_closes = ClockField(_("session closes on Thursday"))
    last_session_ends = ClockField(_("last session ends"))
    opening_minutes = WholeField(_("minutes of the opening period"))
    underlying_market = NameField(_("where the underlying trades"), max_length=200, blank=True)
    underlying_days = NameField(_("days the underlying trades"), max_length=100, blank=True)
    underlying_opens = ClockField(_("the underlying opens"), **_EMPTY)
    underlying_closes = ClockField(_("the underlying closes"), **_EMPTY)

    request_minutes = WholeField(_("requests due, minutes after the last session"))
    vault_due = ClockField(_("asset due at the vault"), **_EMPTY)
    asset_due = ClockField(_("asset due in the market"), help_text=_("Empty: the session's end."), **_EMPTY)
    writer_cash_minutes = WholeField(_("writers' cash due, minutes after the last session"), default=0)
    holder_cash_minutes = WholeField(_("holders' cash due, minutes after the last session"), default=0)
    clients_told_by = ClockField(
        _("brokers tell clients by"),
        help_text=_("On the next business day. Empty: before the underlying opens."),
        **_EMPTY,
    )
    second_deadline = ClockField(
        _("second deadline"), help_text=_("On the next business day. Empty: the session's end."), **_EMPTY
    )
    second_deadline_skips_thursday = models.BooleanField(
        _("the second deadline skips Thursday"), default=False
    )
    warehouse_notice_days = WholeField(_("calendar days' notice of the warehouses"), default=0)

    trading_fee_broker = RateField(_("trading fee: broker"))
    trading_fee_exchange = RateField(_("trading fee: exchange"))
    trading_fee_regulator = RateField(_("trading fee: regulator"), default=Decimal(0))
    trading_fee_total = RateField(
        _("trading fee: total"), help_text=_("Optional: checks the parts."), **_EMPTY
    )
    delivery_fee_broker = RateField(_("delivery fee: broker"))
    delivery_fee_exchange = RateField(_("delivery fee: exchange"))
    delivery_fee_total = RateField(
        _("delivery fee: total"), help_text=_("Optional: checks the parts."), **_EMPTY
    )

    damages = RateField(_("damages"))
    holder_default = models.CharField(
        _("when the holder defaults"), max_length=5, choices=HolderDefault, default=HolderDefault.LAPSE
    )
    same_broker = models.BooleanField(_("the asset must be with the derivatives broker"), default=False)
    minimum_delivery = WholeField(_("minimum delivery, in contracts"), default=0)
    vat_registration = models.CharField(
        _("must be registered for VAT"), max_length=6, choices=Vat, default=Vat.NOBODY
    )
    delivery_place = NameField(
        _("place of delivery"),
        max_length=300,
        blank=True,
        help_text=_("Empty: as the exchange announces it."),
    )
    other_terms = NameField(_("other terms"), max_length=1000, blank=True)

    position_limit = WholeField(_("position limit per symbol"), help_text=_("Empty: none."), **_EMPTY)
    market_maker_limit = WholeField(_("market maker's limit"), **_EMPTY)
    market_maker_share = RateField(_("share of open interest a market maker may be allowed"), **_EMPTY)
    largest_order = WholeField(_("largest order"))
    price_band = RateField(_("daily price band"), help_text=_("Empty: none."), **_EMPTY)

    # A new figure goes below here, so that older forms and pending proposals may lack it.
    # Each default is the rule that a version followed before it had the figure.
    margin_call_minutes = WholeField(
        _("a margin call is due, minutes after the next session opens"), default=60
    )
    auction_at = ClockField(
        _("the first day's auction"), help_text=_("Empty: when the opening period ends."), **_EMPTY
    )
    final_price = models.CharField(
        _("final price"), max_length=10, choices=FinalPrice, default=FinalPrice.DOLLARS
    )
    price_difference = models.BooleanField(_("a defaulter also pays the price difference"), default=False)
    charges_vat = models.BooleanField(_("the buyer pays VAT on delivery"), default=True)
    assignment = models.CharField(_("assignment"), max_length=8, choices=Assignment, default=Assignment.TIME)
    exercise = models.CharField(_("exercise"), max_length=9, choices=Exercise, default=Exercise.REQUEST)
    exercise_threshold = WholeField(_("threshold of automatic exercise"), default=1)
    price_stands_days = WholeField(_("business days for which a traded price stands"), default=2)
    # Names of figures copied from another product, which staff have yet to look at.
    unreviewed = models.JSONField(default=list, editable=False)

    _of_a_month = False  # a copy that carries one month's contract in place of its own

    class Meta:
        ordering = ["product", "-in_force_from", "-id"]
        verbose_name = _("spec version")
        verbose_name_plural = _("spec versions")

    def __str__(self) -> str:
        return gettext("%(product)s, from %(day)s") % {
            "product": self.product,
            "day": display.day(self.in_force_from),
        }

    def save(self, *args: Any, **kwargs: Any) -> None:
        if self._of_a_month and not kwargs.get("update_fields"):
            raise ValueError("This copy has one month's size. Load the version itself to change it.")
        super().save(*args, **kwargs)

    def get_absolute_url(self) -> str:
        return reverse("admin:contracts_specversion_change", args=[self.pk])

    @classmethod
    def figure_names(cls) -> list[str]:
        return [field.name for field in cls._meta.fields if field.editable and field.name not in cls.STATE]

    def figures(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.figure_names()}

    @property
    def contract(self) -> Contract:
        return Contract._make(getattr(self, name) for name in Contract._fields)

    def with_contract(self, contract: Contract) -> "SpecVersion":
        """This version as it applies to a month that was listed with `contract`."""
        if contract == self.contract:
            return self
        applied = copy(self)
        vars(applied).update(contract._asdict(), _of_a_month=True)
        return applied

    @property
    def trading_fee_rates(self) -> tuple[Decimal, ...]:
        """The whole rate that the broker, the exchange and the regulator are each paid on a trade."""
        return tuple(
            sum((getattr(self, name) for name in names), Decimal(0)) for names in _TRADING_FEES.values()
        )

    @property
    def uses_spot(self) -> bool:
        """Whether a future's delivery needs its deliverables' closes."""
        return self.price_difference or self.final_price == self.FinalPrice.SPOT

    def closes_on(self, day: Day) -> time:
        return self.thursday_closes if day.weekday() == THURSDAY else self.closes

    def auction_on(self, day: Day) -> datetime:
        """When a first day's opening period ends, which for a future is its auction."""
        if self.auction_at and not self.product.is_option:
            return at(day, self.auction_at)
        return at(day, self.opens) + timedelta(minutes=self.opening_minutes)

    def clean(self) -> None:
        errors: dict[str, Any] = {}
        for total, names in _TOTALS.items():
            typed, parts = getattr(self, total), [getattr(self, name) for name in names]
            if typed is not None and None not in parts and typed != sum(parts):
                errors[total] = gettext("The parts add up to %(sum)s, not to this total.") % {
                    "sum": display.number(sum(parts))
                }
        needed = ["size", "certificates_per_unit", "tick", "margin_c", "settlement_volume"]
        if self.product_id and self.product.is_option:
            needed += ["strike_scale", "strike_interval", "margin_b", "exercise_threshold"]
        errors |= {
            name: gettext("This must be more than zero.") for name in needed if not getattr(self, name)
        }
        if self.strike_scale and self.strike_interval and self.strike_interval % self.strike_scale:
            errors["strike_interval"] = gettext(
                "A symbol could not show such strikes: use a multiple of the scale."
            )
        for name in ("closes", "thursday_closes", "last_session_ends"):
            if self.opens and getattr(self, name) and getattr(self, name) <= self.opens:
                errors[name] = gettext("The session must close after it opens.")
        if self.auction_at and self.opens and self.closes and not self.opens < self.auction_at < self.closes:
            errors["auction_at"] = gettext("The auction must fall within the session.")
        if errors:
            raise ValidationError(errors)
