"""Form fields that read what Iranians type, with the parsers that read their files."""

from collections.abc import Callable
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _
from django_jalali.admin.widgets import AdminjDateWidget

from tahvil.message import Refused
from tahvil.persian import dates, numbers, text
from tahvil.persian.display import say


class FigureInput(forms.TextInput):
    def __init__(self, attrs: dict[str, Any] | None = None) -> None:
        super().__init__({"class": "figure", "dir": "ltr", "autocomplete": "off", **(attrs or {})})


class ParsedField(forms.Field):
    """A text box whose value passes through `parse` on the way in and `write` on the way out."""

    widget: Any = FigureInput
    parse: Callable[[str], Any]

    def write(self, value: Any) -> str:
        return str(value)

    def to_python(self, value: Any) -> Any:
        if value is None or not str(value).strip():
            return None
        try:
            return self.parse(self.prepare_value(value))
        except Refused as refusal:
            raise forms.ValidationError(say(refusal.problems[0]).replace("%", "٪"), "invalid") from None
        except ValueError:
            raise forms.ValidationError(self.error_messages["invalid"], "invalid") from None

    def prepare_value(self, value: Any) -> Any:
        return value if value is None or isinstance(value, str) else self.write(value)


class WholeField(ParsedField, forms.IntegerField):
    parse = staticmethod(numbers.parse_whole)

    def write(self, value: int) -> str:
        return f"{value:,}" if abs(value) > 9999 else str(value)  # a year is not grouped


class RateField(ParsedField, forms.DecimalField):
    parse = staticmethod(numbers.parse_decimal)

    def write(self, value: Decimal) -> str:
        return f"{Decimal(value).normalize():f}"


class DayInput(AdminjDateWidget):
    @property
    def media(self) -> forms.Media:
        theirs = AdminjDateWidget.Media
        scripts = [script for script in theirs.js if not script.endswith("/main.js")]
        return forms.Media(css=theirs.css, js=[*scripts, "tahvil/picker.js"])


class DayField(ParsedField):
    widget = DayInput({"class": "vjDateField figure", "dir": "ltr", "autocomplete": "off"})
    parse = staticmethod(dates.parse_day)
    default_error_messages = {"invalid": _("Enter a real date, year first, such as 1403/02/02.")}

    def write(self, value: date) -> str:
        return dates.format_day(value)


class ClockField(ParsedField):
    parse = staticmethod(dates.parse_clock)
    default_error_messages = {"invalid": _("Enter a time of day such as 15:30.")}

    def write(self, value: time) -> str:
        return dates.format_clock(value)


class MomentField(ParsedField):
    parse = staticmethod(dates.parse_moment)
    default_error_messages = {"invalid": _("Enter a real date and a time, such as 1403/02/02 15:30.")}

    def write(self, value: datetime) -> str:
        return dates.format_moment(value)


class CodeField(forms.CharField):
    def to_python(self, value: Any) -> str:
        return text.code(super().to_python(value) or "")


class NameField(forms.CharField):
    def to_python(self, value: Any) -> str:
        return text.tidy(super().to_python(value) or "")
