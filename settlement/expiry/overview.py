"""Where an expiry stands, for its page. It only reads, in a fixed number of queries."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django.db.models import Count, Sum
from django.utils.translation import gettext

from contracts.calendar import Deadlines
from contracts.models import Deliverable
from settlement.book import switches
from settlement.expiry import (
    allocation,
    book_lots,
    finality,
    gates,
    posted,
    reconciliation,
    schedule,
    sources,
    vaults,
)
from settlement.expiry import steps as expiry
from settlement.files import kinds
from settlement.models import Acknowledgement, Batch, Broker, Delivery, Upload
from settlement.rules.values import LONG, SHORT
from tahvil.approvals import decisions
from tahvil.backup.hold import on_hold
from tahvil.jobs import queue
from tahvil.jobs.models import Job
from tahvil.message import Message

State = Delivery.State
_HEAVY = ("problems", "changes", "totals")


@dataclass
class Overview:
    delivery: Delivery

    @cached_property
    def option(self) -> bool:
        return self.delivery.expiry.product.is_option

    @cached_property
    def cleared(self) -> bool:
        """Whether the book gives the lots, the figures and the prices."""
        return book_lots.is_cleared(self.delivery)

    @cached_property
    def unstated(self) -> list[Message]:
        return expiry.unstated(self.delivery)

    @cached_property
    def ahead(self) -> Delivery | None:
        return schedule.ahead_of(self.delivery)

    @property
    def out_of_turn(self) -> Message | None:
        if self.ahead is None:
            return None
        return Message(
            "The rules judge %(expiry)s first: release its notices before these.", expiry=str(self.ahead)
        )

    @cached_property
    def batches(self) -> list[Batch]:
        return list(Batch.objects.filter(posting__key__in=posted.keys(self.run)).order_by("id"))

    @cached_property
    def held_back(self) -> bool:
        return posted.is_held_back(self.run)

    @cached_property
    def went_at_once(self) -> bool:
        return posted.went_at_once(self.run)

    @cached_property
    def due(self) -> Deadlines:
        run = self.delivery.notice_run
        return sources.deadlines(self.delivery, run and run.spec)

    @cached_property
    def run(self) -> Any:
        return self.delivery.final_run or self.delivery.preview

    @cached_property
    def fresh(self) -> bool:
        return self.delivery.state == State.FINAL or sources.is_fresh(self.delivery)

    @cached_property
    def progress(self) -> dict[str, Any]:
        return queue.progress_of(queue.jobs_of(self.delivery))

    @cached_property
    def failed_jobs(self) -> int:
        return queue.jobs_of(self.delivery).filter(state=Job.State.FAILED).count()

    @cached_property
    def refusal(self) -> list[Any]:
        """Why the latest allocation did not run, if it did not."""
        latest = queue.jobs_of(self.delivery).filter(kind=allocation.ALLOCATE_JOB).first()
        return latest.problems if latest and latest.state == Job.State.REFUSED and not self.fresh else []

    @cached_property
    def proposals(self) -> list[Any]:
        return list(decisions.pending(self.delivery))

    @cached_property
    def obstacles(self) -> list[Message]:
        """To the notices, or after them to finality."""
        found = finality.obstacles if self.delivery.notice_run_id else expiry.notice_obstacles
        return list(found(self.delivery))

    @cached_property
    def undated(self) -> list[Deliverable]:
        """The certificates of vaults that the run delivers, whose last day staff have not given."""
        delivered = self.run.transfers.filter(certificates__gt=0).values("asset")
        listed = self.delivery.expiry.deliverables.exclude(warehouse=None)
        return list(listed.filter(symbol__in=delivered, valid_until=None))

    @cached_property
    def vaults_await(self) -> bool:
        return bool(vaults.awaiting_word(self.delivery))

    @cached_property
    def uploads(self) -> list[Upload]:
        """The newest first."""
        shown = self.delivery.uploads.exclude(state__in=(Upload.State.REPLACED, Upload.State.DISCARDED))
        return list(shown.defer(*_HEAVY))

    @cached_property
    def waiting(self) -> list[Upload]:
        return [one for one in self.uploads if one.state in (Upload.State.QUEUED, Upload.State.PENDING)]

    def _file(self, kind: str, broker_id: int | None) -> dict[str, Upload | None]:
        """The file that counts, and a later one that does not (yet)."""
        own = [one for one in self.uploads if (one.kind, one.broker_id) == (kind, broker_id)]
        accepted = next((one for one in own if one.state == Upload.State.ACCEPTED), None)
        return {"accepted": accepted, "later": own[0] if own and own[0] != accepted else None}

    @cached_property
    def holding_up(self) -> list[str]:
        """The codes of the brokers whose positions differ from the book, so that the notices wait."""
        found = (
            reconciliation.report(self.delivery) if self.cleared and not self.delivery.notice_run_id else None
        )
        return [one.broker for one in found.unresolved] if found else []

    @cached_property
    def taken(self) -> list[str]:
        return gates.kinds_taken(self.delivery, from_staff=True)

    @cached_property
    def staff_files(self) -> list[dict[str, Any]]:
        later = () if self.delivery.notice_run_id else (kinds.HOLDINGS_2, kinds.CASH_2)
        wanted = [kind for kind in gates.staff_kinds(self.delivery.expiry) if kind not in later]
        return [{"kind": kind, "label": Upload.Kind(kind).label, **self._file(kind, None)} for kind in wanted]

    @cached_property
    def missing_files(self) -> list[dict[str, Any]]:
        if self.cleared:
            return []
        needless = (kinds.PRICES,) if self.delivery.entered_price and self.option else ()
        return [
            one
            for one in self.staff_files
            if one["kind"] in self.taken and not one["accepted"] and one["kind"] not in needless
        ]

    @cached_property
    def brokers(self) -> dict[str, list[dict[str, Any]]]:
        """Those who have sent something, and those who have not."""
        requests = dict(self.delivery.requests.order_by().values_list("broker").annotate(Count("id")))
        run = self.delivery.notice_run
        acknowledged = (
            dict(Acknowledgement.objects.filter(run=run).values_list("broker", "at")) if run else {}
        )
        groups: dict[str, list[dict[str, Any]]] = {"filed": [], "silent": []}
        for broker in Broker.objects.all():
            row = {
                "broker": broker,
                **self._file(kinds.POSITIONS, broker.pk),
                "requests": requests.get(broker.pk, 0),
                "notified": bool(run) and broker.code in run.totals["brokers"],
                "acknowledged": acknowledged.get(broker.pk),
            }
            involved = row["accepted"] or row["later"] or row["requests"] or row["notified"]
            groups["filed" if involved else "silent"].append(row)
        return groups

    @cached_property
    def balance(self) -> list[dict[str, Any]]:
        if self.cleared:
            longs = book_lots.refresh(self.delivery).lots().filter(side=LONG).order_by("symbol")
            summed = longs.values_list("symbol").annotate(Sum("quantity"))
            return [{"symbol": symbol, "long": count, "short": count, "gap": 0} for symbol, count in summed]
        return [
            {"symbol": symbol, "long": sides[LONG], "short": sides[SHORT], "gap": sides[LONG] - sides[SHORT]}
            for symbol, sides in expiry.filed_positions(self.delivery).items()
        ]

    @cached_property
    def gaps(self) -> int:
        return sum(bool(row["gap"]) for row in self.balance)

    @cached_property
    def may_close(self) -> bool:
        return not self.gaps and expiry.has_passed(self.delivery, self.due.requests)

    @cached_property
    def next_action(self) -> str:
        """Names the part of admin/settlement/delivery/next.html to show."""
        state = self.delivery.state
        if state == State.LISTED:
            return "open"
        if self.proposals:
            return "approve"
        if state == State.FINAL:
            return "done"
        if self.waiting:
            return "files-waiting"
        if state == State.OPEN:
            if self.gaps or not (self.balance or self.cleared):
                return "positions"
            return "close" if self.may_close else "wait"
        if not self.fresh:
            return "allocate"
        if self.obstacles:
            return "obstacles"
        return "notices" if state == State.CLOSED else "propose"

    @cached_property
    def left_to_the_clock(self) -> bool:
        """Whether the second day's allocation needs nobody."""
        if not (self.option and self.delivery.notice_run_id and self.cleared) or self.refusal:
            return False
        return switches.is_on(switches.JUDGING) and not on_hold()

    @cached_property
    def steps(self) -> list[dict[str, Any]]:
        due, state = self.due, self.delivery.state
        reached = State.values.index(state)
        second_done = state == State.FINAL or (
            state == State.NOTICED and self.next_action in ("propose", "approve")
        )
        steps = [
            (gettext("Listed"), True, "", None),
            (gettext("Intake"), reached >= 2, gettext("Requests until"), due.requests),
            (
                gettext("Allocation"),
                reached >= 3 or (reached == 2 and self.fresh),
                gettext("Cash until"),
                max(due.holder_cash, due.writer_cash),
            ),
            (gettext("Notices"), reached >= 3, gettext("Clients told by"), due.clients_told),
            *[(gettext("Second deadline"), second_done, "", due.second)] * self.option,
            (gettext("Second person's approval"), state == State.FINAL, "", None),
            (
                gettext("Receipts and transfer files"),
                state == State.FINAL and not (self.progress or self.failed_jobs),
                "",
                None,
            ),
        ]
        statuses = ["done" if done else "" for _, done, _, _ in steps]
        if "" in statuses:
            statuses[statuses.index("")] = "now"
        return [
            {"name": name, "status": status, "label": label, "due": when}
            for status, (name, _, label, when) in zip(statuses, steps, strict=True)
        ]
