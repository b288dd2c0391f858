"""Which exercise requests and readiness certificates stand."""

from collections.abc import Iterable, Mapping
from datetime import UTC, datetime, timedelta

from settlement.rules.expiry.inputs import Request, Terms
from settlement.rules.expiry.results import LATE, NO_POSITION, OUT_OF_THE_MONEY, Rejection
from settlement.rules.expiry.runs import Book
from settlement.rules.values import LONG, SHORT


def late_from(deadline: datetime) -> datetime:
    """The first instant that is late: the deadline's own second is in time."""
    return deadline + timedelta(seconds=1)


def standing(requests: Iterable[Request], deadline: datetime) -> tuple[list[Request], list[Request]]:
    """Each client's latest timely request in each symbol (on a tie, the smaller), and every late one."""
    latest: dict[tuple[str, str], Request] = {}
    late, cutoff = [], late_from(deadline)
    for request in requests:
        client, symbol, quantity, submitted_at = request
        if submitted_at >= cutoff:
            late.append(request)
            continue
        rival = latest.get((client, symbol))
        if rival is None or (submitted_at, -quantity) > (rival.submitted_at, -rival.quantity):
            latest[client, symbol] = request
    return list(latest.values()), late


def judge(
    terms: Terms, requests: Iterable[Request], books: Mapping[str, Book], price: int
) -> tuple[dict[str, dict[str, int]], list[Rejection]]:
    """The accepted quantities by symbol and client, not yet cut to the position, and the rejections."""
    timely, late = standing(requests, terms.requests_due)
    accepted: dict[str, dict[str, int]] = {symbol: {} for symbol in books}
    rejected = [_rejection(request, LATE) for request in late]
    for request in timely:
        client, symbol, quantity, _ = request
        if not quantity:  # withdrawn
            continue
        book = books[symbol]
        if not (client in book.positions[LONG] or (terms.future and client in book.positions[SHORT])):
            rejected.append(_rejection(request, NO_POSITION))
        elif not terms.future and book.series.in_the_money(price) < 0:
            rejected.append(_rejection(request, OUT_OF_THE_MONEY))
        else:
            accepted[symbol][client] = quantity
    return accepted, sorted(rejected)


def automatic(
    terms: Terms, requests: Iterable[Request], books: Mapping[str, Book], price: int
) -> dict[str, dict[str, int]]:
    """By symbol, the whole positions of holders who asked for nothing. A request for 0 declines."""
    if terms.automatic_from is None:
        return {}
    asked = {(request.client, request.symbol) for request in standing(requests, terms.requests_due)[0]}
    return {
        symbol: {
            client: held for client, held in book.positions[LONG].items() if (client, symbol) not in asked
        }
        for symbol, book in books.items()
        if terms.is_automatic(book.series, price)
    }


def _rejection(request: Request, reason: str) -> Rejection:
    when = request.submitted_at.astimezone(UTC).isoformat()
    return Rejection(request.client, request.symbol, reason, request.quantity, when)
