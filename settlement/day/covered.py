"""Block a client's holdings against its short calls, and release them. Both count from the next close."""

from collections.abc import Iterable
from dataclasses import dataclass

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Q
from django.utils.translation import gettext_noop

from contracts import symbols
from contracts.models import Series
from settlement.book import dates, positions
from settlement.book.balances import RIALS
from settlement.day import days, files, opening, sources
from settlement.models import Balance, Broker, ClearingLock, Client, ClientDay, Closing, CoverRequest
from settlement.rules import values
from settlement.rules.day import covered, lots
from settlement.rules.day.inputs import Block
from settlement.rules.day.lots import Stake
from tahvil.message import Message, Refused
from tahvil.persian.dates import Day
from tahvil.trail.chain import record


@dataclass(frozen=True)
class Standing:
    client: str
    symbol: str
    short: int  # at the last close
    covered: int  # at the last close
    asked: int  # for the next close


def _asked(accounts: Iterable[ClientDay], requests: Iterable[Block]) -> dict[Stake, int]:
    held = [Block(one.client, line.symbol, line.covered) for one in accounts for line in one.positions]
    return covered.wanted(held, requests)


def standings(broker: Broker) -> list[Standing]:
    """The broker's short calls that still trade, and any others that it has asked to cover."""
    closing = Closing.latest()
    if (day := dates.next_day()) is None:
        return []
    calls = set(days.listed(day).filter(right=symbols.CALL).values_list("symbol", flat=True))
    accounts = list(closing.accounts.filter(client__in=broker.clients.values("code"))) if closing else []
    asked = _asked(accounts, sources.as_blocks(sources.requests_since(closing).filter(client__broker=broker)))
    shorts = {
        (one.client, line.symbol): (-line.position, line.covered)
        for one in accounts
        for line in one.positions
        if line.position < 0
    }
    return [
        Standing(*stake, *shorts.get(stake, (0, 0)), asked.get(stake, 0))
        for stake in sorted(shorts.keys() | asked.keys())
        if stake[1] in calls
    ]


def _short(client: Client, symbol: str, accounts: Iterable[ClientDay]) -> int:
    """By the last close and the files loaded since."""
    loaded = list(positions.loaded().values_list("id", flat=True))
    position = lots.positions(positions.lots_in(loaded, client=client.code, symbol=symbol))[
        client.code, symbol
    ]
    position += sum(line.position for one in accounts for line in one.positions if line.symbol == symbol)
    own = Q(buyer=client.code) | Q(seller=client.code)
    for trade in positions.trades_in(loaded, own, symbol=symbol):
        position += trade.quantity * ((trade.buyer == client.code) - (trade.seller == client.code))
    return max(-position, 0)


def _require_holdings(client: Client, asked: dict[str, int], symbol: str, contracts: int, day: Day) -> None:
    if client.transfer_barred:
        raise Refused(
            Message("Client %(client)s is barred from transfers, so it covers nothing.", client=client.code)
        )
    if not (files.latest_holdings() or Balance.objects.exclude(asset=RIALS).exists()):
        raise Refused(Message("No holdings file is loaded yet, so nothing can be blocked."))
    series = sources.as_listed(days.listed(day).filter(symbol__in=[*asked, symbol]))
    months = sources.months_of((one.month for one in series), day)
    holder = values.Client(client.code, client.broker.code)
    holdings = opening.free_holdings(client.code)

    def reach(more: int) -> int:
        calls = {
            one: asked.get(one.symbol, 0) + more * (one.symbol == symbol)
            for one in series
            if one.month in months
        }
        return sum(covered.back(holder, calls, months, holdings)[0].values())

    if (free := reach(contracts) - reach(0)) < contracts:
        raise Refused(
            Message(
                "What client %(client)s has free covers %(free)s more contracts, not %(asked)s. The same "
                "certificates cannot back two calls, nor a call and a delivery.",
                client=client.code,
                free=max(free, 0),
                asked=contracts,
            )
        )


@transaction.atomic
def request(
    broker: Broker,
    user: User,
    code: str,
    symbol: str,
    contracts: int,
    release: bool = False,
    sold_today: bool = False,
) -> CoverRequest:
    """`sold_today` vouches for a sale that is not loaded yet; the close cuts the block if it never comes."""
    ClearingLock.take()
    closing = Closing.latest()
    if (client := broker.clients.filter(code=code).first()) is None:
        raise Refused(Message("Client “%(code)s” is not known. Add it to the clients file first.", code=code))
    if (day := dates.next_day()) is None:
        raise Refused(Message("Daily clearing has not begun, so there is nothing to cover."))
    series: Series | None = (
        days.listed(day).filter(symbol=symbols.spelled(symbol), right=symbols.CALL).first()
    )
    if series is None:
        raise Refused(
            Message("“%(symbol)s” is not a call that trades on %(day)s.", symbol=symbol[:40], day=day)
        )
    if series.expiry.product.is_on_future:
        raise Refused(
            Message("%(symbol)s is an option on a future, which holdings cannot cover.", symbol=series.symbol)
        )
    if contracts < 1:
        raise Refused(Message("Give at least one contract."))
    accounts = list(closing.accounts.filter(client=code)) if closing else []
    waiting = sources.as_blocks(sources.requests_since(closing).filter(client=client))
    asked = {stake[1]: count for stake, count in _asked(accounts, waiting).items()}
    blocked = asked.get(series.symbol, 0)
    if release and contracts > blocked:
        raise Refused(
            Message("Only %(blocked)s contracts are blocked, so no more can be released.", blocked=blocked)
        )
    if not release:
        if not sold_today and blocked + contracts > (short := _short(client, series.symbol, accounts)):
            raise Refused(
                Message(
                    "Client %(client)s is short %(short)s contracts of %(symbol)s, and %(blocked)s are "
                    "already "
                    "blocked.",
                    client=code,
                    short=short,
                    symbol=series.symbol,
                    blocked=blocked,
                )
            )
        _require_holdings(client, asked, series.symbol, contracts, day)
    made = CoverRequest.objects.create(
        client=client, series=series, contracts=-contracts if release else contracts, user=user, day=day
    )
    action = gettext_noop("Asked to release holdings") if release else gettext_noop("Asked to block holdings")
    record(user, action, made, after={"contracts": contracts, "sold_today": sold_today})
    return made
