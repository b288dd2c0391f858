"""Brokers' deposits, the guarantee fund and the house's own capital, as the ledger has them."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from django.db.models import QuerySet, Sum

from settlement.models import Broker, Entry, FundMovement, Suspension, Turnover
from settlement.rules.book.waterfall import Means

DEPOSIT, SHARE, CAPITAL = Entry.Party.COLLATERAL.value, Entry.Party.SHARE.value, Entry.Party.CAPITAL.value
PARTIES = (DEPOSIT, SHARE, CAPITAL)  # their money lies in the house's own account, so no bank moves it


class Stake(NamedTuple):
    """What one broker has with the house."""

    deposit: int
    share: int
    to_make_up: int
    suspension: Suspension | None


def is_set_up() -> bool:
    """Tell whether anything was ever paid in. Until then no page speaks of the fund."""
    return FundMovement.objects.exclude(posting=None).exists()


def means() -> Means:
    """Return what stands ready now."""
    sums = Turnover.objects.filter(party__in=PARTIES).values_list("party", "code")
    held: dict[str, dict[str, int]] = {party: {} for party in PARTIES}
    for party, code, amount in sums.annotate(held=Sum("credit") - Sum("debit")).order_by("code"):
        held[party][code] = int(amount)
    return Means(held[DEPOSIT], held[SHARE], sum(held[CAPITAL].values()))


def to_make_up() -> Counter[str]:
    """Return, by broker, what losses have taken from its share that has not come back or been paid in."""
    due = Counter[str]()
    moved = Turnover.objects.filter(party=SHARE).exclude(memo=Entry.Memo.WITHDRAWAL).order_by("posting_id")
    for code, debit, credit in moved.values_list("code", "debit", "credit"):
        due[code] = max(due[code] + debit - credit, 0)
    return due


def suspensions() -> QuerySet[Suspension]:
    """Return the suspensions that stand, defaults included."""
    return Suspension.objects.filter(until=None).select_related("broker")


def defaults() -> QuerySet[Suspension]:
    """Return the defaults that stand."""
    return suspensions().exclude(defaulted_at=None)


def defaulters() -> set[str]:
    """Return the codes of the brokers that are in default."""
    return set(defaults().values_list("broker__code", flat=True))


def stakes(brokers: Iterable[Broker]) -> dict[Broker, Stake]:
    """Return each broker's deposit and share."""
    held, due, suspended = means(), to_make_up(), {one.broker: one for one in suspensions()}
    return {
        one: Stake(
            held.deposits.get(one.code, 0), held.shares.get(one.code, 0), due[one.code], suspended.get(one)
        )
        for one in brokers
    }


def stake_of(broker: Broker) -> Stake | None:
    """Return a broker's deposit and share, or None where there is no fund and it is not suspended."""
    if is_set_up() or suspensions().filter(broker=broker).exists():
        return stakes([broker])[broker]
    return None
