import re

from django.core.exceptions import ValidationError
from django.db import models
from django.utils.translation import gettext_lazy as _

from contracts.models.products import Product
from tahvil.codes import CaselessCode
from tahvil.persian import display
from tahvil.persian.fields import CodeField, DayField, NameField
from tahvil.persian.text import fold, tidy


class Warehouse(CaselessCode):
    code = CodeField(_("code"), max_length=40, unique=True)
    name = NameField(_("name"), max_length=200)
    address = NameField(_("address"), max_length=400, blank=True)

    class Meta:
        ordering = ["id"]
        verbose_name = _("warehouse")
        verbose_name_plural = _("warehouses")

    def __str__(self) -> str:
        return self.name


class Deliverable(models.Model):
    """A certificate, fund unit or warehouse receipt that settles a contract."""

    FILE_KEY, FILE_SCOPE = "symbol", "product"

    product = models.ForeignKey(
        Product, models.PROTECT, related_name="deliverables", verbose_name=_("product")
    )
    symbol = CodeField(_("asset symbol"), max_length=40)
    name = NameField(_("name"), max_length=200)
    other_names = models.CharField(
        _("other names"),
        max_length=400,
        blank=True,
        default="",
        db_default="",
        help_text=_("Earlier or later tickers by which files name it, with commas between them."),
    )
    warehouse = models.ForeignKey(
        Warehouse,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="deliverables",
        verbose_name=_("warehouse"),
    )
    standing = models.BooleanField(
        _("standing"),
        default=False,
        help_text=_("Deliverable in a new expiry of this product, unless staff change it."),
    )
    valid_until = DayField(_("valid until"), null=True, blank=True)

    class Meta:
        ordering = ["product", "symbol"]
        verbose_name = _("deliverable")
        verbose_name_plural = _("deliverables")
        constraints = [models.UniqueConstraint(fields=["product", "symbol"], name="one_deliverable_a_symbol")]

    def __str__(self) -> str:
        return f"{self.name} ({display.code(self.symbol)})"

    def names(self) -> list[str]:
        """Its other names, one by one."""
        return [name for part in re.split("[,،]", self.other_names) if (name := tidy(part))]

    @classmethod
    def by_other_name(cls) -> dict[str, str]:
        """The symbol that each other name stands for."""
        return {name: asset.symbol for asset in cls.objects.exclude(other_names="") for name in asset.names()}

    def _check_names(self) -> None:
        """A name stands for one asset, though several products may deliver it."""
        others = Deliverable.objects.exclude(pk=self.pk)
        different = [other for other in others if fold(other.symbol) != fold(self.symbol)]
        renamed = {fold(name) for other in different for name in other.names()}
        taken = renamed | {fold(other.symbol) for other in different}
        message = _("“%(name)s” already names another asset.")
        if fold(self.symbol) in renamed:
            raise ValidationError({"symbol": message % {"name": self.symbol}})
        for name in self.names():
            if fold(name) in taken:
                raise ValidationError({"other_names": message % {"name": name}})

    def clean(self) -> None:
        self._check_names()
        others = Deliverable.objects.filter(product_id=self.product_id).exclude(pk=self.pk)
        if fold(self.symbol) in map(fold, others.values_list("symbol", flat=True)):
            raise ValidationError(
                {"symbol": _("This symbol is already defined, perhaps in another spelling.")}
            )
        same = Deliverable.objects.filter(pk=self.pk, symbol=self.symbol, product_id=self.product_id)
        if self.pk and self.expiries.filter(frozen=True).exists() and not same.exists():
            raise ValidationError({"symbol": _("Notices rest on this symbol, so it cannot change.")})
