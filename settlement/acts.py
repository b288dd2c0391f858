"""What needs a second person's approval."""

from typing import Any

from django.utils import timezone

from settlement.book import corrections
from settlement.clock import proposing
from settlement.day import reopening
from settlement.expiry import finality, reconciliation, withdrawal
from settlement.intake import source_acts
from settlement.mending import adjustments, breaks, default_acts, effects, moves, prices, restrictions, typed
from settlement.models import (
    Adjustment,
    Break,
    Closing,
    Correction,
    Delivery,
    Entry,
    Instruction,
    Month,
    PriceChange,
    TradingDay,
)
from settlement.month import closing as month_closing
from tahvil.approvals.decisions import ACTS, Act
from tahvil.approvals.models import Proposal


def _endings(delivery: Delivery, proposal: Proposal) -> list[Adjustment]:
    """Return the adjustments that had ended this expiry's transfers when something was decided, or by now."""
    made = Adjustment.objects.filter(delivery=delivery)
    return list(made.filter(posting__created_at__lte=proposal.decided_at or timezone.now()))


def _proposed_run(delivery: Delivery, proposal: Proposal) -> dict[str, Any]:
    run = delivery.runs.get(pk=proposal.details["run"])
    marks = run.final.marks or {} if delivery.final_run_id == run.pk else finality.marks_of(delivery, run)
    replaces = "effect" in proposal.details or (delivery.preview == run and finality.standing_run(delivery))
    return {
        **(effects.shown(finality.make_final, delivery, proposal) if replaces else {}),
        "doubts": typed.of_reference(delivery.expiry, run.reference_price)
        if delivery.entered_price and not delivery.final_run_id
        else [],
        "delivery": delivery,
        "run": run,
        "endings": _endings(delivery, proposal),
        "debts": finality.debts_of(delivery, run) if delivery.final_run_id != run.pk else [],
        "marks": sum(max(amount, 0) for amount in marks.values()),
        "silent": report.unfiled if (report := reconciliation.report(delivery)) else [],
    }


def _proposed_reversal(delivery: Delivery, proposal: Proposal) -> dict[str, Any]:
    if proposal.state != Proposal.State.PENDING:
        return {
            "delivery": delivery,
            "run": delivery.runs.filter(pk=proposal.details.get("reversed")).first(),
        }
    return {
        "delivery": delivery,
        "run": delivery.issued_run,
        "endings": _endings(delivery, proposal),
        **finality.reversal_outlook(delivery),
    }


def _what_a_close_did(closing: Closing | None) -> dict[str, Any]:
    if closing is None:
        return {}
    batches = reopening.posting_of(closing).batches.order_by("id")
    return {"closing": closing, "batches": batches, "effect": effects.of_close(closing)}


def _proposed_reopening(day: TradingDay, proposal: Proposal) -> dict[str, Any]:
    if proposal.state != Proposal.State.PENDING:
        reopened = day.closings.filter(pk=proposal.details.get("reopened")).first()
        return {"day": day, **_what_a_close_did(reopened)}
    if obstacle := reopening.obstacle(day):
        return {"day": day, "obstacle": obstacle}
    outlook = reopening.outlook(day.closing) if day.closing else {}
    return {"day": day, **outlook, **_what_a_close_did(day.closing)}


def _make_final(delivery: Delivery, proposal: Proposal) -> None:
    """Where a result takes a reversed one's place, its proposal keeps the difference."""
    perform = effects.keeping(finality.make_final) if finality.standing_run(delivery) else finality.make_final
    perform(delivery, proposal)


def _proposed_correction(correction: Correction, proposal: Proposal) -> dict[str, Any]:
    shown = corrections.explained(correction)
    was = shown["before"].price if shown.get("before") else None
    changed = correction.quantity and correction.price != was and correction.day is None
    doubts = (
        typed.of_symbol(correction.symbol, correction.price, correction.traded_on, was) if changed else []
    )
    return {**shown, "doubts": doubts, **effects.shown(corrections.make, correction, proposal)}


