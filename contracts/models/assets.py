from django.core.exceptions import ValidationError
from django.db import models
from django.utils.translation import gettext_lazy as _

from contracts.models.products import Product
from tahvil.persian import display
from tahvil.persian.fields import CodeField, DayField, NameField
from tahvil.persian.text import fold


class Warehouse(models.Model):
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

    def clean(self) -> None:
        others = Deliverable.objects.filter(product_id=self.product_id).exclude(pk=self.pk)
        if fold(self.symbol) in map(fold, others.values_list("symbol", flat=True)):
            raise ValidationError(
                {"symbol": _("This symbol is already defined, perhaps in another spelling.")}
            )
        same = Deliverable.objects.filter(pk=self.pk, symbol=self.symbol, product_id=self.product_id)
        if self.pk and self.expiries.filter(frozen=True).exists() and not same.exists():
            raise ValidationError({"symbol": _("Notices rest on this symbol, so it cannot change.")})
