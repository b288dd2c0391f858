"""What each client can cover an expiry with: the book's figures, within what the expiry's own files say."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from contracts.calendar import Deadlines
from settlement.book import balances, dates, reservations, statements
from settlement.files import kinds
from settlement.models import CashRow, Delivery, HoldingRow
from settlement.rules.expiry.inputs import SecondDay
from settlement.rules.expiry.reservations import Reserved
from settlement.rules.values import Cash, Holding, Pool
from tahvil.persian.dates import Day, day_of


@dataclass(frozen=True)
class Files:
    """The expiry's accepted statements."""

    ids: Mapping[str, int]  # by kind
    complete: Collection[str] = ()  # the kinds whose file omits no one


@dataclass(frozen=True)
class Means:
    holdings: list[Holding]
    cash: list[Cash]
    pools: list[Pool]
    told: SecondDay | None = None  # on the second day: whom that day's statements speak for
    blocked: Sequence[Reserved] = ()  # out of the pools, for this expiry's own calls


def judging_day(delivery: Delivery, due: Deadlines, second: bool) -> Day:
    first_of_two = delivery.expiry.product.is_option and not second
    return delivery.expiry.last_trading_day if first_of_two else dates.final_day(due)


def deadline(due: Deadlines, kind: str, second: bool) -> datetime:
    if second and due.second:
        return due.second
    return due.asset if kind == kinds.HOLDINGS else max(due.writer_cash, due.holder_cash)


def is_stated(kind: str, due: Deadlines, second: bool) -> bool:
    """Whether the market's statement of this kind was taken after its deadline, on a day that is closed."""
    when, closed = deadline(due, kind, second), dates.last_closed()
    return bool(closed and closed >= day_of(when)) and statements.taken_since(kind, when)


def _named(files: Files, kind: str, clients: Collection[str]) -> dict[str, dict[str, int]] | None:
    """Whom a file names, each with what the file says is blocked of its rials or of each asset."""
    if kind not in files.ids:
        return None
    found: dict[str, dict[str, int]] = {}
    if statements.KINDS[kind] == kinds.CASH:
        rows = CashRow.objects.filter(upload=files.ids[kind])
        for client, blocked in balances.of_clients(rows, clients, "client", "blocked_margin"):
            found[client] = {balances.RIALS: blocked}
    else:
        held = HoldingRow.objects.filter(upload=files.ids[kind])
        for client, asset, pledged in balances.of_clients(held, clients, "client", "asset", "pledged"):
            found.setdefault(client, {})[asset] = pledged
    return found


def of(
    delivery: Delivery,
    due: Deadlines,
    files: Files,
    clients: Collection[str],
    assets: Collection[str],
    *,
    cleared: bool,
    second: bool,
    marks: Mapping[str, int] | None = None,
) -> Means:
    """A client that the expiry's file omits has nothing, or on the second day what the first day's gave it.

    With no file, an expiry that is cleared here takes everyone's figures from the book.
    """
    scopes, told, firsts = {}, {}, {}
    for kind, later in ((kinds.HOLDINGS, kinds.HOLDINGS_2), (kinds.CASH, kinds.CASH_2)):
        first, again = _named(files, kind, clients), _named(files, later, clients) if second else None
        everyone = cleared and (again is None if second and first is not None else first is None)
        scope: dict[str, dict[str, int]] = {client: {} for client in clients} if everyone else {}
        scope |= first or {}
        firsts[kind] = first or {}
        scopes[kind] = (again or {}) if second and later in files.complete else scope | (again or {})
        whole = later in files.complete or (second and cleared and is_stated(kind, due, True))
        told[kind] = sorted(again or ()), whole
    named = {*scopes[kinds.CASH], *scopes[kinds.HOLDINGS]}
    purse = reservations.purse(delivery, judging_day(delivery, due, second), named, second)

    def filed(kind: str, client: str, asset: str) -> int:
        """Return what the client's file says is blocked, less the house's blocks for reservations."""
        figure = scopes[kind][client].get(asset, 0)
        return figure and purse.not_ours((client, asset), figure, firsts[kind].get(client, {}).get(asset))

    holdings = [
        row
        for client in sorted(scopes[kinds.HOLDINGS])
        for asset in sorted(assets)
        if (row := purse.holding(client, asset, filed(kinds.HOLDINGS, client, asset)))
    ]
    cash = [
        purse.cash(client, filed(kinds.CASH, client, balances.RIALS), (marks or {}).get(client, 0))
        for client in sorted(scopes[kinds.CASH])
    ]
    (with_holdings, all_holdings), (with_cash, all_cash) = told[kinds.HOLDINGS], told[kinds.CASH]
    spoken_for = SecondDay(
        holdings=[Holding(client, "", 0) for client in with_holdings],
        cash=[Cash(client, 0) for client in with_cash],
        holdings_complete=all_holdings,
        cash_complete=all_cash,
    )
    pools = purse.pools(sorted(assets))
    pooled = {code for pool in pools for code in pool.clients}
    blocked = [Reserved(*key, count) for key, count in sorted(purse.own_blocks.items()) if key[0] in pooled]
    return Means(holdings, cash, pools, spoken_for if second else None, blocked)
