"""What needs a second person's approval on the way to going live."""

from settlement.changeover import shadowing
from tahvil.approvals.decisions import ACTS, Act
from tahvil.shadow.models import Shadow

ACTS[shadowing.SWITCH] = Act(
    Shadow, shadowing.basis, shadowing.switch, "changeover/approve_switch.html", lambda shadow, proposal: {}
)
