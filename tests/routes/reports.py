"""Reports and month end."""

from settlement.models import AccountCode, FeeVatRate
from tahvil.persian.dates import parse_day
from tests.visitors import BROKERS, EVERYONE, NOBODY, OPERATOR, STAFF, Route, same

_PERIOD = "first=1402/01/01&last=1402/12/29"
EDITED = {"settlement": "accountcode feevatrate"}
ROUTES = {
    "report": Route(EVERYONE, ("public report",), query=_PERIOD),
    "admin:report": Route(STAFF, ("staff report",), query=_PERIOD),
    **same(Route(STAFF), "admin:reports admin:months"),
    "admin:month": Route(STAFF, ("year", "month"), OPERATOR),
    "admin:vaults": Route(STAFF, ("listed",), OPERATOR, {"asset": "طلا", "full": ""}),
    # These two short tables are typed, not imported.
    **same(Route(NOBODY), "admin:settlement_accountcode_import admin:settlement_feevatrate_import"),
    **same(
        Route(None), "admin:settlement_accountcode_process_import admin:settlement_feevatrate_process_import"
    ),
    "desk-fees": Route(BROKERS),
}


def things(made, users):
    titles = {"general_title": "G", "subsidiary_title": "S"}
    AccountCode.objects.create(party="client", general_code="31", subsidiary_code="3101", **titles)
    FeeVatRate.objects.create(in_force_from=parse_day("1402/01/01"), rate="0.09")
    return {"public report": "bulletin", "staff report": "large-positions", "year": 1402, "month": 7}
