"""What the frame around every page needs to know."""

from typing import Any

from django import template
from django.contrib import admin
from django.http import HttpRequest
from django.templatetags.static import static
from django.utils.html import format_html

from tahvil.access.gate import owes_code
from tahvil.admin.menu import Group

register = template.Library()


@register.filter
def signed_in(request: HttpRequest | str) -> bool:
    """Whether the visitor is past the door: a password alone is not enough where a code is owed."""
    return isinstance(request, HttpRequest) and request.user.is_authenticated and not owes_code(request)


@register.filter
def staff_menu(request: HttpRequest) -> list[Group]:
    site: Any = admin.site
    return site.menu(request)


@register.simple_tag
def icon(name: str) -> str:
    return format_html(
        '<svg class="icon" aria-hidden="true"><use href="{}#{}"/></svg>', static("tahvil/icons.svg"), name
    )


@register.filter
def chosen(choices: list[dict[str, Any]]) -> str:
    """The choice that narrows a list, if any. A filter's first choice is "All"."""
    return next((choice["display"] for choice in choices[1:] if choice["selected"]), "")
