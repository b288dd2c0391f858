"""The guarantee fund, and a broker's suspension and default."""

from settlement.mending import fund_movements
from tests.visitors import OPERATOR, STAFF, Route

READ_ONLY = {"settlement": "fundmovement"}
ROUTES = {
    "admin:settlement_fundmovement_new": Route(OPERATOR, writers=OPERATOR),
    "admin:broker-default": Route(
        STAFF, ("settlement.broker",), writers=OPERATOR, post={"suspend": "", "suspend-reason": "Unpaid"}
    ),
}


def things(made, users):
    fund_movements.propose("capital", None, 7_000_000, users["operator"], "Set aside by the board")
    return {}
