"""What needs a second person's approval."""

from typing import Any

from settlement.expiry import finality
from settlement.models import Delivery
from tahvil.approvals.decisions import ACTS, Act
from tahvil.approvals.models import Proposal


def _proposed_run(delivery: Delivery, proposal: Proposal) -> dict[str, Any]:
    run = delivery.runs.get(pk=proposal.details["run"])
    return {
        "delivery": delivery,
        "run": run,
        "debts": run.results.filter(debt__gt=0).defer("detail").order_by("-debt")[:50],
    }


ACTS[finality.FINALISE] = Act(
    Delivery, finality.final_basis, finality.make_final, "admin/settlement/approve_final.html", _proposed_run
)
ACTS[finality.REVERSE] = Act(
    Delivery,
    finality.reversal_basis,
    finality.reverse,
    "admin/settlement/approve_reversal.html",
    lambda delivery, proposal: {"delivery": delivery, "run": delivery.issued_run},
)
