"""What needs a second person's approval."""

from typing import Any

from contracts.admin import spec_form
from contracts.calendar import deadlines_of, timetable
from contracts.models import AdditionalMargin, Announcement, Expiry, SpecVersion
from contracts.services import doubts, drafts, last_days, margins, publishing, samples, specs
from tahvil.approvals.decisions import ACTS, Act
from tahvil.approvals.models import Proposal
from tahvil.persian.dates import parse_day


def _put_in_force(spec: SpecVersion, proposal: Proposal) -> None:
    old = specs.predecessor(spec)
    specs.put_in_force(spec, proposal)
    if old:
        drafts.of_spec(old, spec, proposal.proposed_by)


def _change(spec: SpecVersion, proposal: Proposal) -> None:
    specs.change(spec, proposal)  # saves a copy, so `spec` still has the old figures
    drafts.of_spec(spec, spec, proposal.proposed_by)


def _compared(spec: SpecVersion, proposal: Proposal) -> dict[str, Any]:
    old, new = specs.before_and_after(spec, proposal)
    shown = {**spec_form.comparison(old, new), "sample": samples.sample(new), "subject": spec}
    if proposal.state != Proposal.State.PENDING:
        return shown
    return shown | {
        "doubts": [*doubts.of(new), *doubts.of_its_place(new)],
        "timeline": spec_form.timeline_of(new),
        "proposed": True,
        "approved_versions": list(map(drafts.figures_as_text, spec.product.specs.filter(active=True))),
    }


def _margin(margin: AdditionalMargin, proposal: Proposal) -> dict[str, Any]:
    waiting = proposal.state == Proposal.State.PENDING
    doubted = [*doubts.of_start(margin.in_force_from), *margins.ended_by(margin)] if waiting else []
    return {"margin": margin, "before": margins.replaced(margin), "doubts": doubted}


def _letter(draft: Announcement, proposal: Proposal) -> dict[str, Any]:
    waiting = proposal.state == Proposal.State.PENDING
    return {"announcement": draft, "warnings": publishing.warnings(draft) if waiting else []}


def _move(expiry: Expiry, proposal: Proposal) -> dict[str, Any]:
    days = {name: parse_day(proposal.details[name]) for name in ("old", "new")}
    before, after = (timetable(expiry, deadlines_of(last_days.moved(expiry, day))) for day in days.values())
    was = {key: when for key, _, when in before}
    shown = {**days, "deadlines": [(label, was.get(key, when), when) for key, label, when in after]}
    if proposal.state != Proposal.State.PENDING:
        return shown
    return shown | {
        "doubts": list(last_days.doubts(expiry, days["new"])),
        "citing": last_days.announcements_citing(expiry),
    }


ACTS[last_days.MOVE] = Act(Expiry, last_days.basis, last_days.move, "admin/contracts/expiry/move.html", _move)
ACTS[margins.PUT_IN_FORCE] = Act(
    AdditionalMargin,
    margins.basis,
    margins.put_in_force,
    "admin/contracts/additional_margin.html",
    _margin,
)
ACTS[specs.PUT_IN_FORCE] = Act(
    SpecVersion,
    specs.draft_basis,
    _put_in_force,
    "admin/contracts/spec_differences.html",
    _compared,
    live=("approved_versions",),
)
ACTS[specs.CHANGE] = Act(
    SpecVersion,
    specs.change_basis,
    _change,
    "admin/contracts/spec_differences.html",
    _compared,
    live=("approved_versions",),
)
ACTS[publishing.PUBLISH] = Act(
    Announcement, publishing.basis, publishing.publish, "admin/contracts/announcement/proposed.html", _letter
)
