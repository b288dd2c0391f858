"""Which short calls a client's holdings back. A certificate backs one call at most."""

from collections import Counter
from collections.abc import Iterable, Mapping

from settlement.rules.day.inputs import Block, Listed, Month
from settlement.rules.day.lots import Stake
from settlement.rules.day.results import Pledge
from settlement.rules.values import Client, Holding


def wanted(blocks: Iterable[Block], requests: Iterable[Block]) -> dict[Stake, int]:
    """The blocks of the last close, with the requests made since, in their order."""
    asked: dict[Stake, int] = {}
    for client, symbol, contracts in (*blocks, *requests):
        asked[client, symbol] = max(asked.get((client, symbol), 0) + contracts, 0)
    return {stake: contracts for stake, contracts in asked.items() if contracts}


def back(
    client: Client, calls: Mapping[Listed, int], months: Mapping[str, Month], holdings: Iterable[Holding]
) -> tuple[dict[str, int], list[Pledge]]:
    """Contracts covered by symbol, and the certificates taken: nearest expiry first, then lowest strike.

    What a holding has `pledged` is reserved by expiries, and backs nothing.
    """
    rows = [] if client.transfer_barred else list(holdings)
    free = {row.asset: row.quantity - row.pledged for row in rows}
    elsewhere = {row.asset for row in rows if row.supervising_broker not in ("", client.broker)}
    demand = Counter(asset for call in calls for asset in months[call.month].deliverables)
    covered, pledges = {}, []
    for call in sorted(calls, key=lambda call: (months[call.month].last_day, call.strike, call.symbol)):
        month = months[call.month]
        demand.subtract(month.deliverables)
        usable = (free.keys() & set(month.deliverables)) - (elsewhere if month.same_broker else set())
        each = month.size * month.certificates_per_unit
        covered[call.symbol] = min(calls[call], sum(free[asset] for asset in usable) // each)
        needed = covered[call.symbol] * each
        for asset in sorted(usable, key=lambda asset: (demand[asset], asset)):  # spare what later calls need
            if taken := min(needed, free[asset]):
                pledges.append(Pledge(client.code, call.symbol, asset, taken))
                free[asset] -= taken
                needed -= taken
    return covered, pledges


def shrunk(pledges: Iterable[Pledge], symbol: str, was: int, short: int) -> list[Pledge]:
    """Return a client's pledges once only `short` of the `was` covered calls in a symbol are left."""
    every = list(pledges)
    left = sum(one.certificates for one in every if one.symbol == symbol) * min(short, was) // was
    kept = []
    for one in every:
        if one.symbol == symbol:
            one = one._replace(certificates=min(one.certificates, left))
            left -= one.certificates
        kept.append(one)
    return kept
