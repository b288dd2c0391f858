"""The staff's menu: a few groups named for the work, with every registered list in one of them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache

from django.contrib.admin import ModelAdmin
from django.http import HttpRequest
from django.urls import get_script_prefix, reverse
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

GROUPS = {
    "clearing": _("Daily clearing"),
    "expiries": _("Expiry and delivery"),
    "people": _("Clients and brokers"),
    "market": _("Listing and announcements"),
    "records": _("Ledger and records"),
    "messages": _("Messages"),
    "tables": _("Reference tables"),
    "system": _("System and access"),
}
# Each group's lists, in the order of the work. Any other list follows them: see `group_of`.
_MODELS = {
    "clearing": "TradingDay TradeRow Call Balance Batch Break ClientDay Finding CoverRequest "
    "Correction PriceChange Adjustment",
    "expiries": "Delivery RequestRow Upload",
    "people": "Client Broker PositionTransfer OrderedMove Restriction WaitingDetail MarketMaker",
    "market": "Expiry Series Announcement Product SpecVersion",
    "records": "Proposal Posting Entry Letter Document Record",
    "messages": "Outgoing",
    "tables": "Holiday VatRate Warehouse Deliverable Wording Source HeadingAlias",
    "system": "Switch User Token Job Restore",
}
_PLACES = {name: (group, rank) for group, names in _MODELS.items() for rank, name in enumerate(names.split())}
_PACKAGES = {
    "day": "clearing",
    "daily": "clearing",
    "book": "clearing",
    "expiry": "expiries",
    "intake": "expiries",
    "contracts": "market",
    "outbox": "messages",
    "access": "system",
    "auth": "system",
    "api": "system",
    "jobs": "system",
    "health": "system",
}


@dataclass
class Link:
    title: str
    url: str
    current: bool = False


@dataclass
class Group:
    key: str
    title: str
    links: list[Link] = field(default_factory=list)

    @property
    def current(self) -> bool:
        return any(link.current for link in self.links)


def group_of(model_admin: ModelAdmin) -> str | None:
    """The group that an admin's `menu` names, else its model's usual one, else that of its package.

    `menu = None` keeps a list out of the menu.
    """
    if hasattr(model_admin, "menu"):
        return model_admin.menu
    if model_admin.model.__name__ in _PLACES:
        return _PLACES[model_admin.model.__name__][0]
    packages = [*reversed(type(model_admin).__module__.split(".")), model_admin.opts.app_label]
    return next((_PACKAGES[name] for name in packages if name in _PACKAGES), "records")


def grouped(admins: Iterable[ModelAdmin], request: HttpRequest) -> list[Group]:
    """Sort the lists that this user may see into groups."""
    groups = {key: Group(key, str(title)) for key, title in GROUPS.items()}
    last = ("", len(_PLACES))
    for one in sorted(admins, key=lambda one: _PLACES.get(one.model.__name__, last)[1]):
        key = group_of(one)
        if key and one.has_module_permission(request) and one.has_view_or_change_permission(request):
            url = _address(one.opts.label_lower, get_script_prefix())
            title = capfirst(str(one.opts.verbose_name_plural))
            groups[key].links.append(Link(title, url, current=request.path.startswith(url)))
    return [group for group in groups.values() if group.links]


@cache
def _address(model: str, prefix: str) -> str:
    """Of a model's list, under one prefix of the site's addresses."""
    return reverse(f"admin:{model.replace('.', '_')}_changelist")
