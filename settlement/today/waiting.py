"""What waits for a person, each with its one next action."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from django.contrib.auth.models import User
from django.db.models import Count, Min, Sum
from django.urls import reverse
from django.utils import timezone

from contracts import agenda
from contracts.calendar import Calendar
from contracts.models import Announcement
from settlement.book import (
    balances,
    calls,
    close_outs,
    dates,
    instructions,
    statements,
    switches,
)
from settlement.changeover.evidence import Evidence
from settlement.clock import arrivals
from settlement.day import closing, days
from settlement.expiry import allocation
from settlement.files.market import READY
from settlement.models import Arrival, DayFile, Delivery, FileQuestion, PositionTransfer, Stop, WaitingDetail
from settlement.month import closing as month_closing
from settlement.today import accounts, assumed, checklist, present, settling, valuation
from settlement.today.expiries import Underway, end_of
from settlement.today.timeline import WorkingDay
from tahvil.access.roles import can_operate
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.backup.hold import on_hold
from tahvil.backup.models import Restore
from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.message import Message, Problem
from tahvil.outbox.alarms import troubled_url
from tahvil.outbox.models import Outgoing
from tahvil.persian.dates import Day, day_of
from tahvil.shadow.models import Shadow
from tahvil.trail.chain import subject_of

_GRACE = timedelta(minutes=15)  # for the clock, before a step that is its own is put to a person
_ON_HOLD = Message("On hold until staff have reconciled a restore.")


@dataclass(frozen=True)
class Waiting:
    kind: str
    what: Message
    action: Message
    url: str
    due: datetime | None = None
    urgent: bool = False  # overdue whatever the hour
    why: Message | None = None
    proposal: Proposal | None = None  # it needs a second person; anything else, an operator
    opens: Day | None = None  # the action opens this day
    again: int | None = None  # the file in the inbox that can be checked again: an Arrival's id

    @property
    def overdue(self) -> bool:
        return self.urgent or bool(self.due and self.due <= present.now())

    def is_for(self, user: User) -> bool:
        if self.proposal:
            return decisions.objection(self.proposal, user) is None
        return can_operate(user)


def _list(model: str, query: str = "") -> str:
    return reverse(f"admin:{model}_changelist") + (f"?{query}" if query else "")


def _proposals(expiries: Sequence[Underway]) -> Iterator[Waiting]:
    deadlines = {subject_of(view.delivery): view.late_at for view in expiries}
    for proposal in Proposal.objects.filter(state=Proposal.State.PENDING).select_related("proposed_by"):
        yield Waiting(
            "approval",
            Message.from_json(proposal.title),
            Message("Review"),
            proposal.get_absolute_url(),
            due=deadlines.get(proposal.subject),
            why=Message("Proposed by %(name)s", name=proposal.proposed_by.get_username()),
            proposal=proposal,
        )


def _running() -> dict[str, bool]:
    """Which steps the clock takes. During the hold after a restore, all are staff's."""
    return {} if on_hold() else switches.states()


def _why_not_taken(work: WorkingDay) -> Message | None:
    if on_hold():
        return _ON_HOLD
    if not switches.is_on(switches.INBOX):
        return Message("Its files are in the inbox, but taking them is switched off.")
    if READY not in work.in_inbox:
        return Message("Its folder in the inbox has no file named `ready` yet.")
    return None


def _clock(work: WorkingDay) -> Iterator[Waiting]:
    """A whole day lies in the inbox, and the clock has not looked since."""
    since = arrivals.unseen_since(work.day) if READY in work.in_inbox and work.day <= work.today else None
    if since and timezone.now() > since + _GRACE and _running().get(switches.INBOX):
        what = Message("The files of %(day)s are whole, but the clock is not running.", day=work.day)
        yield Waiting("clock", what, Message("See why"), reverse("health"), urgent=True)


