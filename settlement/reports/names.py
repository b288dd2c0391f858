"""What people read in place of the codes in reports."""

from django.utils.translation import gettext_lazy as _

from contracts.models import Expiry, Product, Warehouse
from settlement.models import Broker, Entry
from settlement.reports.table import Column, Shape


def products() -> dict[str, Product]:
    return {product.code: product for product in Product.objects.all()}


def _expiries() -> dict[str, Expiry]:
    return {expiry.code: expiry for expiry in Expiry.objects.select_related("product")}


def party_names() -> dict[tuple[str, str], str]:
    """Name each broker and warehouse, by its kind of party and its code."""
    of_brokers = (Entry.Party.BROKER.value, Entry.Party.COLLATERAL.value, Entry.Party.SHARE.value)
    kinds = (*((one, Broker.objects) for one in of_brokers), (Entry.Party.WAREHOUSE.value, Warehouse.objects))
    return {(party, code): name for party, rows in kinds for code, name in rows.values_list("code", "name")}


DAY = Column("day", _("Date"), Shape.DAY)
SYMBOL = Column("symbol", _("Symbol"), Shape.CODE)
PRODUCT = Column("product", _("Product"), names=products)
EXPIRY = Column("expiry", _("Expiry"), names=_expiries)
