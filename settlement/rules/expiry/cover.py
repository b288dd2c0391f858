"""How far one client's asset and cash reach, in whole contracts."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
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


def available(terms: Terms, means: Means, selling: bool) -> int:
    """Contracts' worth of the asset for a seller; rials for a buyer."""
    if means.barred or (means.unregistered and (terms.vat_seller if selling else terms.vat_buyer)):
        return 0
    if selling:
        return means.certificates // terms.certificates_per_contract + means.physical // terms.size
    return max(means.balance - means.blocked_margin, 0)


def cost(terms: Terms, series: Series, selling: bool, price: int) -> Amount:
    """What one contract takes out of `available`."""
    if selling:
        return 1
    return terms.size * price * (1 + Fraction(terms.vat)) if terms.future else terms.size * series.strike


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
    for selling in {series[stake.symbol].sells(stake.side) for stake in stakes if stake.due}:
        queue = in_order(stakes, series, selling)
        costs = [cost(terms, series[stake.symbol], selling, price) for stake in queue]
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
