"""Model fields whose forms use the strict Persian parsers."""

from typing import Any

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django_jalali.db.models import jDateField

from tahvil.persian import forms
from tahvil.persian.searching import Loosely


class DayField(jDateField):
    """A business day. Instants are plain DateTimeFields: jDateTimeField sorts wrongly on SQLite."""

    def formfield(self, **kwargs: Any) -> Any:
        kwargs.update(form_class=forms.DayField, widget=forms.DayField.widget)
        return models.Field.formfield(self, **kwargs)


class CodeField(models.CharField):
    """An opaque code or symbol, stored with ASCII digits and its leading zeros."""

    def formfield(self, **kwargs: Any) -> Any:
        return super().formfield(**{**kwargs, "form_class": forms.CodeField})


class NameField(models.CharField):
    """Prose, stored with Persian ی and ک so that search finds it."""

    def formfield(self, **kwargs: Any) -> Any:
        return super().formfield(**{**kwargs, "form_class": forms.NameField})


NameField.register_lookup(Loosely, "loosely")


class WholeField(models.PositiveBigIntegerField):
    """Rials or a count. Prices pass 2³¹."""

    def formfield(self, **kwargs: Any) -> Any:
        return super().formfield(**{**kwargs, "form_class": forms.WholeField, "widget": forms.FigureInput})


class RateField(models.DecimalField):
    """A share of an amount, from 0 to 1."""

    default_validators = [MinValueValidator(0), MaxValueValidator(1)]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **{"max_digits": 9, "decimal_places": 8, **kwargs})

    def formfield(self, **kwargs: Any) -> Any:
        return super().formfield(**{**kwargs, "form_class": forms.RateField, "widget": forms.FigureInput})


class ClockField(models.TimeField):
    """A time of day in Tehran."""

    def formfield(self, **kwargs: Any) -> Any:
        return super().formfield(**{**kwargs, "form_class": forms.ClockField, "widget": forms.FigureInput})
