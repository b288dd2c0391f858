"""The admin's lists and read-only fields, with Jalali dates and grouped figures.

Django has no hook for how it writes a value, so its functions for that are wrapped.
"""

from collections.abc import Callable
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

from django.contrib.admin import helpers, utils
from django.contrib.admin.templatetags import admin_list
from django.contrib.auth import get_user_model
from django.utils.translation import gettext

from tahvil.persian import display
from tahvil.persian.dates import Day
from tahvil.persian.fields import CodeField


def written(value: Any) -> str | None:
    """None for a value that needs no Persian form."""
    if isinstance(value, bool):  # the stock red cross would make "not barred" look like a fault
        return gettext("Yes") if value else "—"
    if isinstance(value, datetime):
        return display.moment(value)
    if isinstance(value, date | Day):
        return display.day(value)
    if isinstance(value, time):
        return display.clock(value)
    if isinstance(value, int | Decimal):
        return display.number(value)
    return None


def _for_field(value: Any, field: Any, *args: Any, **kwargs: Any) -> str:
    if field.name == "year" and value:
        return display.digits(value)
    if isinstance(value, str) and value and (isinstance(field, CodeField) or value.isdecimal()):
        return display.code(value)
    shown = None if getattr(field, "flatchoices", None) else written(value)
    return shown or utils.display_for_field(value, field, *args, **kwargs)


def _for_value(value: Any, *args: Any, **kwargs: Any) -> str:
    return written(value) or utils.display_for_value(value, *args, **kwargs)


_link_to_row = helpers.AdminReadonlyField.get_admin_url


def _link_unless_user(field: helpers.AdminReadonlyField, relation: Any, row: Any) -> str:
    """Most staff may not open an account's page, so a user is named without a link."""
    return str(row) if isinstance(row, get_user_model()) else _link_to_row(field, relation, row)


def install() -> None:
    wrappers: list[tuple[Any, str, Callable[..., str]]] = [
        (admin_list, "display_for_field", _for_field),
        (admin_list, "display_for_value", _for_value),
        (helpers, "display_for_field", _for_field),
        (helpers.AdminReadonlyField, "get_admin_url", _link_unless_user),
    ]
    for module, name, wrapper in wrappers:
        setattr(module, name, wrapper)
