"""What needs a second person's approval."""

from typing import Any

from django.contrib.auth.models import User

from tahvil.access import accounts, handovers, vouching
from tahvil.access.models import Handover
from tahvil.approvals.decisions import ACTS, Act
from tahvil.approvals.models import Proposal


def _account(user: User, proposal: Proposal) -> dict[str, Any]:
    return {
        "person": user,
        "roles": accounts.roles_of(user),
        "granting": proposal.kind == vouching.GRANT,
        "handovers": Handover.objects.filter(pk__in=proposal.details["handovers"]).select_related("by"),
        "judges": vouching.judges(user, proposal.proposed_by),
    }


for _kind, _basis, _perform in (
    (vouching.CONFIRM, vouching.confirmation_basis, vouching.confirm),
    (vouching.GRANT, vouching.grant_basis, vouching.grant),
):
    ACTS[_kind] = Act(
        User, _basis, _perform, "pages/access/vouch.html", _account, vouching.can_vouch, handovers.partial
    )
