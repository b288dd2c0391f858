"""The book's pages."""

from settlement.book import transfers
from settlement.mending import adjustments
from settlement.mending.adjustments import Party
from settlement.models import (
    Break,
    Client,
    Correction,
    PriceChange,
    Statement,
    Switch,
    TradeRow,
    TradingDay,
    WaitingDetail,
)
from tahvil.approvals.models import Proposal
from tahvil.persian.dates import parse_day
from tahvil.trail.chain import subject_of
from tests.visitors import BROKERS, OPERATOR, STAFF, Route, same

READ_ONLY = {
    "settlement": "balance batch call correction positiontransfer waitingdetail switch "
    "break pricechange adjustment traderow"
}
ROUTES = {
    **same(Route(BROKERS, writers=BROKERS), "desk-accounts desk-calls desk-transfers"),
    "demo-next-day": Route(None),
    "api:list_lots": Route(BROKERS, ("expiry",)),
    "api:confirm_lots": Route(None, ("expiry",), BROKERS),
    "admin:settlement_balance_statements": Route(STAFF, writers=OPERATOR),
    "admin:settlement_batch_change": Route(STAFF, ("settlement.batch",), OPERATOR),
    **same(
        Route(OPERATOR, writers=OPERATOR),
        "admin:settlement_correction_new admin:settlement_correction_missing "
        "admin:settlement_pricechange_new admin:settlement_adjustment_new admin:settlement_adjustment_end",
    ),
    "admin:settlement_batch_owed": Route(STAFF),
    "admin:settlement_break_change": Route(STAFF, ("settlement.break",), OPERATOR),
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
    day, file = TradingDay.objects.first(), Statement.objects.first().upload
    Break.objects.create(client=client.code, asset="IRR", amount=-5, file=file, since=day.day)
    change = PriceChange.objects.create(day=day, symbol=trade.symbol, price=1, reason="A wrong price")
    Proposal.objects.create(
        subject=subject_of(change),
        kind="price-change",
        state="declined",
        title={"text": "Set a price", "values": {}},
        proposed_by=users["operator"],
    )
    adjustments.propose(
        Party("exchange"), Party("client", client.code), 5, users["operator"], "A fee returned"
    )
    Switch.objects.create(name="confirmations", on=False)
    return {}
