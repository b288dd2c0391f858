"""What the second person is shown of the fund's movements, a suspension and a default."""

from typing import Any

from settlement.book import defaults, fund
from settlement.mending import fund_movements, suspensions, waterfalls
from settlement.models import Broker, FundMovement
from settlement.rules.book import waterfall
from settlement.rules.book.waterfall import Means, Split
from tahvil.approvals.decisions import Act
from tahvil.approvals.models import Proposal


def _movement(movement: FundMovement, proposal: Proposal) -> dict[str, Any]:
    shown: dict[str, Any] = {"movement": movement}
    if proposal.state != Proposal.State.PENDING:
        return shown
    if movement.kind != FundMovement.Kind.RECOVERY:
        held = fund_movements.held(movement)
        return shown | {"held": [held, held + movement.amount]}
    if default := fund.defaults().filter(broker=movement.broker_id).first():
        borne = defaults.borne(default)
        left = waterfall.total([borne, waterfall.recover(movement.amount, borne)])
        was, now = (waterfalls.picture(default.broker, one).layers for one in (borne, left))
        shown["back"] = [[a.title, a.gave, a.gave - b.gave, b.gave] for a, b in zip(was, now, strict=True)]
    return shown


def _suspension(broker: Broker, proposal: Proposal) -> dict[str, Any]:
    return {
        "broker": broker,
        "clients": broker.clients.count(),
        "ends": proposal.kind == suspensions.REINSTATE,
    }


def _default(broker: Broker, proposal: Proposal) -> dict[str, Any]:
    details = proposal.details
    if proposal.state == Proposal.State.PENDING:
        splits = suspensions.foreseen(suspensions.declared_by(proposal))
        pictures = waterfalls.pictures(splits, fund.means(), fund.defaulters())
    else:
        splits = {code: Split(**parts) for code, parts in details.get("splits", {}).items()}
        pictures = waterfalls.pictures(splits, Means(**details.get("means", {})), details.get("already", ()))
    return {"broker": broker, "pictures": pictures, "splits": [vars(one) for one in splits.values()]}


ACTS = {
    fund_movements.MOVE: Act(
        FundMovement,
        fund_movements.basis,
        fund_movements.make,
        "defaults/approve_movement.html",
        _movement,
        live=("held", "back"),
    ),
    suspensions.SUSPEND: Act(
        Broker,
        suspensions.suspension_basis,
        lambda broker, proposal: suspensions.suspend(broker, proposal.decided_by),
        "defaults/approve_suspension.html",
        _suspension,
    ),
    suspensions.DECLARE: Act(
        Broker,
        suspensions.default_basis,
        suspensions.declare,
        "defaults/approve_default.html",
        _default,
        live=("splits",),
    ),
    suspensions.REINSTATE: Act(
        Broker,
        suspensions.reinstatement_basis,
        suspensions.reinstate,
        "defaults/approve_suspension.html",
        _suspension,
    ),
}
