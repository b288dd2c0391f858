"""Compare each closed day with the old system's figures for it, and keep the differences by their causes."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Max
from django.utils.translation import gettext_noop

from settlement.changeover import old_files
from settlement.changeover.old_files import OldDay
from settlement.changeover.our_side import OurDay
from settlement.files import kinds
from settlement.models import (
    Acceptance,
    Agreement,
    Cause,
    ClearingLock,
    Closing,
    Difference,
    Posting,
    TradingDay,
)
from settlement.rules import comparing
from settlement.rules.comparing import BALANCE, POSITION, PRICE, REQUIRED, Figures
from tahvil.database import insert_rows
from tahvil.hashing import digest
from tahvil.jobs import collector, queue
from tahvil.jobs.models import Job
from tahvil.message import Message, Refused
from tahvil.money import LARGEST
from tahvil.persian.dates import Day
from tahvil.trail.chain import record

COMPARE_JOB = gettext_noop("Comparing with the old system")
LONGEST_REASON = 1000


def _bases() -> dict[Day, str]:
    """Hash what each day would be compared on now. A day's causes rest on the days before it."""
    files: dict[Day, list[int]] = defaultdict(list)
    for day, pk in old_files.accepted().filter(kind__in=kinds.OLD).values_list("as_of", "id"):
        files[day].append(pk)
    if not files:
        return {}
    closed = TradingDay.objects.filter(day__in=files, state=TradingDay.State.CLOSED).order_by("day")
    posted = dict(Posting.objects.filter(day__in=files).order_by().values_list("day").annotate(Max("id")))
    bases, basis = {}, ""
    for day, closing in closed.values_list("day", "closing"):
        bases[day] = basis = digest([basis, closing, files[day], posted.get(day)])
    return bases


def out_of_date() -> list[Day]:
    """List the days whose comparison is missing or rests on other figures than the present ones."""
    bases, made = _bases(), dict(Agreement.objects.values_list("day", "basis"))
    return sorted(day for day in bases.keys() | made.keys() if bases.get(day) != made.get(day))


def catch_up() -> bool:
    """Queue the comparing of what is out of date, unless that is under way. Says whether it did."""
    if not (days := out_of_date()):
        return False
    if Job.objects.filter(kind=COMPARE_JOB, state__in=(*Job.ACTIVE, Job.State.FAILED)).exists():
        return False
    queue.enqueue(COMPARE_JOB, TradingDay.objects.get(day=days[0]))
    return True


def run(job: Job | None = None) -> None:
    """Compare until no day is out of date."""
    while days := out_of_date():
        _compare(days[0])


@collector.paused()
def _compare(day: Day) -> None:
    basis, closing = _bases().get(day), Closing.latest(day=day)
    if basis is None or closing is None:  # the day was reopened, or its files were discarded
        Agreement.objects.filter(day=day).delete()
        return
    own, theirs = OurDay(closing), _theirs(OldDay(day))
    ours = own.figures()
    context = comparing.Context(
        lines=own.lines,
        contracts=own.contracts(),
        margins=own.margin_effects(theirs.prices),
        yesterday=_stored(closing.previous.day.day) if closing.previous else (),
    )
    differences = comparing.compare(ours, theirs, context)
    with transaction.atomic():
        ClearingLock.take()
        Agreement.objects.filter(day=day).delete()
        agreement = Agreement.objects.create(
            day=day,
            closing=closing,
            basis=basis,
            compared=_compared(ours, theirs),
            differing=Counter(one.what for one in differences),
            unnamed=_unnamed(ours, theirs),
        )
        _store(agreement, differences)


def _theirs(old: OldDay) -> Figures:
    rows = old.rows(kinds.OLD_POSITIONS, "client", "symbol", "position")
    positions = {(client, symbol): position for client, symbol, position in rows if position}
    return Figures(
        prices=old.prices(),
        positions=positions if old.has(kinds.OLD_POSITIONS) else None,
        balances=old.of_clients("balance"),
        required=old.of_clients("required"),
    )


