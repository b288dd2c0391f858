"""A client's own exercise requests and readiness certificates, and the result that one would have."""

from collections.abc import Iterator
from uuid import uuid4

from django.contrib.auth.models import User
from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext_noop

from settlement.expiry import book_lots, requests
from settlement.expiry.forecast import Forecast
from settlement.messages import kinds, to_brokers
from settlement.models import Broker, Client, Delivery
from settlement.rules.expiry import money
from settlement.rules.expiry.forecast import ClientForecast
from settlement.rules.expiry.results import DELIVERED, Stake
from settlement.rules.values import LONG
from tahvil.message import Message, Refused
from tahvil.trail.chain import record


@transaction.atomic
def allow(broker: Broker, user: User, allowed: bool) -> None:
    """Let the broker's clients make their own requests, or stop them. Those already made stand."""
    if (
        Broker.objects.filter(pk=broker.pk)
        .exclude(clients_may_request=allowed)
        .update(clients_may_request=allowed)
    ):
        name = "clients_may_request"
        record(user, gettext_noop("Changed"), broker, {name: not allowed}, {name: allowed})


def check(client: Client, delivery: Delivery, symbol: str, quantity: int) -> None:
    """Refuse what the client may not ask for. Unlike a broker, it cannot know of lots that are not here."""
    if not client.broker.clients_may_request:
        raise Refused(Message("Your broker takes its clients' requests itself. Give yours to it."))
    rows = book_lots.refresh(delivery).requestable(client.broker).filter(client=client.code)
    held = {row["symbol"]: row["position"] for row in rows}
    if symbol not in held:
        raise Refused(Message("You have no position in %(symbol)s to make a request for.", symbol=symbol))
    if not 0 <= quantity <= held[symbol]:
        raise Refused(
            Message("Give a number from 0 to your position of %(position)s.", position=held[symbol])
        )


def enter(client: Client, user: User, delivery: Delivery, symbol: str, quantity: int) -> bool:
    """Record the client's request and tell its broker. Returns whether it came in time to count."""
    check(client, delivery, symbol, quantity)
    with transaction.atomic():
        late = requests.enter(delivery, client.broker, user, [(client.code, symbol, quantity)])
        if not late:
            values = {client.broker.code: {"client": client.code, "symbol": symbol, "count": quantity}}
            link = reverse("desk-requests", args=[delivery.expiry.code])
            facts = {"expiry": delivery.expiry.code, "client": client.code, "symbol": symbol}
            to_brokers.tell(kinds.CLIENT_REQUEST, f"request:{uuid4().hex}", values, link, **facts)
    return not late


def tried(made: Forecast, symbol: str, quantity: int) -> ClientForecast:
    """The client's line of the forecast, as it would be with this request in place of the standing one."""
    [line] = made.lines
    stakes = [
        made.rules.stake(symbol, one.side, one.position, quantity)
        if one.symbol == symbol
        else Stake(one.symbol, one.side, one.position, one.requested, one.due)
        for one in line.stakes
    ]
    return made.rules.line(line.client, stakes, line.means, ahead=line.ahead)


def result(made: Forecast, line: ClientForecast, symbol: str) -> Iterator[Message]:
    """What would become of one position, if the other side performs and the price stays."""
    rules, stake = made.rules, next(one for one in line.stakes if one.symbol == symbol)
    terms, series = rules.terms, rules.series[symbol]
    if not terms.future and series.in_the_money(rules.price) < 0:
        yield Message("At this price the option is out of the money. A request is rejected, and it expires.")
        return
    if stake.due and (stake.requested or not terms.future):
        count = min(stake.due, stake.requested) if terms.future else stake.due
        leg = money.legs(terms, series, rules.price, count, DELIVERED)[stake.side != LONG]
        asset = rules.counted(count if terms.on_future else count * terms.certificates_per_contract)
        yield _exchange(sells=series.sells(stake.side), on_future=terms.on_future, asset=asset, cash=leg.net)
    for lapse in line.lapses:
        if lapse.symbol == symbol:
            yield Message(
                "%(count)s contracts lapse, and their worth of %(worth)s rials is lost.",
                count=lapse.contracts,
                worth=lapse.worth,
            )
    if line.uncovered:
        yield Message(
            "As things stand, %(count)s contracts of this expiry are uncovered. "
            "Defaulting costs %(cost)s rials.",
            count=line.uncovered,
            cost=line.default_cost,
        )
    elif line.advice:
        yield Message("What you have now covers it, but not its fees.")
    elif stake.due:
        yield Message("What you have now covers it.")


def _exchange(*, sells: bool, on_future: bool, asset: Message, cash: int) -> Message:
    net = (
        Message("you pay %(amount)s rials", amount=-cash)
        if cash < 0
        else Message("you receive %(amount)s rials", amount=cash)
    )
    if on_future:
        act = (
            Message("You sell %(asset)s", asset=asset) if sells else Message("You buy %(asset)s", asset=asset)
        )
    else:
        act = (
            Message("You hand over %(amount)s", amount=asset)
            if sells
            else Message("You receive %(amount)s", amount=asset)
        )
    return Message("%(act)s, and %(net)s, after fees.", act=act, net=net)