def _day(work: WorkingDay) -> Iterator[Waiting]:
    if not work.must_close:
        return
    day, due = work.day, end_of(work.day)
    # The inbox's files are in the timeline, and need nobody until they are late.
    on = _running()
    unattended = on.get(switches.INBOX) and on.get(switches.DAYS) and not work.overdue
    if work.row is None:
        if work.session_over and not unattended:
            what, why = Message("The files of %(day)s have not come.", day=day), None
            if work.in_inbox:
                what, why = Message("%(day)s is not closed.", day=day), _why_not_taken(work)
            page = _list("settlement_tradingday")
            yield Waiting("day", what, Message("Open the day"), page, due, why=why, opens=day)
        return
    jobs, url = days.jobs_of(work.row), work.row.get_absolute_url()
    if jobs.filter(state__in=Job.ACTIVE).exists() and not work.overdue:
        return
    if FileQuestion.doubted().filter(day=work.row).exists():  # that file is the next action
        return
    last, doubts = jobs.first(), closing.doubts(work.row)
    refused = [file for file in work.files.values() if file.state == DayFile.State.REFUSED]
    if refused:
        what = Message("A file of %(day)s was refused.", day=day)
        for file in refused:
            page = reverse("admin:settlement_upload_change", args=[file.pk])
            yield Waiting(
                "file", what, Message("See why"), page, due, why=Message("%(names)s", names=file.name)
            )
    elif last and last.kind == closing.CLOSE_JOB and last.state == Job.State.REFUSED:
        what = Message("%(day)s could not be closed.", day=day)
        yield Waiting(
            "day", what, Message("See why"), url, due, why=Message.from_json(last.problems[0]["message"])
        )
    elif work.session_over and not (unattended and Arrival.objects.filter(upload__day=work.row).exists()):
        action = Message("Send the files") if doubts else Message("Close the day")
        yield Waiting(
            "day", Message("%(day)s is not closed.", day=day), action, url, due, why=next(iter(doubts), None)
        )


def _doubted(expiries: Sequence[Underway]) -> Iterator[Waiting]:
    deadlines = {view.delivery.pk: view.late_at for view in expiries}
    for file in FileQuestion.doubted():
        question = FileQuestion.objects.get(upload=file)
        yield Waiting(
            "doubt",
            question.summary(file.name),
            Message("See the file"),
            reverse("admin:settlement_upload_change", args=[file.pk]),
            deadlines.get(file.delivery_id or 0) or end_of(day_of(file.received_at)),
            why=Message.from_json(question.doubts[0]["message"]),
        )


_STEPS = {
    "open": (Message("Intake is not open."), Message("Open intake")),
    "files-waiting": (Message("A file must be confirmed or discarded."), Message("See the file")),
    "positions": (
        Message("Brokers' positions are missing, or do not balance."),
        Message("See who is missing"),
    ),
    "close": (Message("The deadline for requests has passed."), Message("Close intake")),
    "allocate": (
        Message("The allocation has not run with the latest figures."),
        Message("Run the allocation"),
    ),
    "obstacles": (None, Message("See why")),
    "notices": (
        Message("The result is ready, and its notices wait to be released."),
        Message("Review and release"),
    ),
    "propose": (Message("The result is ready to be proposed as final."), Message("Review and propose")),
}


_AUTOMATIC = {
    "open": switches.INTAKE,
    "close": switches.INTAKE,
    "allocate": switches.JUDGING,
    "propose": switches.PROPOSALS,
}


def _is_the_clocks(view: Underway, on: Mapping[str, bool], work: WorkingDay) -> bool:
    """Its time runs from the step's deadline, or from the close that the step had to wait for."""
    if view.next_action == "propose" and view.run.without_second_figure:
        return False  # it needs someone's reason
    since = max(view.ready_at, work.last.at) if work.last and view.cleared else view.ready_at
    return on.get(_AUTOMATIC.get(view.next_action, ""), False) and timezone.now() < since + _GRACE


