"""The book's pages."""

from settlement.book import transfers
from settlement.models import Client, Correction, Switch, TradeRow, WaitingDetail
from tahvil.persian.dates import parse_day
from tests.visitors import BROKERS, OPERATOR, STAFF, Route, same

READ_ONLY = {"settlement": "balance batch call correction positiontransfer waitingdetail switch"}
ROUTES = {
    **same(Route(BROKERS, writers=BROKERS), "desk-accounts desk-calls desk-transfers"),
    "demo-next-day": Route(None),
    "api:list_lots": Route(BROKERS, ("expiry",)),
    "api:confirm_lots": Route(None, ("expiry",), BROKERS),
    "admin:settlement_balance_statements": Route(STAFF, writers=OPERATOR),
    "admin:settlement_batch_change": Route(STAFF, ("settlement.batch",), OPERATOR),
    "admin:settlement_correction_new": Route(OPERATOR, writers=OPERATOR),
    "admin:settlement_positiontransfer_change": Route(
        STAFF, ("settlement.positiontransfer",), OPERATOR | {"approver"}, {"answer": "no"}
    ),
    "admin:settlement_waitingdetail_change": Route(STAFF, ("settlement.waitingdetail",), OPERATOR),
}


def things(made, users):
    client, trade = (
        Client.objects.create(code="mover", name="M", broker=users["broker"].desk.broker),
        TradeRow.objects.first(),
    )
    transfers.ask_to_move(client.broker, users["broker"], client.code, "002")
    WaitingDetail.objects.create(client=client, field="iban", value="IR062960000000100324200001")
    Correction.objects.create(
        **{name: getattr(trade, name) for name in ("trade", "symbol", "price", "buyer", "seller")},
        traded_on=parse_day("1402/07/18"),
        quantity=0,
    )
    Switch.objects.create(name="confirmations", on=False)
    return {}