def _proposed_price(change: PriceChange, proposal: Proposal) -> dict[str, Any]:
    shown: dict[str, Any] = {"change": change, "quote": prices.old_quote(change)}
    if proposal.state == Proposal.State.PENDING:
        shown["doubts"] = typed.of_symbol(change.symbol, change.price, change.day.day)
        if change.repriced_id is None:
            shown["computed"], shown["marks"] = prices.foreseen_marks(change)
    elif kept := proposal.details.get("foreseen"):
        shown["computed"], shown["marks"] = kept
    return shown | (effects.shown(prices.make, change, proposal) if change.repriced_id else {})


def _proposed_adjustment(adjustment: Adjustment, proposal: Proposal) -> dict[str, Any]:
    entries = [Entry(**line._asdict()) for line in adjustments.lines_of(adjustment)]
    return {
        "adjustment": adjustment,
        "entries": entries,
        **effects.shown(adjustments.make, adjustment, proposal),
    }


def _proposed_explanation(one: Break, proposal: Proposal) -> dict[str, Any]:
    return {
        "one": one,
        "answer": breaks.ANSWERS[proposal.details["answer"]],
        "lines": Instruction.objects.filter(pk__in=proposal.details["lines"]).select_related("batch"),
        **effects.shown(breaks.explain, one, proposal),
    }


ACTS[finality.FINALISE] = Act(
    Delivery,
    finality.final_basis,
    _make_final,
    "admin/settlement/approve_final.html",
    _proposed_run,
    objection=proposing.objection,
    live=("debts", "marks", "effect"),
)
ACTS[finality.REVERSE] = Act(
    Delivery,
    finality.reversal_basis,
    finality.reverse,
    "admin/settlement/approve_reversal.html",
    _proposed_reversal,
    live=("debts", "lacking"),
)
ACTS[reopening.REOPEN] = Act(
    TradingDay,
    reopening.basis,
    reopening.approved,
    "admin/settlement/approve_reopening.html",
    _proposed_reopening,
    live=("debts",),
)
ACTS[reopening.WITHDRAW] = Act(
    TradingDay,
    reopening.withdrawal_basis,
    reopening.withdraw,
    "book/approve_withdrawal.html",
    lambda day, proposal: {"day": day},
)
ACTS[withdrawal.WITHDRAW] = Act(
    Delivery,
    withdrawal.basis,
    withdrawal.withdraw,
    "book/approve_withdrawal.html",
    lambda delivery, proposal: {"delivery": delivery},
)
ACTS[corrections.CORRECT] = Act(
    Correction,
    corrections.basis,
    effects.keeping(corrections.make),
    "book/correction_body.html",
    _proposed_correction,
    live=("debts", "effect"),
)
ACTS[prices.SET_PRICE] = Act(
    PriceChange,
    prices.basis,
    effects.keeping(prices.make),
    "mending/approve_price.html",
    _proposed_price,
    live=("effect",),
)
ACTS[adjustments.ADJUST] = Act(
    Adjustment,
    adjustments.basis,
    effects.keeping(adjustments.make),
    "mending/approve_adjustment.html",
    _proposed_adjustment,
    live=("effect",),
)
ACTS[breaks.EXPLAIN] = Act(
    Break,
    breaks.basis,
    effects.keeping(breaks.explain),
    "mending/approve_break.html",
    _proposed_explanation,
    live=("effect",),
)
ACTS[month_closing.CLOSE] = Act(
    Month,
    month_closing.basis,
    month_closing.close,
    "month/figures.html",
    lambda month, proposal: month_closing.figures(month),
)
ACTS[restrictions.RESTRICT] = restrictions.ACT
ACTS[moves.MOVE] = moves.ACT
ACTS.update(source_acts.ACTS)
ACTS.update(default_acts.ACTS)