def _expiries(work: WorkingDay, expiries: Sequence[Underway]) -> Iterator[Waiting]:
    on, found = _running(), []
    for view in expiries:
        if not view.ready or view.next_action not in _STEPS:
            continue
        busy = queue.jobs_of(view.delivery).filter(kind=allocation.ALLOCATE_JOB, state__in=Job.ACTIVE)
        if not view.overdue and (busy.exists() or _is_the_clocks(view, on, work)):
            continue
        if view.next_action == "files-waiting" and FileQuestion.doubted().filter(delivery=view.delivery):
            continue  # that file is listed itself
        what, action = _STEPS[view.next_action]
        why = Message.from_json(view.refusal[0]["message"]) if view.refusal else view.out_of_turn
        whole = Message("%(expiry)s: %(what)s", expiry=view.name, what=what or view.obstacles[0])
        found.append(
            (view, Waiting("expiry", whole, action, view.delivery.get_absolute_url(), view.late_at, why=why))
        )
    # Whichever must be released first is due no later than those behind it, and so is listed above them.
    for view, one in sorted(found, key=lambda pair: pair[0].ahead is not None):
        behind = [other.late_at for other, _ in found if other.ahead == view.delivery]
        yield replace(one, due=min([view.late_at, *behind]))


def _assumed(work: WorkingDay, expiries: Sequence[Underway]) -> Iterator[Waiting]:
    """A new installation's checklist asks for these, and so does an expiry that they already hold up."""
    if checklist.is_new():
        return
    near = agenda.trading(work.today).filter(last_trading_day__lte=work.today + agenda.REMIND, practice=False)
    begun = [view.delivery for view in expiries if view.delivery.state != Delivery.State.LISTED]
    held_up = {view.delivery.expiry for view in expiries if view.delivery.notice_run_id and view.ready}
    for one in assumed.of({*near, *(delivery.expiry for delivery in begun)} - held_up):
        why = Message("%(expiry)s cannot become final until then.", expiry=str(one.expiry))
        yield Waiting(
            "figures", one.what, Message("Review"), one.url, end_of(one.expiry.last_trading_day), why=why
        )


def _differences() -> Iterator[Waiting]:
    if Shadow.is_on() and (unaccepted := Evidence().unaccepted):
        what = Message("%(count)s causes of differences are not accepted.", count=len(unaccepted))
        page = unaccepted[0].days[0].get_absolute_url()
        yield Waiting("differences", what, Message("Review"), page, why=unaccepted[0].title)


def _valuation(work: WorkingDay) -> Iterator[Waiting]:
    why = Message("Until then, options with no trades keep a stale price, and their margins rest on it.")
    for one in valuation.lacking(work.last):
        yield Waiting("valuation", one.what, Message("Enter it"), one.url, why=why)


def _money() -> Iterator[Waiting]:
    late = calls.standing().filter(due_at__lte=present.now())
    if (found := late.aggregate(count=Count("id"), since=Min("due_at")))["count"]:
        needed = close_outs.still_needed(late.select_related("client"))
        yield Waiting(
            "margin_calls",
            Message("%(count)s margin calls are overdue.", count=found["count"]),
            Message("See what must be closed"),
            _list("settlement_call"),
            found["since"],
            why=Message("%(amount)s rials are still needed", amount=sum(needed.values())),
        )
    if (found := balances.debts().aggregate(count=Count("id"), rials=Sum("debt")))["count"]:
        yield Waiting(
            "debts",
            Message("%(count)s clients are in debt to a broker.", count=found["count"]),
            Message("See the debts"),
            _list("settlement_balance", "showing=debts"),
            why=Message("%(amount)s rials in all", amount=found["rials"]),
        )
    if oldest := instructions.unconfirmed().first():
        count = instructions.unconfirmed().count()
        yield Waiting(
            "instructions",
            Message("%(count)s batches of instructions are not confirmed.", count=count),
            Message("Record the confirmation"),
            oldest.get_absolute_url(),
            end_of(Calendar().after(day_of(oldest.issued_at))),
        )
    for statement in statements.questions():
        what = Message("Does a statement include instructions that were confirmed after it?")
        url = reverse("admin:settlement_balance_statements")
        yield Waiting(
            "statement",
            what,
            Message("Answer it"),
            url,
            why=Message("%(names)s", names=statement.upload.name),
        )


def _accounts() -> Iterator[Waiting]:
    for one in accounts.lacking():
        yield Waiting("accounts", one.what, Message("Enter it"), one.url, why=one.why)


