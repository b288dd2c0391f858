from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from contracts import symbols
from contracts.holiday_table import beyond_the_table
from contracts.models.assets import Deliverable, Warehouse
from contracts.models.products import Product
from contracts.models.specs import Contract, SpecVersion
from contracts.models.tables import Holiday
from tahvil.message import Message, Refused, refuse_if
from tahvil.persian import display
from tahvil.persian.dates import FRIDAY, MONTHS, Day, day_of
from tahvil.persian.fields import CodeField, DayField, WholeField

_MOST_MONTHS_OFF = 6  # between a contract month and its last trading day
_LATEST_DEADLINE = timedelta(days=21)  # after the last trading day; Nowruz may come between


def closed_because(day: Day) -> Message | None:
    """Why the market does not trade on this day, if it does not."""
    if day.weekday() == FRIDAY:
        return Message("%(day)s is a Friday.", day=day)
    holiday = Holiday.objects.filter(day=day).first()
    name = holiday.name if holiday else beyond_the_table(day)
    return Message("%(day)s is a holiday: %(name)s.", day=day, name=name) if holiday or name else None


class Expiry(models.Model):
    """One contract month of a product."""

    code = models.CharField(_("code"), max_length=70, unique=True, editable=False)
    product = models.ForeignKey(Product, models.PROTECT, related_name="expiries", verbose_name=_("product"))
    year = WholeField(_("year"), validators=[MinValueValidator(1380), MaxValueValidator(1479)])
    month = models.IntegerField(_("contract month"), choices=list(enumerate(MONTHS, 1)))
    first_trading_day = DayField(_("first trading day"), null=True, blank=True)
    last_trading_day = DayField(_("last trading day"))
    deliverables = models.ManyToManyField(
        Deliverable, related_name="expiries", verbose_name=_("deliverables"), blank=True
    )
    warehouses = models.ManyToManyField(
        Warehouse,
        related_name="expiries",
        verbose_name=_("warehouses"),
        blank=True,
        help_text=_("Where it is delivered, besides the deliverables' own warehouses."),
    )
    asset_due = models.DateTimeField(
        _("asset due"), null=True, blank=True, help_text=_("Empty: as the spec says.")
    )
    cash_due = models.DateTimeField(
        _("cash due"), null=True, blank=True, help_text=_("Empty: as the spec says.")
    )
    announcement_number = CodeField(
        _("number of the delivery announcement"),
        max_length=60,
        blank=True,
        help_text=_("Notices cite it. Publishing the announcement fills it in."),
    )
    frozen = models.BooleanField(_("frozen"), default=False, editable=False)  # notices rest on it
    # Only the demo sets this: the clock binds no one, so that a visitor can walk it on any date.
    practice = models.BooleanField(_("for practice"), default=False, editable=False)
    # Set only once the specs no longer tell what the month was listed with; see `contract`.
    kept_contract = models.JSONField(null=True, editable=False)
    symbol_day = models.SmallIntegerField(null=True, editable=False)  # set when the last day moves
    # Only `replay` sets this, so that a random assignment comes out the same each time.
    seed = models.TextField(null=True, editable=False)  # noqa: DJ001

    class Meta:
        ordering = ["-last_trading_day", "product"]
        verbose_name = _("expiry")
        verbose_name_plural = _("contract months")

    def __str__(self) -> str:
        return gettext("%(product)s, %(month)s") % {"product": self.product, "month": self.month_name}

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.code = self.own_code()
        super().save(*args, **kwargs)

    def own_code(self) -> str:
        day = f"-{self.day_in_symbol:02}" if self.day_in_symbol else ""
        return f"{self.month_code}{day}"

    @property
    def month_code(self) -> str:
        """Its code without the day that some products' symbols carry."""
        return f"{self.product.code}-{self.year}-{self.month:02}"

    @classmethod
    def by_name(cls) -> dict[str, "Expiry"]:
        """Each under the name that folders use: its `month_code`, or its code if that month has several."""
        listed = list(cls.objects.select_related("product"))
        months = Counter(one.month_code for one in listed)
        return {one.month_code if months[one.month_code] == 1 else one.code: one for one in listed}

    @property
    def day_in_symbol(self) -> int:
        """The day that its symbols carry, or 0."""
        return (self.symbol_day or self.last_trading_day.day) if self.product.day_in_symbol else 0

    @property
    def month_name(self) -> str:
        return display.month(self.year, self.month)

    @property
    def spec(self) -> SpecVersion:
        return self.spec_on(self.last_trading_day)

    def spec_on(self, day: Day) -> SpecVersion:
        """The version in force on a day, with the `contract` that this month was listed with."""
        spec = self.product.spec_on(day)
        if not self.kept_contract and spec.in_force_from <= self._listing_day <= day:
            return spec
        return spec.with_contract(self.contract)

    @property
    def _listing_day(self) -> Day:
        return self.first_trading_day or self.last_trading_day

    @property
    def contract(self) -> Contract:
        """The size, strike scale and certificates per unit of its first trading day, or else of its last."""
        if self.kept_contract:
            return Contract(**self.kept_contract)
        earliest = self.product.specs.filter(active=True).order_by("in_force_from").first()
        day = max(self._listing_day, earliest.in_force_from) if earliest else self._listing_day
        return self.product.spec_on(day).contract

    @property
    def future(self) -> "Expiry | None":
        """For an option on a future: that future's month, once it is listed."""
        if not self.product.future_id:
            return None
        return Expiry.objects.filter(product=self.product.future_id, year=self.year, month=self.month).first()

    def misfits(self) -> Iterator[Message]:
        """Why it does not fit its future, or the options on it."""
        future = self.future
        options = Expiry.objects.filter(product__future=self.product_id, year=self.year, month=self.month)
        for option, under in [(self, future)] if future else [(option, self) for option in options]:
            if option.last_trading_day > under.last_trading_day:
                yield Message(
                    "The options would end on %(day)s, after their future, which ends on %(last)s.",
                    day=option.last_trading_day,
                    last=under.last_trading_day,
                )
            if option.contract.size != under.contract.size:
                yield Message(
                    "The options' size is %(size)s, but their future's is %(other)s. "
                    "Give their spec the future's size.",
                    size=option.contract.size,
                    other=under.contract.size,
                )

    def far_from_its_month(self, last_day: Day) -> Message | None:
        """Why this day cannot be its last: it is so far off that a year must be wrong."""
        if abs((last_day.year - self.year) * 12 + last_day.month - self.month) <= _MOST_MONTHS_OFF:
            return None
        return Message("%(day)s is far from the contract month. Check both years.", day=last_day)

    def _deadline_problem(self, due: datetime) -> Message | None:
        first, last = self.last_trading_day, self.last_trading_day + _LATEST_DEADLINE
        if not first <= day_of(due) <= last:
            return Message(
                "A deadline of this month must fall from its last trading day, %(first)s, to %(last)s.",
                first=first,
                last=last,
            )
        return closed_because(day_of(due))

    def launched(self, also: Iterable[str] = ()) -> list["Series"]:
        """The series that trade from the first day. `also` names any that did, but were since listed anew."""
        if not (first := self.first_trading_day):
            return list(self.series.all())
        later = models.Q(listed_on__gt=first) & ~models.Q(symbol__in=also)
        return list(self.series.exclude(later).exclude(delisted_on__lte=first))

    def symbol(self, right: str = "", strike: int = 0, spec: SpecVersion | None = None) -> str:
        """The symbol of this month's future, or of one of its options."""
        digits = strike // ((spec or self.spec).strike_scale or 1) if right else 0
        return str(
            symbols.Symbol(self.product.prefix, self.year, self.month, right, digits, self.day_in_symbol)
        )

    def clean(self) -> None:
        if not (self.product_id and self.year and self.month and self.last_trading_day):
            return
        stored = Expiry.objects.filter(pk=self.pk).first()
        if stored and stored.frozen:
            raise ValidationError(_("Notices rest on this expiry, so it cannot change."))
        if stored and stored.last_trading_day != self.last_trading_day:
            moving = _("A second person must approve a new last trading day. Change it on the expiry's page.")
            raise ValidationError({"last_trading_day": moving})
        if stored and stored.code != self.own_code() and self.series.exists():
            raise ValidationError(_("This expiry has series, so its product and month cannot change."))
        if Expiry.objects.filter(code=self.own_code()).exclude(pk=self.pk).exists():
            raise ValidationError(_("This contract month is already listed."))
        errors = {}
        for name in ("first_trading_day", "last_trading_day"):
            day = getattr(self, name)
            if day and day != getattr(stored, name, None) and (reason := closed_because(day)):
                errors[name] = display.say(reason)
        is_new = not stored or stored.code != self.own_code()
        if is_new and (far := self.far_from_its_month(self.last_trading_day)):
            errors["last_trading_day"] = display.say(far)
        for name in ("asset_due", "cash_due"):
            due = getattr(self, name)
            if due and due != getattr(stored, name, None) and (reason := self._deadline_problem(due)):
                errors[name] = display.say(reason)
        if self.first_trading_day and self.first_trading_day > self.last_trading_day:
            errors["first_trading_day"] = gettext("The first trading day is after the last.")
        try:
            self.product.spec_on(self.last_trading_day)
            refuse_if(self.misfits())
        except Refused as refusal:
            errors["last_trading_day"] = display.say(refusal.problems[0])
        if errors:
            raise ValidationError(errors)


