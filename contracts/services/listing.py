"""Listing a contract month, adding strikes to it, and delisting a series."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext_noop

from contracts.calendar import Calendar, Deadlines, deadlines_of
from contracts.models import Announcement, Deliverable, Expiry, Product, Series, SpecVersion
from contracts.models.listing import closed_because
from contracts.services import drafts
from contracts.symbols import CALL, PUT
from tahvil.approvals import decisions
from tahvil.message import Message, Refused, refuse_if
from tahvil.money import divide
from tahvil.persian.dates import Day, day_of
from tahvil.trail.chain import record, snapshot

# `settlement/apps.py` fills both lists. Each of these counts a series' open contracts.
open_interest_sources: list[Callable[[Series], int]] = []
# Each says whether a trade, a file or a request is on record in a month.
traded_sources: list[Callable[[Expiry], bool]] = []
MOST_STRIKES = 50  # at one time
_MOST_DIGITS = 10**12  # a symbol shows twelve


@dataclass(frozen=True)
class Plan:
    """A month as it would be listed. Nothing in it is saved."""

    expiry: Expiry
    strikes: list[int]
    series: list[Series]
    deliverables: list[Deliverable]
    deadlines: Deadlines
    warnings: list[Message]


def strikes_around(price: int, spec: SpecVersion) -> list[int]:
    """The nearest to the price, and the spec's number on each side."""
    interval, each_side = spec.strike_interval or 1, min(spec.strikes_each_side, MOST_STRIKES)
    nearest = max(divide(price, interval), 1)
    return [step * interval for step in range(max(nearest - each_side, 1), nearest + each_side + 1)]


def _strike_problems(strikes: Sequence[int], spec: SpecVersion) -> Iterator[Message]:
    interval = spec.strike_interval or 1
    if not 0 < len(strikes) <= MOST_STRIKES:
        yield Message("Give from 1 to %(most)s strikes.", most=MOST_STRIKES)
        return
    for strike in sorted(set(strikes)):
        if not 0 < strike < _MOST_DIGITS * (spec.strike_scale or 1):
            yield Message("%(strike)s cannot be a strike.", strike=strike)
        elif strike % interval:
            yield Message(
                "%(strike)s is not a multiple of the strike interval, %(interval)s.",
                strike=strike,
                interval=interval,
            )
        elif strikes.count(strike) > 1:
            yield Message("The strike %(strike)s is given twice.", strike=strike)


def _series(expiry: Expiry, strikes: Sequence[int], day: Day) -> list[Series]:
    spec = expiry.spec
    if not expiry.product.is_option:
        return [Series(expiry=expiry, symbol=expiry.symbol(), listed_on=day)]
    return [
        Series(
            expiry=expiry,
            symbol=expiry.symbol(right, strike, spec),
            right=right,
            strike=strike,
            listed_on=day,
        )
        for right in (CALL, PUT)
        for strike in sorted(strikes)
    ]


def standing_deliverables(expiry: Expiry) -> list[Deliverable]:
    """Those that a new month takes unless staff choose others."""
    standing = expiry.product.deliverables.filter(standing=True).select_related("warehouse")
    return list(standing.exclude(valid_until__lt=expiry.last_trading_day))


def plan(
    product: Product,
    year: int,
    month: int,
    first_day: Day,
    last_day: Day,
    price: int | None = None,
    strikes: Sequence[int] = (),
) -> Plan:
    """Typed strikes stand in for those around the price. Refuses with every reason at once."""
    expiry = Expiry(
        product=product, year=year, month=month, first_trading_day=first_day, last_trading_day=last_day
    )
    product.spec_on(first_day)
    spec = expiry.spec
    problems = [reason for day in dict.fromkeys([first_day, last_day]) if (reason := closed_because(day))]
    if first_day > last_day:
        problems.append(Message("The first trading day is after the last."))
    if Expiry.objects.filter(code=expiry.own_code()).exists():
        problems.append(Message("This contract month is already listed."))
    if far := expiry.far_from_its_month(last_day):
        problems.append(far)
    problems += expiry.misfits()
    if not product.is_option:
        if strikes:
            problems.append(Message("A future has no strikes."))
    elif strikes or (price and price > 0):
        strikes = sorted(strikes) or strikes_around(price or 0, spec)
        problems += _strike_problems(strikes, spec)
    else:
        problems.append(Message("Give the underlying's price, or the strikes."))
    refuse_if(problems)
    deliverables = standing_deliverables(expiry)
    series = _series(expiry, strikes, first_day)
    warnings = list(_warnings(expiry, deliverables))
    return Plan(expiry, list(strikes), series, deliverables, deadlines_of(expiry, spec), warnings)


