"""What needs a second person's approval."""

from typing import Any

from settlement.book import corrections
from settlement.clock import proposing
from settlement.day import reopening
from settlement.expiry import finality, reconciliation, withdrawal
from settlement.intake import source_acts
from settlement.models import Correction, Delivery, Month, TradingDay
from settlement.month import closing as month_closing
from tahvil.approvals.decisions import ACTS, Act
from tahvil.approvals.models import Proposal


def _proposed_run(delivery: Delivery, proposal: Proposal) -> dict[str, Any]:
    run = delivery.runs.get(pk=proposal.details["run"])
    marks = run.final.marks or {} if delivery.final_run_id == run.pk else finality.marks_of(delivery, run)
    return {
        "delivery": delivery,
        "run": run,
        "debts": finality.debts_of(delivery, run) if delivery.final_run_id != run.pk else [],
        "marks": sum(max(amount, 0) for amount in marks.values()),
        "silent": report.unfiled if (report := reconciliation.report(delivery)) else [],
    }


def _proposed_reversal(delivery: Delivery, proposal: Proposal) -> dict[str, Any]:
    outlook = finality.reversal_outlook(delivery) if proposal.state == Proposal.State.PENDING else {}
    return {"delivery": delivery, "run": delivery.issued_run, **outlook}


def _proposed_reopening(day: TradingDay, proposal: Proposal) -> dict[str, Any]:
    if obstacle := reopening.obstacle(day):
        return {"day": day, "obstacle": obstacle}
    return {"day": day, **(reopening.outlook(day.closing) if day.closing else {})}


ACTS[finality.FINALISE] = Act(
    Delivery,
    finality.final_basis,
    finality.make_final,
    "admin/settlement/approve_final.html",
    _proposed_run,
    objection=proposing.objection,
    live=("debts", "marks"),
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
    corrections.make,
    "book/correction_body.html",
    lambda correction, proposal: corrections.explained(correction),
    live=("debts",),
)
ACTS[month_closing.CLOSE] = Act(
    Month,
    month_closing.basis,
    month_closing.close,
    "month/figures.html",
    lambda month, proposal: month_closing.figures(month),
)
ACTS.update(source_acts.ACTS)
