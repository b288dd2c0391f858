"""Clients that may not open positions: those that are close-only, and those that are frozen."""

from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from django.db.models import Value

from settlement.models import Client, Restriction

Level = Restriction.Level


class Bar(NamedTuple):
    """A time in which a client may not open positions."""

    client: str
    level: str  # close-only or frozen
    since: datetime
    until: datetime | None  # None: it stands


def bars(only: str | None = None) -> Iterator[Bar]:
    """Yield every bar, past or standing, or those of the client with one code. It may have several."""
    imposed = Restriction.objects.exclude(since=None).exclude(level=Level.NONE).order_by()
    suspended = Client.objects.filter(broker__suspensions__isnull=False).order_by()
    if only is not None:
        imposed, suspended = imposed.filter(client__code=only), suspended.filter(code=only)
    times = ("broker__suspensions__since", "broker__suspensions__until")
    rows = imposed.values_list("client__code", "level", "since", "until").union(
        suspended.values_list("code", Value(Level.CLOSE_ONLY.value), *times)
    )
    yield from sorted(map(Bar._make, rows), key=lambda bar: bar.since)


def may_not_open(only: str | None = None) -> dict[str, Bar]:
    """Return, by client code, the strictest bar that stands now."""
    standing = [bar for bar in bars(only) if bar.until is None]
    return {bar.client: bar for bar in sorted(standing, key=lambda bar: bar.level == Level.FROZEN)}


def frozen() -> set[str]:
    """Return the codes of the clients of whom everything should be blocked."""
    standing = Restriction.objects.filter(level=Level.FROZEN, until=None).exclude(since=None)
    return set(standing.values_list("client__code", flat=True))
