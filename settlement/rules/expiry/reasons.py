"""Why a client's result is what it is, in words the client understands."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import reduce

from settlement.rules.expiry import cover
from settlement.rules.expiry.inputs import PRO_RATA, RANDOM, Series, Terms
from settlement.rules.expiry.results import (
    BOTH_DEFAULT,
    DELIVERED,
    LATE,
    LONG_DEFAULT,
    NO_POSITION,
    ExpiryAccount,
    Leg,
    Means,
    Rejection,
    Stake,
)
from settlement.rules.values import CALL, LONG
from tahvil.message import Message


def _joined(parts: list[Message]) -> Message:
    return reduce(
        lambda first, second: Message("%(first)s and %(second)s", first=first, second=second), parts
    )


def in_units(count: int, counted_in: str) -> Message:
    return {
        "certificate": Message("%(count)s certificates", count=count),
        "fund_unit": Message("%(count)s fund units", count=count),
        "receipt": Message("%(count)s kg", count=count),
        "future": Message("%(count)s futures contracts", count=count),
    }[counted_in]


@dataclass(frozen=True)
class Reasons:
    terms: Terms
    series: Mapping[str, Series]
    price: int

    def counted(self, certificates: int, physical: int = 0) -> Message:
        """An amount of the asset, in its own unit."""
        amount = in_units(certificates, self.terms.counted_in)
        lodged = Message("%(count)s lodged physically", count=physical)
        return _joined([amount] * bool(certificates or not physical) + [lodged] * bool(physical))

    def for_rejection(self, rejection: Rejection) -> Message:
        if rejection.reason == LATE:
            return Message(
                "The request for %(count)s arrived on %(when)s, after the deadline of %(due)s.",
                count=rejection.quantity,
                when=datetime.fromisoformat(rejection.submitted_at),
                due=self.terms.requests_due,
            )
        if rejection.reason == NO_POSITION:
            return Message("The request was rejected: you have no position that it could apply to.")
        return Message(
            "The request was rejected: at the reference price of %(price)s this option is out of the money.",
            price=self.price,
        )

    def for_leg(self, leg: Leg) -> Message:
        if leg.outcome == DELIVERED:
            sold = self.series[leg.symbol].sells(leg.side)
            if self.terms.on_future:
                return (
                    Message("Exercised: you sold the future")
                    if sold
                    else Message("Exercised: you bought the future")
                )
            return Message("Delivered: you sold") if sold else Message("Delivered: you bought")
        lapsed = not self.terms.future and not self.terms.holder_default_in_cash
        if leg.outcome == BOTH_DEFAULT:
            who = Message("Both sides defaulted")
        elif (leg.outcome == LONG_DEFAULT) == (leg.side == LONG):
            who = Message("You defaulted")
        else:
            who = Message("The other side defaulted")
        if self.terms.future:
            return Message("%(who)s: price difference", who=who) if leg.cash_settlement else who
        if lapsed and leg.outcome in (LONG_DEFAULT, BOTH_DEFAULT):
            return Message("%(who)s: lapsed", who=who)
        return Message("%(who)s: settled in cash", who=who)

    def for_stake(self, account: ExpiryAccount, stake: Stake) -> list[Message]:
        said = list(self._part(stake))
        if stake.due and (stake.requested or not self.terms.future):
            said += self._cover_needed(stake)
            said += self._first_day(account, stake)
            if account.second_means is not None:
                said += self._second_day(account.second_means, stake)
        return said + list(self._price_difference(account, stake))

    def _cover_needed(self, stake: Stake) -> Iterator[Message]:
        if not self.terms.on_future:
            return
        margin, symbol = self.terms.future_margin, self.terms.future_symbol
        mark = int(cover.cost(self.terms, self.series[stake.symbol], False, self.price, stake.side)) - margin
        yield Message(
            "Each contract needs the initial margin of %(symbol)s, %(margin)s rials.",
            symbol=symbol,
            margin=margin,
        )
        if mark:
            yield Message(
                "It also needs %(mark)s rials, for marking from the strike to the settlement price.",
                mark=mark,
            )

    def _price_difference(self, account: ExpiryAccount, stake: Stake) -> Iterator[Message]:
        if not self.terms.spot:
            return
        prices = {"spot": self.terms.spot, "price": self.price, "gap": abs(self.terms.spot - self.price)}
        if any(leg.cash_settlement for leg in account.legs if leg.symbol == stake.symbol):
            yield Message(
                "The spot price was %(spot)s and the final price %(price)s, "
                "so the side that defaulted also pays the difference of %(gap)s rials a unit.",
                **prices,
            )

    def _part(self, stake: Stake) -> Iterator[Message]:
        """How many of the contracts take part."""
        position, due, requested = stake.position, stake.due, stake.requested
        if requested > position:
            yield Message(
                "Your request for %(requested)s was cut to your position of %(position)s.",
                requested=requested,
                position=position,
            )
        if self.terms.future:
            if not requested:
                yield Message("No readiness certificate stood, so no contract is covered.")
            elif requested < position:
                yield Message(
                    "Your readiness certificate is for %(count)s of your %(position)s contracts.",
                    count=requested,
                    position=position,
                )
        elif self.series[stake.symbol].in_the_money(self.price) < 0:
            yield Message("This option is out of the money, so it expires with no cost.")
        else:
            yield from self._exercised(stake) if stake.side == LONG else self._assigned(due, position)

    def _exercised(self, stake: Stake) -> Iterator[Message]:
        threshold = self.terms.automatic_from
        automatic = self.terms.is_automatic(self.series[stake.symbol], self.price)
        if stake.requested:
            yield Message(
                "You exercised %(count)s of your %(position)s contracts.",
                count=stake.due,
                position=stake.position,
            )
        elif stake.due:
            yield Message(
                "Your %(count)s contracts were exercised automatically: "
                "the option is at least %(threshold)s rials in the money, "
                "and you asked for no other quantity.",
                count=stake.due,
                threshold=threshold or 0,
            )
        elif automatic:
            yield Message("You declined automatic exercise, so this option lapses.")
        else:
            if threshold is not None:
                yield Message(
                    "Exercise is automatic only from %(threshold)s rials in the money.", threshold=threshold
                )
            yield Message("No exercise request stood, so this option lapses.")

    def _assigned(self, due: int, position: int) -> Iterator[Message]:
        if self.terms.assignment == PRO_RATA:
            yield Message(
                "Assignment is pro rata to short positions: "
                "your share is %(count)s of your %(position)s contracts.",
                count=due,
                position=position,
            )
        elif self.terms.assignment == RANDOM:
            yield Message(
                "Assignment is at random, from the seed %(seed)s: "
                "the draw gave you %(count)s of your %(position)s contracts.",
                seed=self.terms.seed,
                count=due,
                position=position,
            )
        elif due:
            yield Message(
                "Oldest positions are assigned first: %(count)s of your %(position)s contracts were.",
                count=due,
                position=position,
            )
        else:
            yield Message(
                "None of your contracts was assigned: "
                "oldest positions go first, and the requests did not reach yours."
            )

    def _first_day(self, account: ExpiryAccount, stake: Stake) -> Iterator[Message]:
        selling = self.terms.gives_asset(self.series[stake.symbol], stake.side)
        had, short = self._had(account.means, selling), stake.due - stake.first_day
        if not short:
            yield Message("With %(means)s you covered all of them.", means=had)
            return
        if obstacle := self._obstacle(account.means, selling):
            yield obstacle
            return
        queue = cover.in_turn(self.terms, account.stakes, self.series, selling)
        counts = {"covered": stake.first_day, "count": short}
        ahead = [self._named(other) for other in queue[: queue.index(stake)] if other.first_day]
        if ahead and not stake.first_day:
            yield Message(
                "Your %(means)s covered %(ahead)s first, and did not reach these contracts; "
                "%(count)s stayed uncovered.",
                means=had,
                ahead=_joined(ahead),
                count=short,
            )
        elif ahead:
            yield Message(
                "Your %(means)s covered %(ahead)s first, and then %(covered)s of these contracts; "
                "%(count)s stayed uncovered.",
                means=had,
                ahead=_joined(ahead),
                **counts,
            )
        elif not stake.first_day:
            yield Message(
                "With %(means)s none of these %(count)s contracts was covered.", means=had, count=short
            )
        else:
            yield Message(
                "With %(means)s you covered %(covered)s; %(count)s stayed uncovered.", means=had, **counts
            )
        if not stake.first_day and self.terms.minimum_delivery:
            yield Message(
                "Fewer than the minimum delivery of %(count)s contracts count as none.",
                count=self.terms.minimum_delivery,
            )
        yield from self._not_counted(account.means, selling)

    def _second_day(self, means: Means, stake: Stake) -> Iterator[Message]:
        selling = self.terms.gives_asset(self.series[stake.symbol], stake.side)
        had = self._had(means, selling)
        if lost := stake.first_day - stake.kept:
            yield self._obstacle(means, selling) or Message(
                "Cover must be kept for both days. "
                "On the second you had %(means)s, so %(count)s lost their cover.",
                means=had,
                count=lost,
            )
        elif stake.second_day:
            yield Message(
                "On the second day, with %(means)s, you covered %(count)s more.",
                means=had,
                count=stake.second_day,
            )
        elif stake.uncovered and stake.side == LONG:
            yield Message("The shortfall was not made good by the second deadline.")
        elif stake.uncovered:
            yield Message("A writer has no second deadline.")

    def _had(self, means: Means, selling: bool) -> Message:
        if selling:
            return self.counted(means.certificates, means.physical)
        return Message("%(amount)s rials of free cash", amount=max(means.balance - means.blocked_margin, 0))

    def _obstacle(self, means: Means, selling: bool) -> Message | None:
        if means.barred:
            return Message("Your shareholder code is barred from transfers, so nothing is covered.")
        if means.unregistered and (self.terms.vat_seller if selling else self.terms.vat_buyer):
            return Message("You are not registered for VAT, so nothing is covered.")
        return None

    def _not_counted(self, means: Means, selling: bool) -> Iterator[Message]:
        if not selling and means.blocked_margin:
            yield Message("Blocked margin of %(amount)s rials does not count.", amount=means.blocked_margin)
            yield Message("That includes any cash that another expiry has reserved.")
        if selling and means.pledged:
            yield Message(
                "%(asset)s pledged to another expiry do not count.", asset=self.counted(means.pledged)
            )
        if selling and means.with_another_broker:
            yield Message(
                "%(asset)s supervised by another broker do not count.",
                asset=self.counted(means.with_another_broker),
            )

    def _named(self, stake: Stake) -> Message:
        series = self.series[stake.symbol]
        if series.right == CALL:
            return Message("the %(strike)s call", strike=series.strike)
        return Message("the %(strike)s put", strike=series.strike)
