"""What needs a second person's approval on the way to going live."""

from settlement.changeover import moving_in, shadowing
from settlement.models import MoveIn
from tahvil.approvals.decisions import ACTS, Act
from tahvil.shadow.models import Shadow

ACTS[shadowing.SWITCH] = Act(
    Shadow, shadowing.basis, shadowing.switch, "changeover/approve_switch.html", lambda shadow, proposal: {}
)
ACTS[moving_in.MOVE_IN] = Act(
    MoveIn,
    moving_in.basis,
    moving_in.perform,
    "changeover/approve_move_in.html",
    lambda move_in, proposal: {
        "move_in": move_in,
        "replaces": None if move_in.closing else MoveIn.standing(),
    },
)
