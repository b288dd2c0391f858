from contracts.models.announcements import Announcement, Wording
from contracts.models.assets import Deliverable, Warehouse
from contracts.models.listing import Expiry, Series
from contracts.models.margins import AdditionalMargin
from contracts.models.products import Product
from contracts.models.specs import SpecVersion
from contracts.models.tables import Holiday, Seeded, VatRate
from contracts.models.valuation import InterestRate, Volatility

__all__ = [
    "AdditionalMargin",
    "Announcement",
    "Deliverable",
    "Expiry",
    "Holiday",
    "InterestRate",
    "Product",
    "Seeded",
    "Series",
    "SpecVersion",
    "VatRate",
    "Volatility",
    "Warehouse",
    "Wording",
]
