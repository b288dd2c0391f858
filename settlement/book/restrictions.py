"""Clients that may not open positions: those that are close-only, and those that are frozen."""

from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from settlement.models import Restriction, Suspension

Level = Restriction.Level


class Bar(NamedTuple):
    """A time in which a client may not open positions."""

    client: str
    level: str  # close-only or frozen
    since: datetime
    until: datetime | None  # None: it stands


def bars() -> Iterator[Bar]:
    """Yield every bar, past or standing. A client may have several at once."""
    imposed = Restriction.objects.exclude(since=None).exclude(level=Level.NONE).order_by("since")
    yield from map(Bar._make, imposed.values_list("client__code", "level", "since", "until"))
    of_brokers = Suspension.objects.filter(broker__clients__isnull=False).order_by("since")
    for client, since, until in of_brokers.values_list("broker__clients__code", "since", "until"):
        yield Bar(client, Level.CLOSE_ONLY.value, since, until)


def may_not_open() -> dict[str, Bar]:
    """Return, by client code, the strictest bar that stands now."""
    standing = [bar for bar in bars() if bar.until is None]
    return {bar.client: bar for bar in sorted(standing, key=lambda bar: bar.level == Level.FROZEN)}


def frozen() -> set[str]:
    """Return the codes of the clients of whom everything should be blocked."""
    standing = Restriction.objects.filter(level=Level.FROZEN, until=None).exclude(since=None)
    return set(standing.values_list("client__code", flat=True))
