"""A loss as a picture: each layer of the waterfall, what it had, and what it gave."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from django.utils.translation import gettext

from settlement.models import Broker
from settlement.rules.book.waterfall import Means, Split


class Layer(NamedTuple):
    name: str  # a field of `Split`
    title: str
    had: int | None  # None: it is no store of money, or that is not shown
    gave: int
    start: str  # where its bar begins, and how long it is, for CSS
    length: str


class Picture(NamedTuple):
    """For defaults/waterfall.html."""

    broker: Broker
    split: Split
    layers: list[Layer]
    others: list[tuple[Broker, int]]


def _percent(amount: int, whole: int) -> str:
    return f"{amount * 1000 // max(whole, 1) / 10}%"


def picture(broker: Broker, split: Split, had: Mapping[str, int] = {}) -> Picture:
    """Lay a split out. Each bar begins where the one before it ends, and all together are the loss."""
    layers, before = [], 0
    for name, title, gave in (
        ("deposit", gettext("Its own deposit"), split.deposit),
        ("share", gettext("Its own share"), split.share),
        ("own_capital", gettext("The house's own capital"), split.own_capital),
        ("others", gettext("The other brokers' shares"), sum(split.others.values())),
        ("uncovered", gettext("Left uncovered"), split.uncovered),
    ):
        start, length = _percent(before, split.loss), _percent(gave, split.loss)
        layers.append(Layer(name, title, had.get(name), gave, start, length))
        before += gave
    others = Broker.objects.filter(code__in=split.others).order_by("code")
    return Picture(broker, split, layers, [(one, split.others[one.code]) for one in others])


def pictures(splits: Mapping[str, Split], means: Means, defaulters: Collection[str] = ()) -> list[Picture]:
    """Lay out losses that are met together from these means, each with what the one before it left."""
    found, brokers = [], Broker.objects.in_bulk(splits, field_name="code")
    for code, split in sorted(splits.items()):
        sound = (one for whose, one in means.shares.items() if whose not in {*splits, *defaulters})
        had = {
            "deposit": means.deposits.get(code, 0),
            "share": means.shares.get(code, 0),
            "own_capital": means.own_capital,
            "others": sum(sound),
        }
        found.append(picture(brokers[code], split, had))
        means = means.less(code, split)
    return found
