from collections.abc import Callable
from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.template.loader import render_to_string
from django.utils.translation import gettext_lazy as _

Panel = Callable[[HttpRequest], dict[str, Any]]
_panels: list[tuple[int, str, Panel]] = []
_FIRST = [  # the daily work heads its group
    *("Delivery", "TradingDay", "Upload", "RequestRow", "Letter", "Client", "Broker"),
    *("Expiry", "Series", "Announcement", "Product", "SpecVersion", "Proposal"),
]
_GROUPS = ["settlement", "contracts", "approvals"]


def panel(template: str, order: int) -> Callable[[Panel], Panel]:
    """Put a card on the staff's home page. The function gives the template's context."""

    def register(context: Panel) -> Panel:
        _panels.append((order, template, context))
        _panels.sort(key=lambda entry: entry[0])
        return context

    return register


def _place(name: str, names: list[str]) -> int:
    return names.index(name) if name in names else len(names)


class Site(admin.AdminSite):
    site_title = site_header = _("Tahvil")
    index_title = _("Today")

    def index(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> Any:
        panels = [render_to_string(template, context(request), request) for _, template, context in _panels]
        return super().index(request, {"panels": panels})

    def get_app_list(self, request: HttpRequest, app_label: str | None = None) -> list[Any]:
        """Apps with one name are one group."""
        groups: dict[str, Any] = {}
        for app in sorted(
            super().get_app_list(request, app_label), key=lambda a: _place(a["app_label"], _GROUPS)
        ):
            groups.setdefault(str(app["name"]), {**app, "models": []})["models"] += app["models"]
        for group in groups.values():
            group["models"].sort(key=lambda model: _place(model["object_name"], _FIRST))
        return list(groups.values())