def _compared(ours: Figures, theirs: Figures) -> dict[str, int]:
    stakes = () if theirs.positions is None else {*theirs.positions, *(ours.positions or ())}
    return {
        PRICE: len(theirs.prices),
        POSITION: len(stakes),
        BALANCE: len(theirs.balances),
        REQUIRED: len(theirs.required),
    }


def _unnamed(ours: Figures, theirs: Figures) -> int:
    if not (named := {*theirs.balances, *theirs.required}):
        return 0
    amounts = (*ours.balances.items(), *ours.required.items())
    return len({client for client, amount in amounts if amount} - named)


def _store(agreement: Agreement, differences: Sequence[comparing.Difference]) -> None:
    grouped: dict[comparing.Cause, list[comparing.Difference]] = defaultdict(list)
    for one in differences:
        grouped[one.cause].append(one)
    causes = Cause.objects.bulk_create(
        Cause(
            agreement=agreement,
            **cause._asdict(),
            count=len(own),
            clients=len({one.client for one in own} - {""}),
            rials=_at_stake(own),
        )
        for cause, own in grouped.items()
    )
    ids = {cause.key: cause.pk for cause in causes}
    insert_rows(
        Difference,
        ("cause", "what", "client", "symbol", "ours", "theirs", "rials"),
        (
            (
                ids[one.cause.key],
                one.what,
                one.client,
                one.symbol,
                one.ours,
                one.theirs,
                min(one.rials, LARGEST),
            )
            for one in differences
        ),
    )


def _at_stake(differences: Sequence[comparing.Difference]) -> int:
    """A price, and the balances and margins that it moved, are the same money seen three times."""
    sums: Counter[str] = Counter()
    for one in differences:
        sums[one.what] += one.rials
    return min(max(sums.values()), LARGEST)


def _stored(day: Day) -> list[comparing.Difference]:
    rows = Cause.objects.filter(agreement__day=day).values_list("id", *comparing.Cause._fields)
    causes = {pk: comparing.Cause(*fields) for pk, *fields in rows}
    found = Difference.objects.filter(cause__agreement__day=day).values_list(*comparing.Difference._fields)
    return [comparing.Difference._make((*fields, causes[cause])) for *fields, cause in found]


def as_json(day: Day) -> list[dict[str, str | int | None]] | None:
    """List a day's differences as `replay` prints them. None if the old system said nothing of it."""
    if not Agreement.objects.filter(day=day).exists():
        return None
    return [
        {
            "what": one.what,
            "client": one.client or None,
            "symbol": one.symbol or None,
            "ours": one.ours,
            "theirs": one.theirs,
            "cause": one.cause.symbol or None,
        }
        for one in _stored(day)
    ]


@transaction.atomic
def accept(key: str, user: User, reason: str) -> None:
    """Note why a cause is accepted. A later reason takes the place of the earlier."""
    cause = _cause(key)
    if not 0 < len(reason := reason.strip()) <= LONGEST_REASON:
        raise Refused(Message("Give a reason, in up to %(most)s characters.", most=LONGEST_REASON))
    Acceptance.objects.update_or_create(key=key, defaults={"reason": reason, "user": user})
    record(
        user,
        gettext_noop("Accepted a difference"),
        cause.agreement.closing.day,
        after={"cause": str(cause), "reason": reason},
    )


@transaction.atomic
def take_back(key: str, user: User) -> None:
    """Take back the acceptance of a cause."""
    cause = _cause(key)
    if Acceptance.objects.filter(key=key).delete()[0]:
        record(
            user, gettext_noop("Took back an acceptance"), cause.agreement.closing.day, {"cause": str(cause)}
        )


def _cause(key: str) -> Cause:
    if (cause := Cause.objects.filter(key=key).order_by("agreement__day").first()) is None:
        raise Refused(Message("The figures have changed, and this difference is no longer there."))
    return cause
