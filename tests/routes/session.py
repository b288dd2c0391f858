"""The pages for the session, and for what two people impose on a client."""

from settlement.mending import restrictions
from settlement.models import Client, OrderedMove
from tahvil.approvals.models import Proposal
from tahvil.trail.chain import subject_of
from tests.visitors import BROKERS, NOBODY, OPERATOR, Route, same

READ_ONLY = {"settlement": "restriction orderedmove"}
ROUTES = {
    "api:list_live_figures": Route(BROKERS),
    "staff-api:list_restricted_clients": Route(NOBODY),
    **same(
        Route(OPERATOR, writers=OPERATOR), "admin:settlement_restriction_new admin:settlement_orderedmove_new"
    ),
}


def things(made, users):
    source, target = Client.objects.all()[:2]
    restrictions.propose(source, "close_only", users["operator"], "Under inquiry")
    move = OrderedMove.objects.create(source=source, target=target, positions={}, ground="heir")
    Proposal.objects.create(
        subject=subject_of(move),
        kind="ordered-move",
        state="declined",
        title={"text": "Move lots to another person", "values": {}},
        proposed_by=users["operator"],
    )
    return {}
