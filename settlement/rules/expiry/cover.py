"""How far one client's asset and cash reach, in whole contracts."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from math import ceil
from typing import TypeAlias

from settlement.rules.expiry.inputs import Series, Terms
from settlement.rules.expiry.results import Means, Stake
from settlement.rules.values import LONG

Amount: TypeAlias = int | Fraction


def in_order(stakes: Iterable[Stake], series: Mapping[str, Series], selling: bool) -> list[Stake]:
    """The stakes that need the asset (or else cash), in the order they get it.

    Long before short; the asset from the highest strike down, cash from the lowest up.
    """
    needing = [stake for stake in stakes if stake.due and series[stake.symbol].sells(stake.side) == selling]
    if len(needing) < 2:
        return needing
    direction = -1 if selling else 1
    return sorted(needing, key=lambda stake: (stake.side != LONG, direction * series[stake.symbol].strike))


def in_turn(
    terms: Terms, stakes: Iterable[Stake], series: Mapping[str, Series], selling: bool
) -> list[Stake]:
    """As `in_order`, under any terms.

    On a future, cash goes to long calls, long puts, short puts and short calls, each in its usual order.
    """
    if not terms.on_future:
        return in_order(stakes, series, selling)
    due = [] if selling else list(stakes)
    return sorted(in_order(due, series, False) + in_order(due, series, True), key=lambda s: s.side != LONG)


def available(terms: Terms, means: Means, selling: bool) -> int:
    """Contracts' worth of the asset for a seller; rials for a buyer."""
    if means.barred or (means.unregistered and (terms.vat_seller if selling else terms.vat_buyer)):
        return 0
    if selling:
        return means.certificates // terms.certificates_per_contract + means.physical // terms.size
    return max(means.balance - means.blocked_margin, 0)


def cost(terms: Terms, series: Series, selling: bool, price: int, side: str = LONG) -> Amount:
    """What one contract takes out of `available`."""
    if selling:
        return 1
    if terms.on_future:  # the writer pays the mark from the strike to S
        return terms.future_margin + (0 if side == LONG else terms.size * max(series.in_the_money(price), 0))
    return terms.size * price * (1 + Fraction(terms.vat)) if terms.future else terms.size * series.strike


def needs(terms: Terms, series: Mapping[str, Series], price: int, stakes: Iterable[Stake]) -> tuple[int, int]:
    """The rials, rounded up once, and the certificates that a client's covered contracts need."""
    cash: Amount = 0
    contracts = 0
    for stake in stakes:
        if terms.gives_asset(series[stake.symbol], stake.side):
            contracts += stake.covered
        else:
            cash += stake.covered * cost(terms, series[stake.symbol], False, price, stake.side)
    return ceil(cash), contracts * terms.certificates_per_contract


def cover(
    terms: Terms,
    series: Mapping[str, Series],
    price: int,
    stakes: list[Stake],
    first: Means,
    second: Means | None,
) -> list[Stake]:
    """The stakes with their cover filled in, by symbol."""
    done = [stake for stake in stakes if not stake.due]
    for selling in {terms.gives_asset(series[stake.symbol], stake.side) for stake in stakes if stake.due}:
        queue = in_turn(terms, stakes, series, selling)
        costs = [cost(terms, series[stake.symbol], selling, price, stake.side) for stake in queue]
        wanted = [min(stake.due, stake.requested) if terms.future else stake.due for stake in queue]
        kept, _ = _spend(available(terms, first, selling), wanted, costs)
        kept = first_day = [count if count >= terms.minimum_delivery else 0 for count in kept]
        added = [0] * len(queue)
        if second is not None and second != first:
            kept, left = _spend(available(terms, second, selling), first_day, costs)
            # Writers get no second chance.
            missing = [s.due - count if s.side == LONG else 0 for s, count in zip(queue, kept, strict=True)]
            added, _ = _spend(left, missing, costs)
        done += [Stake(*stake[:5], *days) for stake, *days in zip(queue, first_day, kept, added, strict=True)]
    return sorted(done)


def _spend(amount: Amount, wanted: list[int], costs: list[Amount]) -> tuple[list[int], Amount]:
    """What one series cannot use goes on to the next."""
    counts = []
    for count, each in zip(wanted, costs, strict=True):
        counts.append(min(count, amount // each))
        amount -= counts[-1] * each
    return counts, amount
