"""Whether one client would default, and exactly what prevents it. It rests on the expiry's own `cover`."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from math import ceil
from typing import NamedTuple

from settlement.rules.expiry import cover, money
from settlement.rules.expiry.inputs import Series
from settlement.rules.expiry.reasons import Reasons
from settlement.rules.expiry.results import Means, Stake
from settlement.rules.values import LONG, SHORT
from tahvil.message import Message


class Need(NamedTuple):
    """Certificates for a seller, rials for a buyer."""

    selling: bool
    required: int  # in all
    bring: int  # beyond what the client has
    sides: frozenset[str]  # of the contracts that lack it, since holders and writers have their own deadlines
    known: bool  # False: its figures are not loaded, so `bring` is all that is required


class Lapse(NamedTuple):
    symbol: str
    position: int
    contracts: int  # in the money, and not requested
    worth: int


class Line(NamedTuple):
    client: str
    means: Means  # the latest known
    stakes: list[Stake]  # as covered by those means
    sure: list[Stake]  # the same, if whatever is not loaded yet turns out to be enough
    needs: list[Need]
    lapses: list[Lapse]
    default_cost: int  # of `stakes`

    @property
    def uncovered(self) -> int:
        return _uncovered(self.stakes)

    @property
    def defaults(self) -> bool:
        return _uncovered(self.sure) > 0


def _uncovered(stakes: list[Stake]) -> int:
    """With no call for each stake, since a page asks this of every client several times."""
    count = 0
    for stake in stakes:
        count += stake.due - stake.kept - stake.second_day
    return count


def with_more(means: Means, selling: bool, amount: int) -> Means:
    if selling:
        return means._replace(certificates=means.certificates + amount)
    return means._replace(balance=means.balance + amount)


@dataclass(frozen=True)
class Forecaster(Reasons):
    noticed: bool = False  # assignment is known, and only the second deadline is left
    unknown: Collection[bool] = ()  # True: holdings are not loaded; False: cash is not

    def stake(self, symbol: str, side: str, position: int, requested: int, silent: bool = False) -> Stake:
        """Before notices. A writer is assigned in full wherever exercise is allowed.

        `silent`: the client has sent no timely request, not even one for 0.
        """
        if self.terms.future:
            return Stake(symbol, side, position, requested, position)
        if self._gains[symbol] < 0:
            return Stake(symbol, side, position, 0)
        if side == SHORT:
            return Stake(symbol, side, position, 0, position)
        if silent and self.terms.is_automatic(self.series[symbol], self.price):
            return Stake(symbol, side, position, 0, position)
        return Stake(symbol, side, position, requested, min(position, requested))

    def line(self, client: str, stakes: list[Stake], first: Means, second: Means | None = None) -> Line:
        covered = self._coverer.cover(stakes, first, second)
        means = hoped = second or first
        lacking = [stake for stake in covered if stake.kept + stake.second_day < stake.due]
        if not lacking:  # most clients
            return Line(client, means, covered, covered, [], self._lapses(covered), 0)
        needs = [need for selling in (True, False) if (need := self._need(covered, means, selling))]
        for need in needs:
            hoped = hoped if need.known else with_more(hoped, need.selling, need.bring)
        sure = covered if hoped == means else self._coverer.cover(stakes, hoped, None)
        cost = sum(self.cost(stake.symbol, stake.side, stake.uncovered) for stake in lacking)
        return Line(client, means, covered, sure, needs, self._lapses(covered), cost)

    @cached_property
    def _coverer(self) -> cover.Coverer:
        return cover.Coverer(self.terms, self.series, self.price)

    @cached_property
    def _gains(self) -> dict[str, int]:
        """What exercising one unit of each symbol gains."""
        return {symbol: one.in_the_money(self.price) for symbol, one in self.series.items()}

    @cached_property
    def cost(self) -> Callable[[str, str, int], int]:
        """Of defaulting on so many contracts. Most clients ask about the same few."""

        @cache
        def cost(symbol: str, side: str, contracts: int) -> int:
            return money.default_cost(self.terms, self.series[symbol], self.price, side, contracts)

        return cost

    def within_reach(self, stake: Stake) -> int:
        """The contracts that bringing more can cover."""
        if self.noticed and stake.side == SHORT:
            return stake.first_day  # writers get no second chance, but must keep what they had
        return stake.due if stake.due >= self.terms.minimum_delivery else 0

    def _need(self, stakes: Sequence[Stake], means: Means, selling: bool) -> Need | None:
        terms = self.terms
        queue = [
            stake for stake in cover.in_turn(terms, stakes, self.series, selling) if self.within_reach(stake)
        ]
        if not queue:
            return None
        total = sum(
            self.within_reach(stake)
            * cover.cost(terms, self.series[stake.symbol], selling, self.price, stake.side)
            for stake in queue
        )
        if selling:
            required = int(total) * terms.certificates_per_contract
            has = means.certificates + means.physical // terms.size * terms.certificates_per_contract
        else:
            required, has = ceil(total), means.balance - means.blocked_margin
        if required <= has:
            return None
        sides = frozenset(stake.side for stake in queue if stake.covered < self.within_reach(stake))
        return Need(selling, required, required - has, sides, selling not in self.unknown)

    def _lapses(self, stakes: Sequence[Stake]) -> list[Lapse]:
        if self.terms.future or self.noticed:
            return []
        return [
            Lapse(stake.symbol, stake.position, left, left * self.terms.size * gain)
            for stake in stakes
            if (left := stake.position - stake.due) and stake.side == LONG
            if (gain := self._gains[stake.symbol]) > 0
        ]

    # In words

    def amount(self, selling: bool, amount: int) -> Message:
        return self.counted(amount) if selling else Message("%(amount)s rials", amount=amount)

    def obstacles(self, line: Line) -> Iterator[Message]:
        """What bringing more does not mend."""
        if line.means.barred:
            yield Message(
                "The shareholder code is barred from transfers. Nothing is covered until that is lifted."
            )
        for stake in line.stakes:
            if stake.uncovered:
                yield from self._stands_in_the_way(line.means, stake, self.series[stake.symbol])

    def _stands_in_the_way(self, means: Means, stake: Stake, series: Series) -> Iterator[Message]:
        terms = self.terms
        if means.unregistered and (terms.vat_seller if series.sells(stake.side) else terms.vat_buyer):
            yield Message("The client is not registered for VAT. Nothing is covered until it is.")
        if self.noticed:
            if lost := stake.due - self.within_reach(stake):
                yield Message(
                    "%(count)s written contracts of %(symbol)s were uncovered on the first day. "
                    "A writer has no second deadline.",
                    count=lost,
                    symbol=stake.symbol,
                )
        elif stake.due < terms.minimum_delivery:
            yield Message(
                "A position of %(count)s is under the minimum delivery of %(minimum)s. "
                "Close it, or raise it, before the last session ends.",
                count=stake.due,
                minimum=terms.minimum_delivery,
            )
        elif terms.future and stake.requested < stake.due:
            yield Message(
                "A readiness certificate is needed for all %(count)s contracts; %(left)s go without.",
                count=stake.due,
                left=stake.due - stake.requested,
            )

    def remarks(self, line: Line, need: Need) -> Iterator[Message]:
        """Why the client lacks more than it may think."""
        if need.known and need.bring != need.required:
            yield Message(
                "In all, %(amount)s must be in place.", amount=self.amount(need.selling, need.required)
            )
        yield from self._not_counted(line.means, need.selling)


def by_symbol(lines: Sequence[Line]) -> Mapping[tuple[str, str], dict[str, int]]:
    """Every contract of each symbol and side, under what would become of it."""
    totals: dict[tuple[str, str], list[int]] = defaultdict(lambda: [0] * 5)
    for line in lines:
        for stake, sure in zip(line.stakes, line.sure, strict=True):
            symbol, side, position, _, due, _, kept, second_day = stake
            own = totals[symbol, side]
            own[0] += position
            own[1] += due
            own[2] += kept + second_day
            if kept + second_day < due:
                own[3] += min(stake.uncovered, sure.uncovered)
        for lapse in line.lapses:
            totals[lapse.symbol, LONG][4] += lapse.contracts
    return {
        key: {
            "covered": covered,
            "unchecked": due - covered - uncovered,
            "uncovered": uncovered,
            "lapsing": lapsing,
            "idle": position - due - lapsing,
        }
        for key, (position, due, covered, uncovered, lapsing) in totals.items()
    }
