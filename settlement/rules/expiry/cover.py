"""How far one client's asset and cash reach, in whole contracts."""

from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from itertools import product
from math import ceil
from typing import NamedTuple, TypeAlias

from settlement.rules.expiry.inputs import Series, Terms
from settlement.rules.expiry.results import Means, Stake
from settlement.rules.values import LONG, SHORT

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
    return Coverer(terms, series, price, stakes).cover(stakes, first, second)


class _Claim(NamedTuple):
    """What one contract of a symbol and side takes. Claims sort in the order in which they are served."""

    selling: bool  # it needs the asset, and not cash
    turn: int
    each: Amount


class Coverer:
    """Covers many clients at one price. What a contract takes, and its turn, are worked out once."""

    def __init__(
        self, terms: Terms, series: Mapping[str, Series], price: int, kinds: Iterable[Stake] | None = None
    ) -> None:
        """`kinds` limits it to those stakes' symbols and sides."""
        self.terms = terms
        named = product(series, (LONG, SHORT)) if kinds is None else ((one.symbol, one.side) for one in kinds)
        every = [Stake(symbol, side, position=1, requested=0, due=1) for symbol, side in named]
        self.claims = {
            (one.symbol, one.side): _Claim(
                selling, turn, cost(terms, series[one.symbol], selling, price, one.side)
            )
            for selling in (True, False)
            for turn, one in enumerate(in_turn(terms, every, series, selling))
        }

    def cover(self, stakes: Iterable[Stake], first: Means, second: Means | None) -> list[Stake]:
        """The stakes with their cover filled in, by symbol."""
        terms, claims = self.terms, self.claims
        done, queue = [], []
        for stake in stakes:
            if stake.due:
                queue.append((claims[stake.symbol, stake.side], stake))
            else:
                done.append(stake)
        queue.sort()
        start, spending = len(done), None
        left: Amount = 0
        for (selling, _, each), stake in queue:
            if selling is not spending:
                spending, left = selling, available(terms, first, selling)
            count = min(min(stake.due, stake.requested) if terms.future else stake.due, left // each)
            left -= count * each
            count = count if count >= terms.minimum_delivery else 0
            done.append(stake._replace(first_day=count, kept=count, second_day=0))
        if second is not None and second != first:
            done[start:] = self._second_day(done[start:], second)
        done.sort()
        return done

    def _second_day(self, stakes: list[Stake], means: Means) -> Iterator[Stake]:
        """What is still covered comes first; a holder's shortfall gets what is left."""
        for selling in (True, False):
            queue = [stake for stake in stakes if self.claims[stake.symbol, stake.side].selling == selling]
            costs = [self.claims[stake.symbol, stake.side].each for stake in queue]
            kept, left = _spend(available(self.terms, means, selling), [s.first_day for s in queue], costs)
            # Writers get no second chance.
            missing = [s.due - count if s.side == LONG else 0 for s, count in zip(queue, kept, strict=True)]
            for stake, still, added in zip(queue, kept, _spend(left, missing, costs)[0], strict=True):
                yield stake._replace(kept=still, second_day=added)


def _spend(amount: Amount, wanted: list[int], costs: list[Amount]) -> tuple[list[int], Amount]:
    """What one series cannot use goes on to the next."""
    counts = []
    for count, each in zip(wanted, costs, strict=True):
        counts.append(min(count, amount // each))
        amount -= counts[-1] * each
    return counts, amount
