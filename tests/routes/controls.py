from tahvil.downloads import making
from tests.visitors import OPERATOR, OWN_BROKER, Route

ROUTES = {
    "download": Route(OWN_BROKER, ("download",)),
    "admin:settlement_broker_enrol": Route(OPERATOR, writers=OPERATOR),
}


def things(made, users):
    return {"download": making.ask(users["broker"], "/desk/tokens/?export").pk}