class Series(models.Model):
    """One symbol: a call or put at one strike, or the month's future."""

    expiry = models.ForeignKey(Expiry, models.PROTECT, related_name="series", verbose_name=_("expiry"))
    symbol = models.CharField(_("symbol"), max_length=40, unique=True, editable=False)
    right = models.CharField(
        _("right"), max_length=1, blank=True, choices=[(symbols.CALL, _("Call")), (symbols.PUT, _("Put"))]
    )
    strike = WholeField(_("strike"), null=True, blank=True)
    listed_on = DayField(_("listed on"), null=True, blank=True)
    delisted_on = DayField(_("delisted on"), null=True, editable=False)

    class Meta:
        ordering = ["expiry", "right", "strike"]
        verbose_name = _("series")
        verbose_name_plural = _("contract series")

    def __str__(self) -> str:
        return self.symbol

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.symbol = self.symbol or self.expiry.symbol(self.right, self.strike or 0)
        super().save(*args, **kwargs)

    @property
    def description(self) -> str:
        """In Persian, as announcements and the board print it."""
        expiry = self.expiry
        month = f"{MONTHS[expiry.month - 1]} {display.persian_digits(str(expiry.year))}"
        if not self.right:
            return f"قرارداد آتی {expiry.product.name} تحویل {month}"
        strike = display.persian_digits(f"{self.strike:,}").replace(",", "٬")
        right = "خرید" if self.right == symbols.CALL else "فروش"
        return f"اختیار {right} {expiry.product.name} سررسید {month} با قیمت اعمال {strike} ریال"

    @property
    def name(self) -> str:
        """Its description in the active language."""
        if display.is_persian():
            return self.description
        return (
            f"{self.expiry}, {self.get_right_display().lower()} at {self.strike:,} rials"
            if self.right
            else str(self.expiry)
        )

    def _check_listing_day(self) -> None:
        day, expiry = self.listed_on, self.expiry
        if not day or Series.objects.filter(pk=self.pk, listed_on=day).exists():
            return
        problem = closed_because(day)
        if day > expiry.last_trading_day:
            problem = Message(
                "%(day)s is after the last trading day, %(last)s.", day=day, last=expiry.last_trading_day
            )
        elif day < (first := expiry.first_trading_day or day):
            problem = Message(
                "%(day)s is before the month's first trading day, %(first)s.", day=day, first=first
            )
        if problem:
            raise ValidationError({"listed_on": display.say(problem)})

    def clean(self) -> None:
        if not self.expiry_id:
            return
        expiry = self.expiry
        if expiry.product.is_option != bool(self.right) or bool(self.right) != bool(self.strike):
            raise ValidationError(_("An option needs a right and a strike; a future has neither."))
        self._check_listing_day()
        symbol = expiry.symbol(self.right, self.strike or 0)
        if self.pk:
            if not Series.objects.filter(
                pk=self.pk, expiry=expiry, right=self.right, strike=self.strike
            ).exists():
                raise ValidationError(
                    _("A listed series cannot become another. Delist it, and list a new one.")
                )
            return
        if expiry.frozen:
            raise ValidationError(_("Notices rest on this expiry, so it cannot change."))
        if self.strike and self.strike % (interval := expiry.spec.strike_interval or 1):
            off = Message(
                "%(strike)s is not a multiple of the strike interval, %(interval)s.",
                strike=self.strike,
                interval=interval,
            )
            raise ValidationError({"strike": display.say(off)})
        if Series.objects.filter(symbol=symbol).exists():
            raise ValidationError(display.say(Message("%(symbol)s is already listed.", symbol=symbol)))
