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
    brokers, warehouses = (
        list(rows.values_list("code", "name")) for rows in (Broker.objects, Warehouse.objects)
    )
    of_brokers = (Entry.Party.BROKER, Entry.Party.COLLATERAL, Entry.Party.SHARE)
    kinds = {**dict.fromkeys(of_brokers, brokers), Entry.Party.WAREHOUSE: warehouses}
    return {(party.value, code): name for party, rows in kinds.items() for code, name in rows}


DAY = Column("day", _("Date"), Shape.DAY)
SYMBOL = Column("symbol", _("Symbol"), Shape.CODE)
PRODUCT = Column("product", _("Product"), names=products)
EXPIRY = Column("expiry", _("Expiry"), names=_expiries)
