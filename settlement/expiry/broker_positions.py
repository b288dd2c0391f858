"""One broker's positions, and the request that stands for each. Nothing here reads the whole market."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import Any

from django.db.models import QuerySet

from settlement.book.clients import client_name  # noqa: F401 (released here)
from settlement.expiry import book_lots, sources
from settlement.models import Broker, Delivery, RequestRow
from settlement.rules.expiry.inputs import Request
from settlement.rules.expiry.requests import late_from, standing
from tahvil.database import Among
from tahvil.message import Message

STANDS, WITHDRAWN, SUPERSEDED, LATE = "stands", "withdrawn", "superseded", "late"
Key = tuple[str, str]  # client, symbol


def requests_that_stand(delivery: Delivery, deadline: datetime, **filters: Any) -> dict[Key, Request]:
    timely, _ = standing(sources.rows(RequestRow, Request, delivery=delivery, **filters), deadline)
    return {(request.client, request.symbol): request for request in timely}


def with_requests(
    delivery: Delivery, broker: Broker, deadline: datetime, rows: Iterable[dict[str, Any]]
) -> list[dict[str, Any]]:
    """Adds the standing request, or None, to rows of `LotSource.positions`."""
    stands = requests_that_stand(delivery, deadline, broker=broker)
    return [{**row, "request": stands.get((row["client"], row["symbol"]))} for row in rows]


def with_status(delivery: Delivery, broker: Broker, deadline: datetime, rows: Iterable[Any]) -> list[Any]:
    """Gives each of the broker's RequestRows its `status`."""
    stands, judged = requests_that_stand(delivery, deadline, broker=broker), list(rows)
    for row in judged:
        request = Request(row.client, row.symbol, row.quantity, row.submitted_at)
        if row.submitted_at >= late_from(deadline):
            row.status = LATE
        elif stands.get((row.client, row.symbol)) != request:
            row.status = SUPERSEDED
        else:
            row.status = STANDS if row.quantity else WITHDRAWN
    return judged


def cautions(
    delivery: Delivery, broker: Broker | None, rows: Sequence[tuple[str, str, int]]
) -> Iterator[Message]:
    """Where requests that were taken do not fit the positions as filed. A later file may still mend that."""
    found = book_lots.refresh(delivery).requestable(broker).filter(Among("client", {row[0] for row in rows}))
    held = {(row["client"], row["symbol"]): row["position"] for row in found}
    for client, symbol, quantity in rows:
        if quantity and (client, symbol) not in held:
            yield Message(
                "The positions file gives client %(client)s nothing in %(symbol)s to request for. "
                "Unless that changes, the request will be rejected.",
                client=client,
                symbol=symbol,
            )
        elif quantity > held.get((client, symbol), 0):
            yield Message(
                "Client %(client)s has %(position)s in %(symbol)s, so the request will be cut to that.",
                client=client,
                position=held[client, symbol],
                symbol=symbol,
            )


# Released names.


def positions(delivery: Delivery, broker: Broker | None) -> QuerySet[Any, Any]:
    return book_lots.refresh(delivery).positions(broker)


def requestable(delivery: Delivery, broker: Broker | None) -> QuerySet[Any, Any]:
    return book_lots.refresh(delivery).requestable(broker)