def _warnings(expiry: Expiry, deliverables: list[Deliverable]) -> Iterator[Message]:
    last = expiry.last_trading_day
    if (last.year, last.month) != (expiry.year, expiry.month):
        yield Message("The last trading day is outside the contract month.")
    if expiry.first_trading_day < day_of(timezone.now()):
        yield Message("The first trading day has already passed.")
    if expiry.product.is_on_future:
        if not expiry.future:
            yield Message("The future of this month is not listed yet. List it before these options trade.")
    elif not deliverables:
        yield Message("No standing deliverable is valid on the last trading day. Add one before delivery.")


@transaction.atomic
def list_month(
    product: Product,
    year: int,
    month: int,
    first_day: Day,
    last_day: Day,
    price: int | None = None,
    strikes: Sequence[int] = (),
    *,
    user: User,
) -> Announcement:
    """Creates the expiry and its series, and returns their draft announcement."""
    product = Product.objects.select_for_update().get(pk=product.pk)
    planned = plan(product, year, month, first_day, last_day, price, strikes)
    expiry = planned.expiry
    expiry.save()
    expiry.deliverables.set(planned.deliverables)
    symbols = [series.symbol for series in Series.objects.bulk_create(planned.series)]
    draft = drafts.of_expiry(Announcement.Kind.LAUNCH, expiry, user)
    record(user, gettext_noop("Listed a month"), expiry, after=snapshot(expiry) | {"symbols": symbols})
    return draft


def follow_first_day(expiry: Expiry, old: Day | None) -> None:
    """When staff move a launch, its series move with it."""
    if old and (first := expiry.first_trading_day) and first != old:
        expiry.series.filter(listed_on__lte=max(old, first)).update(listed_on=first)


@transaction.atomic
def save_month(expiry: Expiry) -> None:
    """Save a typed or imported month. Its series follow its first day, and a future gets its one series."""
    old = Expiry.objects.filter(pk=expiry.pk).values_list("first_trading_day", flat=True).first()
    with keeping_contracts(expiry.product):
        expiry.save()
    follow_first_day(expiry, old)
    if not expiry.product.is_option and not expiry.series.exists():
        Series.objects.create(expiry=expiry, listed_on=expiry.first_trading_day)


def missing_strikes(expiry: Expiry, strikes: Sequence[int]) -> list[int]:
    """Those of these strikes at which the month has no series yet. Refuses any that it cannot have."""
    if not expiry.product.is_option:
        raise Refused(Message("A future has no strikes."))
    listed = set(expiry.series.values_list("strike", flat=True)) if expiry.pk else set()
    if missing := [strike for strike in strikes if strike not in listed]:
        refuse_if(_strike_problems(missing, expiry.spec))
    return missing


def list_strikes(expiry: Expiry, strikes: Sequence[int], user: User | None) -> None:
    """Give an option's month these strikes: from its first day if it has none yet, or else as new ones."""
    if not (missing := missing_strikes(expiry, strikes)):
        return
    if expiry.series.exists():
        add_strikes(expiry, missing, user)
    else:
        Series.objects.bulk_create(_series(expiry, missing, expiry.first_trading_day))


def obstacles_to_deleting(expiry: Expiry) -> Iterator[Message]:
    """Every reason why the month is more than a slip that nobody has acted on."""
    if expiry.frozen:
        yield Message("Notices rest on this expiry, so it cannot change.")
    if published := expiry.announcements.exclude(document=None).first():
        yield Message(
            "Announcement %(number)s has made this month public. Delist its series instead.",
            number=published.number,
        )
    if any(traded(expiry) for traded in traded_sources) or any(map(open_interest, expiry.series.all())):
        yield Message("Trades, positions or files are on record for this month.")
    if expiry.additional_margins.filter(active=True).exists():
        yield Message("An additional margin has been approved for this month.")
    if Expiry.objects.filter(
        product__future=expiry.product_id, year=expiry.year, month=expiry.month
    ).exists():
        yield Message("Options are listed on this future. Delete their month first.")


