from django.contrib import admin
from django.forms import BaseFormSet, ModelForm
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from contracts.admin.announcements import warn_of_outdated
from contracts.models import Holiday, VatRate
from tahvil.admin.base import BaseAdmin
from tahvil.admin.filters import by_year
from tahvil.persian import display


@admin.register(Holiday)
class HolidayAdmin(BaseAdmin):
    list_display = ["day", "weekday", "name"]
    list_filter = [by_year("day")]
    search_fields = ["name"]
    import_keys = ["day"]

    @admin.display(description=_("weekday"))
    def weekday(self, holiday: Holiday) -> str:
        return display.weekday(holiday.day)

    def save_related(
        self, request: HttpRequest, form: ModelForm, formsets: list[BaseFormSet], change: bool
    ) -> None:
        super().save_related(request, form, formsets, change)
        warn_of_outdated(request)


@admin.register(VatRate)
class VatRateAdmin(BaseAdmin):
    list_display = ["in_force_from", "rate", "assumed"]
    import_keys = ["in_force_from"]
