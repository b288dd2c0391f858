"""Close a month. One person proposes it and a second approves, because it cannot be undone."""

from collections.abc import Iterator

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Max, Min
from django.utils import timezone
from django.utils.translation import gettext_noop

from settlement.book import dates
from settlement.messages import to_brokers
from settlement.models import ClearingLock, Delivery, FeeVatRate, Letter, Month, Posting, TradingDay
from settlement.month import fee_statements
from settlement.month.fee_statements import Amounts
from settlement.reports.accounts import TRIAL_BALANCE
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.message import Message, refuse_if
from tahvil.persian.dates import Day
from tahvil.persian.periods import Period
from tahvil.printing import documents
from tahvil.trail.chain import record

CLOSE = "month-closing"


def month_of(day: Day) -> Month:
    """The month that has this day. It is not stored until someone proposes to close it."""
    last_day = Period.month_of(day).last
    return Month.objects.filter(last_day=last_day).first() or Month(last_day=last_day)


def name_of(month: Month) -> str:
    """Such as 1403/07, for a message that is stored."""
    return f"{month.last_day.year}/{month.last_day.month:02}"


def _first_posted(after: Day | None) -> Day | None:
    postings = Posting.objects.filter(day__gt=after) if after else Posting.objects.all()
    return postings.aggregate(first=Min("day"))["first"]


def months() -> list[Month]:
    """List the months that are closed or have postings, the latest first."""
    found = {month.last_day: month for month in Month.objects.exclude(closed_at=None)}
    last_day = None
    while day := _first_posted(after=last_day):
        last_day = Period.month_of(day).last
        found.setdefault(last_day, month_of(day))
    return [found[day] for day in sorted(found, reverse=True)]


def due() -> Month | None:
    """The month to close next, once a trading day after it is closed."""
    if (last_closed := dates.last_closed()) is None:
        return None
    ended = Period.month_of(last_closed).first
    if latest := Month.last_closed():
        day = _first_posted(after=latest.last_day)
    else:
        day = Posting.objects.filter(day__lt=ended).aggregate(last=Max("day"))["last"]
    return month_of(day) if day and day < ended else None


def obstacles(month: Month) -> Iterator[Message]:
    """Say why the month cannot be closed now."""
    period, latest = month.period, Month.last_closed()
    if latest and period.last <= latest.last_day:
        yield Message("The ledger is closed up to %(day)s already.", day=latest.last_day)
        return
    last_closed = dates.last_closed()
    if dates.today() <= period.last and not (last_closed and last_closed > period.last):
        yield Message("The month has not ended yet.")
    if latest and (day := _first_posted(after=latest.last_day)) and day < period.first:
        yield Message("Months close in order: close %(month)s first.", month=name_of(month_of(day)))
    for open_day in TradingDay.objects.filter(state=TradingDay.State.OPEN, day__lte=period.last):
        yield Message("The trading day %(day)s is not closed yet.", day=open_day.day)


def cautions(month: Month) -> Iterator[Message]:
    """Say what closing the month now would leave out of it."""
    period = month.period
    if (coming := dates.next_day()) and coming <= period.last:
        yield Message(
            "The business days from %(day)s on are not cleared. If they are cleared later, "
            "their postings fall in the next month.",
            day=coming,
        )
    unfinished = Delivery.objects.filter(
        state=Delivery.State.NOTICED, expiry__last_trading_day__lte=period.last
    )
    for code in unfinished.values_list("expiry__code", flat=True):
        yield Message("%(expiry)s is not final yet, so its fees fall in a later month.", expiry=code)
    if not Month.last_closed() and Posting.objects.filter(day__lt=period.first).exists():
        yield Message(
            "This is the first month to be closed. Earlier ones are sealed with it, with no statements."
        )


def figures(month: Month) -> dict[str, object]:
    """Gather what the proposer and the approver see. A closed month's statements are as they were issued."""
    if month.closed_at:
        letters = month.statements.select_related("document").order_by("document_id")
        statements = [{**letter.document.content, "letter": letter} for letter in letters]
    else:
        statements = [
            fee_statements.draft(one, month.period).content for one in fee_statements.of_month(month.period)
        ]
    return {
        "month": month,
        "statements": statements,
        "fees": sum((Amounts(**one["fees"]) for one in statements), Amounts()),
        "vat": sum(one["all_vat"] for one in statements),
        "cautions": [] if month.closed_at else list(cautions(month)),
        "turnover": TRIAL_BALANCE.totals(list(TRIAL_BALANCE.rows(month.period))),
    }


def basis(month: Month) -> object:
    ClearingLock.take()
    refuse_if(obstacles(month))
    last = Posting.objects.filter(day__lte=month.last_day).aggregate(last=Max("id"))["last"]
    return [last, list(FeeVatRate.objects.filter(in_force_from__lte=month.last_day).values_list())]


@transaction.atomic
def propose(day: Day, user: User) -> Proposal:
    """Propose to close the month that has this day."""
    month, _ = Month.objects.get_or_create(last_day=Period.month_of(day).last)
    return decisions.propose(CLOSE, month, user, Message("Close the month %(month)s", month=name_of(month)))


def close(month: Month, proposal: Proposal) -> None:
    """Seal the month and issue its statements, in the transaction of the approval."""
    month.closed_at = timezone.now()
    month.last_posting = Posting.objects.aggregate(last=Max("id", default=0))["last"]
    month.save()
    statements = fee_statements.of_month(month.period)
    drafts = [fee_statements.draft(statement, month.period) for statement in statements]
    issued = documents.issue(drafts, fee_statements.SERIES, month, proposal.decided_by)
    letters = Letter.objects.bulk_create(
        Letter(document=document, broker=statement.broker)
        for statement, document in zip(statements, issued, strict=True)
    )
    month.statements.set(letters)
    to_brokers.fee_statements(month, [statement.broker.code for statement in statements])
    after = {"last_posting": month.last_posting, "statements": [document.number for document in issued]}
    record(proposal.decided_by, gettext_noop("Closed the month"), month, after=after)
