from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from contracts.models import Expiry, Series
from tahvil.admin.base import BaseAdmin
from tahvil.admin.filters import by_year


class ExpiryForm(forms.ModelForm):
    def clean(self) -> Any:
        product = self.cleaned_data.get("product")
        if product and any(asset.product != product for asset in self.cleaned_data.get("deliverables", [])):
            self.add_error("deliverables", _("Choose only this product's deliverables."))
        return super().clean()


@admin.register(Expiry)
class ExpiryAdmin(BaseAdmin):
    form = ExpiryForm
    list_display = ["__str__", "first_trading_day", "last_trading_day", "announcement_number", "frozen"]
    list_filter = ["product", by_year("last_trading_day")]
    list_select_related = ["product"]
    search_fields = ["code", "product__name", "series__symbol"]
    import_keys = ["product", "year", "month"]
    file_fields = [
        *import_keys,
        "first_trading_day",
        "last_trading_day",
        "deliverables",
        "asset_due",
        "cash_due",
    ]

    def formfield_for_manytomany(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        return db_field.formfield(widget=forms.CheckboxSelectMultiple)

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return super().has_change_permission(request, obj) and not (obj and obj.frozen)


@admin.register(Series)
class SeriesAdmin(BaseAdmin):
    list_display = ["symbol", "expiry", "right", "strike", "listed_on", "delisted_on"]
    list_filter = ["expiry__product", "right"]
    list_select_related = ["expiry__product"]
    search_fields = ["symbol"]
    import_keys = ["expiry", "right", "strike"]
    file_fields = [*import_keys, "listed_on"]
