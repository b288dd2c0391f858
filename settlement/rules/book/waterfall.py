"""Who bears the loss of a broker that does not pay, and who gets back what is recovered. [assumed]"""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple


@dataclass(frozen=True)
class Means:
    """What stands ready to meet a loss, in rials."""

    deposits: Mapping[str, int] = field(default_factory=dict)  # by broker
    shares: Mapping[str, int] = field(default_factory=dict)  # of the guarantee fund, by broker
    own_capital: int = 0

    @property
    def fund(self) -> int:
        return sum(self.shares.values())

    def less(self, defaulter: str, split: "Split") -> "Means":
        """Return what is left once these parts of a broker's loss are taken."""
        deposits, shares = Counter(self.deposits), Counter(self.shares)
        deposits.subtract({defaulter: split.deposit})
        shares.subtract({**split.others, defaulter: split.share})
        return Means(dict(deposits), dict(shares), self.own_capital - split.own_capital)


@dataclass(frozen=True)
class Split:
    """A loss by who bears it, in the order in which they do. Below zero, it is what they get back."""

    deposit: int = 0
    share: int = 0
    own_capital: int = 0
    others: Mapping[str, int] = field(default_factory=dict)  # by broker, and none of zero
    uncovered: int = 0

    @property
    def met(self) -> int:
        return self.deposit + self.share + self.own_capital + sum(self.others.values())

    @property
    def loss(self) -> int:
        return self.met + self.uncovered


class DefaulterAccount(NamedTuple):
    """How a broker in default stands with the house."""

    net: int  # what the house owes it or, below zero, what it owes that nobody has met
    borne: Split  # its loss so far, less what has been recovered
    awaited: bool = False  # the bank has yet to answer for a later advance, which may need the `net`


def total(splits: Iterable[Split]) -> Split:
    """Add splits up, part by part."""
    every, others = list(splits), Counter[str]()
    for one in every:
        others.update(one.others)
    return Split(
        deposit=sum(one.deposit for one in every),
        share=sum(one.share for one in every),
        own_capital=sum(one.own_capital for one in every),
        others={code: amount for code, amount in sorted(others.items()) if amount},
        uncovered=sum(one.uncovered for one in every),
    )


def pro_rata(amount: int, weights: Mapping[str, int]) -> dict[str, int]:
    """Share out an amount, up to the sum of the weights. Odd rials go by largest fraction, then by code."""
    whole = sum(weights.values())
    amount = min(amount, whole)
    if amount <= 0:
        return {}
    parts = {code: amount * weight // whole for code, weight in sorted(weights.items())}
    by_fraction = sorted(parts, key=lambda code: (-(amount * weights[code] % whole), code))
    for code in by_fraction[: amount - sum(parts.values())]:
        parts[code] += 1
    return {code: part for code, part in parts.items() if part}


def meet(defaulter: str, loss: int, means: Means, defaulters: Collection[str] = ()) -> Split:
    """Split a loss: the broker's deposit, its share, own capital, then the shares of those not in default."""
    deposit = min(loss, means.deposits.get(defaulter, 0))
    share = min(loss - deposit, means.shares.get(defaulter, 0))
    own_capital = min(loss - deposit - share, means.own_capital)
    left = loss - deposit - share - own_capital
    sound = {code: one for code, one in means.shares.items() if code != defaulter and code not in defaulters}
    others = pro_rata(left, sound)
    return Split(deposit, share, own_capital, others, uncovered=left - sum(others.values()))


def meet_all(losses: Mapping[str, int], means: Means, defaulters: Collection[str] = ()) -> dict[str, Split]:
    """Split the losses of brokers that default together, in the order of their codes."""
    splits = {}
    for code, loss in sorted(losses.items()):
        splits[code] = meet(code, loss, means, {*defaulters, *losses})
        means = means.less(code, splits[code])
    return splits


def recover(amount: int, borne: Split) -> Split:
    """Give a recovery back in the opposite order, uncovered first. Nobody gets more than it bore."""
    uncovered = min(amount, borne.uncovered)
    others = pro_rata(amount - uncovered, borne.others)
    left = amount - uncovered - sum(others.values())
    own_capital = min(left, borne.own_capital)
    share = min(left - own_capital, borne.share)
    deposit = min(left - own_capital - share, borne.deposit)
    return Split(-deposit, -share, -own_capital, {code: -part for code, part in others.items()}, -uncovered)


def steps(accounts: Mapping[str, DefaulterAccount], means: Means) -> dict[str, Split]:
    """Return, by broker in default, what has newly been recovered or lost.

    What is uncovered stays so until it is recovered: a share that is made up later does not meet it.
    """
    found, losses = {}, {}
    for code, (net, borne, awaited) in sorted(accounts.items()):
        gain = net + borne.uncovered
        if gain < 0:
            losses[code] = -gain
        elif (back := recover(min(gain, borne.uncovered) if awaited else gain, borne)).loss:
            found[code] = back
            means = means.less(code, back)
    return found | meet_all(losses, means, accounts)


def two_largest(
    losses: Mapping[str, int], means: Means, defaulters: Collection[str] = ()
) -> dict[str, Split]:
    """Split the two largest of these losses, as if both brokers defaulted together."""
    largest = sorted((code for code in losses if losses[code] > 0), key=lambda code: (-losses[code], code))
    return meet_all({code: losses[code] for code in largest[:2]}, means, defaulters)
