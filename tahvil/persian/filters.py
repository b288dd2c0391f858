"""Template filters, available in every template. They also take values as JSON stores them."""

from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from typing import Any

from django import template
from django.utils.html import format_html

from tahvil.persian import dates, display, numbers

register = template.Library()
NOTHING = "—"


def _when(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    return datetime.fromisoformat(value) if ":" in value else dates.parse_day(value)


def _exact(value: Any) -> Any:
    return Decimal(value) if isinstance(value, str) else value


def _filter(name: str, show: Callable[[Any], str]) -> None:
    register.filter(name, lambda value: NOTHING if value is None or value == "" else show(value))


_filter("num", lambda value: display.number(_exact(value)))
_filter("signed", lambda value: display.number(value, signed=True))
_filter("change", lambda value: display.number(value, signed=True) if value else NOTHING)
_filter("unsigned", lambda value: display.number(abs(value)))
_filter("figure", lambda value: display.number(value) if value else NOTHING)
_filter("percent", lambda value: display.percent(_exact(value)))
_filter("words", lambda value: numbers.in_words(abs(value)))
_filter("digits", display.digits)
_filter("code", lambda value: format_html('<bdi class="code">{}</bdi>', display.code(str(value))))
_filter("day", lambda value: display.day(_when(value)))
_filter("weekday", lambda value: display.weekday(_when(value)))
_filter("clock", lambda value: display.clock(_when(value)))
_filter("moment", lambda value: display.moment(_when(value)))
_filter("say", display.say)
