"""Putting an additional margin in force, which takes a second person and drafts its announcement."""

from typing import Any

from django.contrib.auth.models import User

from contracts.models import AdditionalMargin
from contracts.services import drafts, last_days
from tahvil.approvals import decisions
from tahvil.approvals.models import Proposal
from tahvil.message import Message, Refused
from tahvil.persian.dates import Day
from tahvil.trail.chain import snapshot

PUT_IN_FORCE = "additional-margin"


def check_day(day: Day) -> None:
    if (closed := last_days.last_closed()) and day <= closed:
        raise Refused(Message("Days are closed up to %(closed)s. Choose a later day.", closed=closed))


def propose(margin: AdditionalMargin, user: User) -> Proposal:
    title = Message(
        "An additional margin of %(amount)s rials for %(what)s from %(day)s",
        amount=margin.amount,
        what=margin.expiry.symbol() if margin.expiry else margin.product.name,
        day=margin.in_force_from,
    )
    return decisions.propose(PUT_IN_FORCE, margin, user, title)


def basis(margin: AdditionalMargin) -> dict[str, Any]:
    if margin.active:
        raise Refused(Message("This version is already approved."))
    check_day(margin.in_force_from)
    margin.product.spec_on(margin.in_force_from)
    return snapshot(margin)


def replaced(margin: AdditionalMargin) -> int:
    """The amount that would be in force on its day without it."""
    others = AdditionalMargin.covering(margin.in_force_from, margin.product, margin.expiry).exclude(
        pk=margin.pk
    )
    return others.values_list("amount", flat=True).first() or 0


def put_in_force(margin: AdditionalMargin, proposal: Proposal) -> None:
    margin.active = True
    margin.save(update_fields=["active"])
    drafts.of_margin(margin, proposal.proposed_by)
