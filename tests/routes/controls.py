from settlement.api_base import tokens
from tahvil.downloads import making
from tests.visitors import EVERYONE, NOBODY, OPERATOR, OWN_BROKER, Route, same

ROUTES = {
    "download": Route(OWN_BROKER, ("download",)),
    "admin:settlement_broker_enrol": Route(OPERATOR, writers=OPERATOR),
}
# No visitor has a connected system's token; tests/settlement/staff_api/ tries those.
ROUTES |= {
    **same(Route(EVERYONE), "staff-api:openapi-json staff-api:openapi-view"),
    **same(Route(NOBODY), "staff-api:api-root staff-api:who_am_i staff-api:list_batches"),
    **same(Route(NOBODY, ("day",)), "staff-api:get_day staff-api:say_ready"),
    **same(
        Route(NOBODY, ("upload",)), "staff-api:get_upload staff-api:collect_batch staff-api:confirm_batch"
    ),
    "staff-api:send_days_file": Route(NOBODY, ("day", "kind")),
    "staff-api:send_markets_file": Route(NOBODY, ("kind",)),
    "admin:staff_api_stafftoken_add": Route(OPERATOR, writers=OPERATOR, post={"name": "x", "scopes": "cash"}),
}
READ_ONLY = {"staff_api": "stafftoken"}


def things(made, users):
    tokens.make_for_system(users["operator"], "Bank", ["cash"])
    return {"download": making.ask(users["broker"], "/desk/tokens/?export").pk}