@transaction.atomic
def delete_month(expiry: Expiry) -> None:
    """Delete a month that was listed by mistake, with its series and its drafts."""
    expiry = Expiry.objects.select_for_update().get(pk=expiry.pk)
    refuse_if(obstacles_to_deleting(expiry))
    for subject in (*expiry.announcements.all(), *expiry.additional_margins.all(), expiry):
        decisions.withdraw(subject)
    expiry.announcements.all().delete()
    expiry.additional_margins.all().delete()
    expiry.series.all().delete()
    expiry.delete()


def _changeable(expiry_id: int) -> Expiry:
    expiry = Expiry.objects.select_for_update(no_key=True).get(pk=expiry_id)
    if expiry.frozen:
        raise Refused(Message("Notices rest on this expiry, so it cannot change."))
    return expiry


def _opening_day(expiry: Expiry, day: Day | None) -> Day:
    day = day or Calendar().after(day_of(timezone.now()))
    day = max(day, expiry.first_trading_day or day)
    if expiry.practice:
        day = min(day, expiry.last_trading_day)
    if day > expiry.last_trading_day:
        raise Refused(
            Message("%(day)s is after the last trading day, %(last)s.", day=day, last=expiry.last_trading_day)
        )
    if reason := closed_because(day):
        raise Refused(reason)
    return day


@transaction.atomic
def add_strikes(
    expiry: Expiry, strikes: Iterable[int], user: User | None, day: Day | None = None
) -> Announcement:
    """Lists a call and a put at each strike, and returns their draft announcement.

    They trade from `day`: by default the next business day. A delisted series is listed again.
    """
    expiry, strikes = _changeable(expiry.pk), list(strikes)
    if not expiry.product.is_option:
        raise Refused(Message("A future has no strikes."))
    refuse_if(_strike_problems(strikes, expiry.spec))
    day = _opening_day(expiry, day)
    listed = set(expiry.series.filter(delisted_on__isnull=True).values_list("right", "strike"))
    refuse_if(
        Message("The strike %(strike)s is already listed.", strike=strike)
        for strike in strikes
        if {(CALL, strike), (PUT, strike)} <= listed
    )
    symbols = []
    for series in _series(expiry, strikes, day):
        if (series.right, series.strike) not in listed:
            trading: dict[str, Any] = {"listed_on": day, "delisted_on": None}
            stored, _ = expiry.series.update_or_create(
                right=series.right, strike=series.strike, defaults=trading
            )
            symbols.append(stored.symbol)
    draft = drafts.of_strikes(expiry, symbols, user)
    record(user, gettext_noop("Added strikes"), expiry, after={"symbols": symbols, "day": day})
    return draft


def open_interest(series: Series) -> int:
    return max((source(series) for source in open_interest_sources), default=0)


@contextmanager
def keeping_contracts(product: Product) -> Iterator[None]:
    """Lets specs or first days change inside it, while months with open lots keep their contract.

    So does a month whose symbols would mean other strikes.
    """
    before = {}
    for expiry in product.expiries.filter(kept_contract__isnull=True):
        with suppress(Refused):  # it has no spec yet
            before[expiry.pk] = expiry.contract
    yield
    for expiry in product.expiries.filter(pk__in=before):
        was, series = before[expiry.pk], expiry.series.all()
        if (now := expiry.contract) != was and (
            expiry.frozen or any(now.strike_scale != was.strike_scale or open_interest(one) for one in series)
        ):
            Expiry.objects.filter(pk=expiry.pk).update(kept_contract=was._asdict())


@transaction.atomic
def delist(series: Series, user: User) -> None:
    _changeable(series.expiry_id)
    series = Series.objects.select_for_update().get(pk=series.pk)
    if series.delisted_on:
        raise Refused(Message("%(symbol)s is already delisted.", symbol=series.symbol))
    if (count := open_interest(series)) > 0:
        raise Refused(
            Message(
                "%(symbol)s has %(n)s open contracts, so it cannot be delisted.",
                symbol=series.symbol,
                n=count,
            )
        )
    series.delisted_on = day_of(timezone.now())
    series.save(update_fields=["delisted_on"])
    record(user, gettext_noop("Delisted"), series, after={"delisted_on": series.delisted_on})
