"""Whether one client would default, and exactly what prevents it. It rests on the expiry's own `cover`."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from math import ceil
from operator import add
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
    fees: int = 0  # of `required`


class Ahead(NamedTuple):
    """What expiries that come first will take of a client's present means."""

    cash: int = 0  # that they will reserve as cover, and have not yet
    certificates: int = 0  # likewise
    unreserved: int = 0  # rials that they take without reserving them, such as their fees
    total: int = 0  # all the rials that they take, reserved already or not

    def plus(self, other: "Ahead") -> "Ahead":
        return Ahead._make(map(add, self, other))

    def leaves(self, means: Means) -> Means:
        """The means as they will be once those expiries have made their reservations."""
        certificates = min(self.certificates, means.certificates)
        return means._replace(
            blocked_margin=means.blocked_margin + self.cash,
            certificates=means.certificates - certificates,
            pledged=means.pledged + certificates,
        )


NONE_AHEAD = Ahead()


def cash_to_bring(means: Means, to_cover: int, fees: int, ahead: Ahead = NONE_AHEAD) -> int:
    """The rials that a client lacks for its cover and its fees.

    Cover takes free cash. A client that covers with the asset alone can pay its fees out of its margin.
    """
    if to_cover:
        return max(to_cover + fees - (means.balance - means.blocked_margin - ahead.unreserved), 0)
    return max(fees - (means.balance - ahead.total), 0) if fees else 0


class Lapse(NamedTuple):
    symbol: str
    position: int
    contracts: int  # in the money, and not requested
    worth: int


class ClientForecast(NamedTuple):
    client: str
    means: Means  # the latest known
    stakes: list[Stake]  # as covered by those means
    sure: list[Stake]  # the same, if whatever is not loaded yet turns out to be enough
    needs: list[Need]  # to be covered
    lapses: list[Lapse]
    default_cost: int  # of `stakes`
    advice: Sequence[Need] = ()  # the needs, with the fees: what the client is told to bring
    ahead: Ahead = NONE_AHEAD

    @property
    def must_act(self) -> bool:
        """Whether it lacks cover, or is known to lack the cash for its fees."""
        return bool(self.uncovered) or any(need.known for need in self.advice)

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

    def line(
        self,
        client: str,
        stakes: list[Stake],
        first: Means,
        second: Means | None = None,
        ahead: Ahead = NONE_AHEAD,
    ) -> ClientForecast:
        """The means are those that `ahead` leaves."""
        covered = self._coverer.cover(stakes, first, second)
        means = hoped = second or first
        lacking = [stake for stake in covered if stake.kept + stake.second_day < stake.due]
        with_fees = self._cash_need(covered, means, *self._outlay(covered), ahead)
        advice = [with_fees] if with_fees else []
        if not lacking:  # most clients
            return ClientForecast(
                client, means, covered, covered, [], self._lapses(covered), 0, advice, ahead
            )
        asset = self._asset_need(covered, means)
        cash = self._cash_need(covered, means, self._outlay(covered)[0], 0, NONE_AHEAD)
        needs, advice = (list(filter(None, (asset, one))) for one in (cash, with_fees))
        for need in needs:
            hoped = hoped if need.known else with_more(hoped, need.selling, need.bring)
        sure = covered if hoped == means else self._coverer.cover(stakes, hoped, None)
        cost = sum(self.cost(stake.symbol, stake.side, stake.uncovered) for stake in lacking)
        return ClientForecast(client, means, covered, sure, needs, self._lapses(covered), cost, advice, ahead)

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

    @cached_property
    def _outlays(self) -> dict[tuple[str, str], tuple[cover.Amount, int]]:
        """By symbol and side, the rials that one contract needs as cover, and for its fees."""
        return {
            (symbol, side): (
                0 if selling else each,
                money.fee_to_bring(self.terms, self.series[symbol], self.price, side),
            )
            for (symbol, side), (selling, _, each) in self._coverer.claims.items()
        }

    def _outlay(self, stakes: Sequence[Stake]) -> tuple[int, int]:
        """The rials that all the contracts within reach need as cover, and for their fees."""
        to_cover: cover.Amount = 0
        fees = 0
        for stake in stakes:
            if stake.due:
                count, (each, fee) = self.within_reach(stake), self._outlays[stake.symbol, stake.side]
                to_cover += count * each
                fees += count * fee
        return ceil(to_cover), fees

    def _lacking_sides(self, stakes: Sequence[Stake], selling: bool) -> frozenset[str]:
        queue = cover.in_turn(self.terms, stakes, self.series, selling)
        return frozenset(stake.side for stake in queue if stake.covered < self.within_reach(stake))

    def _cash_need(
        self, stakes: Sequence[Stake], means: Means, to_cover: int, fees: int, ahead: Ahead
    ) -> Need | None:
        if not (bring := cash_to_bring(means, to_cover, fees, ahead)):
            return None
        sides = self._lacking_sides(stakes, False)
        return Need(False, to_cover + fees, bring, sides, False not in self.unknown, fees)

    def _asset_need(self, stakes: Sequence[Stake], means: Means) -> Need | None:
        terms = self.terms
        contracts = sum(map(self.within_reach, cover.in_turn(terms, stakes, self.series, True)))
        required = contracts * terms.certificates_per_contract
        has = means.certificates + means.physical // terms.size * terms.certificates_per_contract
        if not contracts or required <= has:
            return None
        return Need(
            True, required, required - has, self._lacking_sides(stakes, True), True not in self.unknown
        )

    def takes(self, line: ClientForecast) -> Ahead:
        """What this expiry takes of the client's present means, and so keeps from those that follow it."""
        brought = sum(need.bring for need in line.advice if not need.selling)
        total = max(sum(self._outlay(line.stakes)) - brought, 0)
        first_day = [stake._replace(kept=stake.first_day, second_day=0) for stake in line.stakes]
        cash, certificates = cover.needs(self.terms, self.series, self.price, first_day)
        taken = Ahead(unreserved=max(total - cash, 0), total=total)
        return taken if self.noticed else taken._replace(cash=cash, certificates=certificates)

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

    def obstacles(self, line: ClientForecast) -> Iterator[Message]:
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

    def remarks(self, line: ClientForecast, need: Need) -> Iterator[Message]:
        """Why the client lacks more than it may think."""
        if need.known and need.bring != need.required:
            yield Message(
                "In all, %(amount)s must be in place.", amount=self.amount(need.selling, need.required)
            )
        if need.fees == need.required:
            yield Message("This is for the fees, which are due even if the other side defaults.")
        elif need.fees:
            yield Message("That includes fees of %(amount)s rials.", amount=need.fees)
        if not need.selling and line.ahead.total:
            yield Message(
                "An expiry that comes first takes %(amount)s rials of the balance.", amount=line.ahead.total
            )
        if need.fees != need.required:
            yield from self._not_counted(line.means, need.selling)


def by_symbol(lines: Sequence[ClientForecast]) -> Mapping[tuple[str, str], dict[str, int]]:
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


from settlement.rules.expiry.forecast import ClientForecast as Line  # noqa: E402, F401 (released name)
