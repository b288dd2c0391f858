from django.contrib import admin

from contracts.models import InterestRate, Volatility
from tahvil.admin.base import BaseAdmin
from tahvil.admin.filters import by_year


@admin.register(InterestRate)
class InterestRateAdmin(BaseAdmin):
    menu = "tables"
    list_display = ["in_force_from", "rate"]
    list_filter = [by_year("in_force_from")]
    import_keys = ["in_force_from"]


@admin.register(Volatility)
class VolatilityAdmin(BaseAdmin):
    menu = "tables"
    list_display = ["in_force_from", "product", "volatility"]
    list_filter = ["product", by_year("in_force_from")]
    list_select_related = ["product"]
    import_keys = ["product", "in_force_from"]
