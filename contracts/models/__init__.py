from contracts.models.announcements import Announcement, Wording
from contracts.models.assets import Deliverable, Warehouse
from contracts.models.listing import Expiry, Series
from contracts.models.margins import AdditionalMargin
from contracts.models.products import Product
from contracts.models.specs import SpecVersion
from contracts.models.tables import Holiday, Seeded, VatRate

__all__ = [
    "AdditionalMargin",
    "Announcement",
    "Deliverable",
    "Expiry",
    "Holiday",
    "Product",
    "Seeded",
    "Series",
    "SpecVersion",
    "VatRate",
    "Warehouse",
    "Wording",
]
