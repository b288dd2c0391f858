"""What needs a second person's approval."""

from contracts.models import SpecVersion
from contracts.services import specs
from tahvil.approvals.decisions import ACTS, Act

ACTS[specs.PUT_IN_FORCE] = Act(
    SpecVersion,
    specs.draft_basis,
    specs.put_in_force,
    "admin/contracts/spec_differences.html",
    lambda spec, proposal: {"differences": specs.differences(specs.predecessor(spec), spec)},
)
ACTS[specs.CHANGE] = Act(
    SpecVersion,
    specs.change_basis,
    specs.change,
    "admin/contracts/spec_differences.html",
    lambda spec, proposal: {"differences": specs.differences(spec, specs.changed(spec, proposal))},
)