def _announcements() -> Iterator[Waiting]:
    today = dates.today()  # even in the demo, since an announcement cannot be published in the past
    for expiry, due in agenda.deliveries_to_announce(today):
        if due <= today:
            what = Message(
                "%(expiry)s: %(what)s", expiry=str(expiry), what=Message("Its delivery is not announced.")
            )
            url = reverse("admin:contracts_expiry_series", args=[expiry.pk])
            yield Waiting("announcement", what, Message("Draft it"), url, end_of(due))
    proposed = set(Proposal.objects.filter(state=Proposal.State.PENDING).values_list("subject", flat=True))
    for draft in Announcement.objects.filter(document=None).select_related("expiry__product", "spec"):
        if subject_of(draft) not in proposed and (last := agenda.draft_due(draft)) and last <= today:
            what, why = Message("An announcement is still a draft."), Message("%(names)s", names=str(draft))
            yield Waiting(
                "announcement", what, Message("Review"), draft.get_absolute_url(), end_of(last), why=why
            )


def _restores() -> Iterator[Waiting]:
    for restore in Restore.objects.filter(reconciled_at=None):
        yield Waiting(
            "restore", _ON_HOLD, Message("See what may be missing"), restore.get_absolute_url(), urgent=True
        )


def _month_end() -> Iterator[Waiting]:
    if (month := month_closing.due()) and not (month.pk and decisions.pending(month).exists()):
        what = Message(
            "The month %(month)s has ended, and is not closed.", month=month_closing.name_of(month)
        )
        yield Waiting("month", what, Message("Review"), month.get_absolute_url())


def _upkeep() -> Iterator[Waiting]:
    if count := PositionTransfer.objects.filter(state=PositionTransfer.State.AGREED).count():
        what = Message("%(count)s transfers wait for staff.", count=count)
        page = _list("settlement_positiontransfer", "state__exact=agreed")
        yield Waiting("transfers", what, Message("Review"), page)
    if count := WaitingDetail.objects.count():
        what = Message("%(count)s changes to clients' details wait for staff.", count=count)
        yield Waiting("details", what, Message("Review"), _list("settlement_waitingdetail"))
    if count := Job.objects.filter(state=Job.State.FAILED).count():
        what = Message("%(count)s background jobs failed on every attempt.", count=count)
        yield Waiting("jobs", what, Message("See why"), _list("jobs_job", "state__exact=failed"), urgent=True)
    if count := Outgoing.objects.troubled().count():
        what = Message("%(count)s messages have not gone through.", count=count)
        yield Waiting("messages", what, Message("See why"), troubled_url())


def _reason(item: Waiting, stop: Stop) -> Message | None:
    if item.kind == "expiry":  # the item names it
        return item.why or Problem.from_json(stop.what).message
    return item.why if item.kind == "doubt" else stop.words


def _with_stops(found: list[Waiting]) -> list[Waiting]:
    """Where the clock has stopped. The first stop of a page joins that page's item, if there is one."""
    places = {one.url: place for place, one in reversed(list(enumerate(found)))}
    for stop in Stop.objects.all():
        if (place := places.pop(stop.url, None)) is None:
            page, due = stop.url or _list("settlement_switch"), end_of(stop.day or day_of(stop.since))
            found.append(Waiting("stop", stop.words, Message("See why"), page, due, again=stop.arrival_id))
            continue
        same = found[place]
        found[place] = replace(
            same,
            why=_reason(same, stop),
            action=Message("See why") if stop.day and same.kind == "day" else same.action,
            opens=None,
            again=stop.arrival_id,
        )
    return found


def waiting(work: WorkingDay, expiries: Sequence[Underway]) -> list[Waiting]:
    """A restore comes first, since all else may be out of date; then what is overdue, and due soonest."""
    found = [
        *_doubted(expiries),
        *_clock(work),
        *_day(work),
        *_expiries(work, expiries),
        *_assumed(work, expiries),
        *_proposals(expiries),
        *_valuation(work),
        *_differences(),
        *_money(),
        *(Waiting(**one._asdict()) for one in settling.items()),
        *_accounts(),
        *_announcements(),
        *_month_end(),
        *_upkeep(),
    ]
    found = sorted(_with_stops(found), key=lambda one: (not one.overdue, not one.due, one.due or work.now))
    return [*_restores(), *found]
