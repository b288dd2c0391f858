"""List filters by Jalali periods. Django's own date filters count Gregorian months."""

from collections.abc import Iterator
from datetime import time, timedelta
from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.admin.utils import get_fields_from_path
from django.db import models
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from tahvil.persian import dates, display
from tahvil.persian.forms import DayField, FigureInput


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
            if isinstance(get_fields_from_path(queryset.model, name)[-1], models.DateTimeField):
                first, after = dates.at(first, time()), dates.at(after, time())
            return queryset.filter(**{f"{name}__gte": first, f"{name}__lt": after})

    return ByYear


class _Span(forms.Form):
    since = DayField(
        label=_("From the day"), required=False, widget=FigureInput({"placeholder": "1403/01/01"})
    )
    until = DayField(label=_("To the day"), required=False, widget=FigureInput({"placeholder": "1403/12/30"}))


def by_days(path: str) -> type[admin.ListFilter]:
    """Filters a date or datetime field, which may be a related row's, to a span of days with both ends in."""

    class ByDays(admin.ListFilter):
        title = _("date")
        template = "admin/date_filter.html"

        def __init__(self, request: HttpRequest, params: Any, model: Any, model_admin: Any) -> None:
            super().__init__(request, params, model, model_admin)
            self.form = _Span({name: params.pop(name)[-1] for name in _Span.base_fields if name in params})
            self.form.is_valid()
            self.span = {name: dates.day_of(day) for name, day in self.form.cleaned_data.items() if day}

        def has_output(self) -> bool:
            return True

        def expected_parameters(self) -> list[Any]:
            return list(_Span.base_fields)

        def choices(self, changelist: Any) -> Iterator[Any]:
            ends = (display.day(self.span[name]) if name in self.span else "…" for name in _Span.base_fields)
            yield {
                "selected": bool(self.span),
                "display": " – ".join(ends),
                "form": self.form,
                "others": [pair for pair in changelist.params.items() if pair[0] not in _Span.base_fields],
            }

        def queryset(self, request: HttpRequest, queryset: Any) -> Any:
            if self.form.errors:
                return queryset.none()
            instants = isinstance(get_fields_from_path(queryset.model, path)[-1], models.DateTimeField)
            for name, test, days in (("since", "gte", 0), ("until", "lt", 1)):
                if name in self.span:
                    edge = self.span[name] + timedelta(days=days)
                    queryset = queryset.filter(
                        **{f"{path}__{test}": dates.at(edge, time()) if instants else edge}
                    )
            return queryset

    return ByDays
