"""Business days, and the deadlines that a spec sets around a last trading day."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import lru_cache

from django.db.models import TextField
from django.db.models.functions import Cast
from django.utils.translation import gettext

from contracts import holiday_table
from contracts.models import Expiry, Holiday, Product, SpecVersion
from tahvil.persian.dates import FRIDAY, THURSDAY, Day, at, day_of


@lru_cache(maxsize=1)
def _by_day(rows: tuple[tuple[str, str], ...]) -> dict[Day, str]:
    """Making a Jalali day is slow, and the table seldom changes."""
    return {day_of(date.fromisoformat(day)): name for day, name in rows}


class Calendar:
    """Saturday to Thursday, less the holiday table as it stood when this object was made."""

    def __init__(self) -> None:
        rows = Holiday.objects.values_list(Cast("day", TextField()), "name")
        self.holidays: dict[Day, str] = dict(_by_day(tuple(rows)))

    def is_business_day(self, day: Day) -> bool:
        if day.weekday() == FRIDAY or day in self.holidays:
            return False
        return not holiday_table.beyond_the_table(day)

    def after(self, day: Day, count: int = 1, skip_thursday: bool = False) -> Day:
        """The business day `count` such days later, or earlier if it is negative."""
        step = timedelta(days=1 if count > 0 else -1)
        for _ in range(abs(count)):
            day += step
            while not self.is_business_day(day) or (skip_thursday and day.weekday() == THURSDAY):
                day += step
        return day

    def between(self, first: Day, last: Day) -> int:
        """How many business days `after` counts from `first` to reach `last`, or the next such day."""
        days = (first + timedelta(days=n) for n in range(1, (last - first).days))
        return sum(map(self.is_business_day, days)) + 1 if last > first else 0


@dataclass(frozen=True)
class Deadlines:
    session_ends: datetime
    requests: datetime
    vault: datetime | None  # for lodging the asset at a warehouse
    asset: datetime
    writer_cash: datetime
    holder_cash: datetime
    next_day: Day
    clients_told: datetime | None  # None: before the underlying next opens, at an hour staff have not entered
    second: datetime | None  # futures have none
    warehouses_named: Day | None  # only for a future that is delivered at warehouses


def deadlines(spec: SpecVersion, last_day: Day, calendar: Calendar | None = None) -> Deadlines:
    calendar = calendar or Calendar()
    ends = at(last_day, spec.last_session_ends)
    next_day = calendar.after(last_day)
    second_day = calendar.after(last_day, skip_thursday=spec.second_deadline_skips_thursday)

    def on(day: Day, clock: time | None) -> datetime | None:
        return at(day, clock) if clock else None

    option, asset = spec.product.is_option, spec.product.asset
    names_warehouses = not option and (spec.warehouse_notice_days or asset == Product.Asset.RECEIPT)
    return Deadlines(
        session_ends=ends,
        requests=ends + timedelta(minutes=spec.request_minutes),
        vault=on(last_day, spec.vault_due),
        asset=on(last_day, spec.asset_due) or ends,
        writer_cash=ends
        + timedelta(minutes=spec.writer_cash_minutes if option else spec.holder_cash_minutes),
        holder_cash=ends + timedelta(minutes=spec.holder_cash_minutes),
        next_day=next_day,
        clients_told=on(next_day, spec.clients_told_by or spec.underlying_opens),
        second=on(second_day, spec.second_deadline or spec.closes_on(second_day)) if option else None,
        warehouses_named=last_day - timedelta(days=spec.warehouse_notice_days) if names_warehouses else None,
    )


def deadlines_of(
    expiry: Expiry, spec: SpecVersion | None = None, calendar: Calendar | None = None
) -> Deadlines:
    """The spec's deadlines, or those announced for this expiry alone."""
    usual = deadlines(spec or expiry.spec, expiry.last_trading_day, calendar)
    announced = {"asset": expiry.asset_due, "writer_cash": expiry.cash_due, "holder_cash": expiry.cash_due}
    return Deadlines(**{**vars(usual), **{name: due for name, due in announced.items() if due}})


def timetable(expiry: Expiry, due: Deadlines) -> list[tuple[str, str, datetime]]:
    """The deadlines of delivery, in order: a lasting key, a label in the active language, and the moment."""
    option, together = expiry.product.is_option, due.writer_cash == due.holder_cash
    requests = gettext("Exercise requests are due") if option else gettext("Readiness certificates are due")
    entries = [
        ("vault", gettext("The asset is due at the vault"), due.vault),
        ("session", gettext("The last session ends"), due.session_ends),
        ("asset", gettext("Sellers must hold the asset"), due.asset),
        ("requests", requests, due.requests),
        ("cash", gettext("Buyers' cash is due"), due.holder_cash if together else None),
        ("writer-cash", gettext("Put writers' cash is due"), None if together else due.writer_cash),
        ("holder-cash", gettext("Call holders' cash is due"), None if together else due.holder_cash),
        ("told", gettext("Brokers tell their clients the result"), due.clients_told if option else None),
        ("second", gettext("Second deadline, for holders"), due.second),
    ]
    if expiry.product.is_on_future:  # no asset moves, and both sides of calls and puts bring cash
        cash = {
            "cash": gettext("Both sides' cash is due"),
            "writer-cash": gettext("Writers' cash is due"),
            "holder-cash": gettext("Holders' cash is due"),
        }
        entries = [(key, cash.get(key, label), when) for key, label, when in entries if key != "asset"]
    return sorted(((key, label, when) for key, label, when in entries if when), key=lambda entry: entry[2])
