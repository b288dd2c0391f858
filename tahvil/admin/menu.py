"""The staff's menu: a few groups named for the work, with every registered list in one of them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from django.contrib.admin import ModelAdmin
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
    "clearing": "TradingDay Call Balance Batch ClientDay Finding CoverRequest Correction",
    "expiries": "Delivery RequestRow Upload",
    "people": "Client Broker PositionTransfer WaitingDetail MarketMaker",
    "market": "Expiry Series Announcement Product SpecVersion",
    "records": "Proposal Posting Entry Letter Document Record",
    "messages": "Outgoing",
    "tables": "Holiday VatRate Warehouse Deliverable Wording HeadingAlias",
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


def grouped(lists: Iterable[dict[str, Any]], path: str) -> list[Group]:
    """Sort the lists that a user may see, as `Site.get_app_list` describes them, into groups."""
    groups = {key: Group(key, str(title)) for key, title in GROUPS.items()}
    last = ("", len(_PLACES))
    for entry in sorted(lists, key=lambda one: _PLACES.get(one["object_name"], last)[1]):
        if (key := entry["group"]) and (url := entry["admin_url"]):
            groups[key].links.append(Link(str(entry["name"]), url, current=path.startswith(url)))
    return [group for group in groups.values() if group.links]
