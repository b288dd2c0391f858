"""Ending the hold after a restore needs a second person's approval."""

from tahvil.approvals.decisions import ACTS, Act
from tahvil.backup import hold
from tahvil.backup.models import Restore

ACTS[hold.RECONCILE] = Act(
    Restore,
    hold.basis,
    hold.end,
    "admin/backup/losses.html",
    lambda restore, proposal: {"restore": restore, "steps": hold.what_to_check(restore)},
)
