"""Rehearse a default in a market that is replayed."""

from collections.abc import Collection
from dataclasses import asdict
from typing import Any

from django.contrib.auth.models import User

from settlement.book import defaults, fund
from settlement.files.market import SETTINGS, DayFolder, Market
from settlement.mending import fund_movements, suspensions
from settlement.models import Batch, Broker, FundMovement
from tahvil.message import Message, Problem, Refused
from tahvil.persian.dates import Day

Kind = FundMovement.Kind


def _broker(code: str, file: str = "") -> Broker:
    if (broker := Broker.objects.filter(code=code).first()) is None:
        raise Refused(Problem(Message("Broker “%(code)s” is not known.", code=code), file))
    return broker


def pay_in(market: Market, day: Day) -> None:
    """Post the deposits, the shares and the own capital that market.toml gives."""
    paid: list[tuple[str, Broker | None, int]] = [(Kind.OWN_CAPITAL, None, market.own_capital)]
    for code, stake in sorted(market.stakes.items()):
        broker = _broker(code, SETTINGS)
        paid += [(Kind.DEPOSIT, broker, stake.deposit), (Kind.SHARE, broker, stake.share)]
    for kind, whose, amount in paid:
        if amount:
            movement = FundMovement.objects.create(kind=kind, broker=whose, amount=amount, reason=SETTINGS)
            fund_movements.post(movement, day)


def default(codes: Collection[str], user: User) -> None:
    """Declare these brokers in default together. None of the day's batches has gone out yet."""
    if codes:
        suspensions.declare_all([*map(_broker, codes)], user, Batch.objects.filter(confirmed_at=None))


def figures(source: DayFolder) -> dict[str, Any]:
    """Return what a drill adds to a day's report: the day's `defaults`, and the means that are left."""
    borne = {one.broker.code: defaults.borne(one) for one in fund.defaults()}
    found: dict[str, Any] = {}
    if codes := source.figures().defaults:
        found["defaults"] = {code: {"loss": borne[code].loss, **asdict(borne[code])} for code in codes}
    if borne or fund.is_set_up():
        found["means"] = {**asdict(fund.means()), "uncovered": sum(one.uncovered for one in borne.values())}
    return found
