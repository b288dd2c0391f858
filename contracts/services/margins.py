"""Putting an additional margin in force, which takes a second person and drafts its announcement."""

from collections.abc import Iterator
from typing import Any

from django.contrib.auth.models import User
from django.db.models import Q

from contracts.models import AdditionalMargin
from contracts.models.listing import closed_because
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
    if reason := closed_because(day):
        raise Refused(reason)


def _covered(margin: AdditionalMargin) -> str | Message:
    if margin.product.is_option:
        options = Message("%(commodity)s options", commodity=margin.product.name)
        month = margin.expiry and f"{margin.expiry.year}/{margin.expiry.month:02}"
        return Message("%(options)s of %(month)s", options=options, month=month) if month else options
    return (
        margin.expiry.symbol()
        if margin.expiry
        else Message("%(commodity)s future", commodity=margin.product.name)
    )


def check_new(margin: AdditionalMargin) -> None:
    """Refuse a margin that says the same as one that stands or waits."""
    twins = AdditionalMargin.objects.filter(
        product=margin.product, expiry=margin.expiry, in_force_from=margin.in_force_from, amount=margin.amount
    ).exclude(pk=margin.pk)
    if any(decisions.pending(twin) for twin in twins):
        raise Refused(Message("The same change is already waiting for a second person."))
    if twins.filter(active=True) and replaced(margin) == margin.amount:
        raise Refused(Message("This additional margin is already approved."))


def ended_by(margin: AdditionalMargin) -> Iterator[Message]:
    """Name each approved margin of a later day that will take this one's place."""
    later = margin.product.additional_margins.filter(active=True, in_force_from__gt=margin.in_force_from)
    if margin.expiry:
        later = later.filter(Q(expiry=None) | Q(expiry=margin.expiry))
    for one in later.exclude(amount=margin.amount).reverse():
        yield Message(
            "On %(day)s an approved additional margin of %(amount)s rials replaces this one in %(what)s.",
            day=one.in_force_from,
            amount=one.amount,
            what=_covered(one),
        )


def propose(margin: AdditionalMargin, user: User) -> Proposal:
    check_new(margin)
    title = Message(
        "An additional margin of %(amount)s rials for %(what)s from %(day)s",
        amount=margin.amount,
        what=_covered(margin),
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
    if margin.active:  # as it was when it was approved
        others = others.exclude(in_force_from=margin.in_force_from, pk__gt=margin.pk)
    return others.values_list("amount", flat=True).first() or 0


def put_in_force(margin: AdditionalMargin, proposal: Proposal) -> None:
    margin.active = True
    margin.save(update_fields=["active"])
    drafts.of_margin(margin, proposal.proposed_by)
