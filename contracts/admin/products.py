from typing import Any

from django.contrib import admin
from django.http import HttpRequest

from contracts.models import Deliverable, Product, Warehouse
from tahvil.admin.base import BaseAdmin


@admin.register(Product)
class ProductAdmin(BaseAdmin):
    list_display = ["__str__", "code", "kind", "prefix", "asset"]
    list_filter = ["kind"]
    search_fields = ["code", "name", "name_en", "prefix"]
    import_keys = ["code"]
    import_export_change_list_template = "admin/contracts/specversion/change_list.html"


@admin.register(Warehouse)
class WarehouseAdmin(BaseAdmin):
    list_display = ["name", "code", "address"]
    search_fields = ["code", "name", "address"]
    import_keys = ["code"]


@admin.register(Deliverable)
class DeliverableAdmin(BaseAdmin):
    list_display = ["name", "symbol", "product", "warehouse", "standing", "valid_until"]
    list_filter = ["product", "warehouse", "standing"]
    list_select_related = ["product", "warehouse"]
    search_fields = ["symbol", "name"]
    import_keys = ["product", "symbol"]

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return super().has_delete_permission(request, obj) and not (obj and obj.expiries.exists())
