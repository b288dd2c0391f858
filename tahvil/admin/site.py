"""The back office: Django's admin site, with our home page, menu and pages that belong to no model."""

from collections.abc import Callable
from functools import partial
from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.template.response import TemplateResponse
from django.urls import path
from django.utils.functional import SimpleLazyObject
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop

from tahvil.admin import menu

Panel = Callable[[HttpRequest], dict[str, Any]]
View = Callable[..., HttpResponse]
_panels: list[tuple[int, str, Panel, str]] = []
_pages: list[tuple[str, str, View]] = []
# Django's own Persian for this puts a plural after the number, so our catalogue has it too.
gettext_noop("Successfully deleted %(count)d %(items)s.")


def panel(template: str, order: int, side: bool = False) -> Callable[[Panel], Panel]:
    """Put a card on the staff's home page. The function gives the template's context.

    An order below 5 spans the top of the page. The rest go in the main column, or with `side` beside it.
    """

    def register(context: Panel) -> Panel:
        column = "side" if side else "main"
        _panels.append((order, template, context, "top" if order < 5 else column))
        _panels.sort(key=lambda entry: entry[0])
        return context

    return register


def page(route: str, name: str) -> Callable[[View], View]:
    """Serve a view to staff under /admin/, as `admin:NAME`. The view checks any further permission."""

    def register(view: View) -> View:
        _pages.append((route, name, view))
        return view

    return register


def render(request: HttpRequest, template: str, title: str, **context: Any) -> HttpResponse:
    """Answer with a template that extends admin/page.html."""
    request.current_app = admin.site.name
    return TemplateResponse(
        request, template, {**admin.site.each_context(request), "title": title, **context}
    )


class Site(admin.AdminSite):
    site_title = site_header = _("Tahvil")
    index_title = _("Today")
    empty_value_display = "—"

    def get_urls(self) -> list[Any]:
        own = [path(route, self.admin_view(view), name=name) for route, name, view in _pages]
        return [*own, *super().get_urls()]

    def index(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> Any:
        panels: dict[str, list[str]] = {"top": [], "main": [], "side": []}
        for _order, template, context, place in _panels:
            panels[place].append(render_to_string(template, context(request), request))
        if request.headers.get("X-Background"):  # today.js, which must not use up the user's messages
            return HttpResponse(render_to_string("admin/panels.html", {"panels": panels}))
        return super().index(request, {"panels": panels})

    def get_app_list(self, request: HttpRequest, app_label: str | None = None) -> Any:
        """Django asks for it on every page, and it is slow to make. Only an app's own page reads it."""
        return SimpleLazyObject(partial(super().get_app_list, request, app_label))

    def menu(self, request: HttpRequest) -> list[menu.Group]:
        return menu.grouped(self._registry.values(), request)
