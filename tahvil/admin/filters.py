"""List filters by Jalali periods. Django's own date filters count Gregorian months."""

from datetime import time, timedelta
from typing import Any

from django.contrib import admin
from django.db import models
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from tahvil.persian import dates, display


def by_year(name: str) -> type[admin.SimpleListFilter]:
    """Filters a date or datetime field by Jalali year."""

    class ByYear(admin.SimpleListFilter):
        title = _("year")
        parameter_name = "jalali_year"

        def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
            span = model_admin.model.objects.aggregate(first=models.Min(name), last=models.Max(name))
            if span["first"] is None:
                return []
            years = range(dates.day_of(span["last"]).year, dates.day_of(span["first"]).year - 1, -1)
            return [(str(year), display.digits(year)) for year in years]

        def queryset(self, request: HttpRequest, queryset: Any) -> Any:
            if self.value() not in dict(self.lookup_choices):
                return queryset
            year = int(self.value() or 0)
            first: Any = dates.Day(year, 1, 1)
            after: Any = dates.month_range(year, 12)[1] + timedelta(days=1)
            if isinstance(queryset.model._meta.get_field(name), models.DateTimeField):
                first, after = dates.at(first, time()), dates.at(after, time())
            return queryset.filter(**{f"{name}__gte": first, f"{name}__lt": after})

    return ByYear
