from typing import TYPE_CHECKING

from django.core.exceptions import ValidationError
from django.core.validators import RegexValidator
from django.db import models
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from tahvil.codes import CaselessCode
from tahvil.message import Message, Refused
from tahvil.persian.dates import Day
from tahvil.persian.display import is_persian
from tahvil.persian.fields import CodeField, NameField

if TYPE_CHECKING:
    from contracts.models.specs import SpecVersion


class Product(CaselessCode):
    class Kind(models.TextChoices):
        OPTION = "option", _("Option")
        FUTURE = "future", _("Future")

    class Asset(models.TextChoices):
        CERTIFICATE = "certificate", _("Deposit certificates")
        FUND_UNIT = "fund_unit", _("Fund units")
        RECEIPT = "receipt", _("Kilograms on a warehouse receipt")
        FUTURE = "future", _("A position in a future")

    code = models.SlugField(_("code"), unique=True, help_text=_("How files name it, such as coin-option."))
    kind = models.CharField(_("kind"), max_length=10, choices=Kind)
    name = NameField(
        _("commodity"),
        max_length=100,
        help_text=_("In Persian, as it follows the word “option” or “future”."),
    )
    name_en = models.CharField(_("commodity in English"), max_length=100, blank=True)
    prefix = CodeField(
        _("symbol prefix"),
        max_length=8,
        validators=[RegexValidator("^[A-Z]+$", _("Use Latin capital letters."))],
    )
    day_in_symbol = models.BooleanField(_("the expiry day follows the prefix"), default=False)
    asset = models.CharField(_("delivered as"), max_length=12, choices=Asset)
    future = models.ForeignKey(
        "self",
        models.PROTECT,
        null=True,
        blank=True,
        related_name="options",
        verbose_name=_("underlying future"),
        limit_choices_to={"kind": Kind.FUTURE},
        help_text=_("Only for an option on a future: exercise opens a position in its same month."),
    )

    class Meta:
        ordering = ["id"]
        verbose_name = _("product")
        verbose_name_plural = _("products")
        constraints = [models.UniqueConstraint(fields=["prefix", "kind"], name="one_product_a_prefix")]

    def __str__(self) -> str:
        pattern = gettext("%(commodity)s option") if self.is_option else gettext("%(commodity)s future")
        return pattern % {"commodity": self.name if is_persian() else self.name_en or self.name}

    @property
    def is_option(self) -> bool:
        return self.kind == self.Kind.OPTION

    @property
    def is_on_future(self) -> bool:
        return self.future_id is not None

    def spec_on(self, day: Day) -> "SpecVersion":
        """Of two versions from the same day, the later one corrects the earlier."""
        begun = self.specs.filter(active=True, in_force_from__lte=day)
        if not (found := begun.order_by("-in_force_from", "-id").first()):
            raise Refused(
                Message("No spec of %(product)s is in force on %(day)s.", product=self.code, day=day)
            )
        return found

    def clean(self) -> None:
        if self.is_on_future != (self.asset == self.Asset.FUTURE) or (
            self.is_on_future and not self.is_option
        ):
            raise ValidationError(
                _("Only an option can be delivered as a position in a future, and it must name that future.")
            )
        names = ("code", "kind", "prefix", "day_in_symbol", "asset", "future_id")
        fixed = {name: getattr(self, name) for name in names}
        if self.pk and self.expiries.exists() and not Product.objects.filter(pk=self.pk, **fixed).exists():
            raise ValidationError(_("This product has expiries, so only its names can change."))
