"""What needs a second person's approval."""

from tahvil.approvals import edits
from tahvil.approvals.decisions import ACTS, Act
from tahvil.approvals.models import Edit

ACTS[edits.EDIT] = Act(Edit, edits.basis, edits.perform, "admin/proposed_edit.html", edits.differences)
