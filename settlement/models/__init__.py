from settlement.models.accounting import AccountCode, DaySummary, FeeVatRate, Month, Turnover
from settlement.models.banks import Bank, PayeeAccount
from settlement.models.book import Balance, BookLot, Judging, LotConfirmation, Reservation, Statement, Switch
from settlement.models.breaks import Break
from settlement.models.calls import Call
from settlement.models.changes import Correction, PositionTransfer, WaitingDetail
from settlement.models.clock import Arrival, RequestArrival, Round, Stop
from settlement.models.comparing import Acceptance, Agreement, Cause, Difference, OldRows
from settlement.models.daily import (
    ClearingLock,
    CoverRequest,
    DayFile,
    DayHolding,
    EnteredFigure,
    MarketMaker,
    RepeatedTrade,
    TradeRow,
    TradingDay,
)
from settlement.models.daily_results import (
    ClientDay,
    Closing,
    ClosingData,
    Comparison,
    Finding,
    MarginCall,
    SeriesDay,
)
from settlement.models.defaults import DefaultStep, FundMovement, Suspension
from settlement.models.deliveries import Delivery
from settlement.models.exercises import Exercise
from settlement.models.instructions import Batch, Instruction
from settlement.models.ledger import Entry, Posting
from settlement.models.letters import Acknowledgement, Letter
from settlement.models.mending import Adjustment, JudgedFigures, PriceChange, Reopening, Reversal, Revision
from settlement.models.moving_in import MoveIn
from settlement.models.owed import Debt, OwingRow
from settlement.models.parties import Broker, BrokerUser, Client
from settlement.models.questions import FileQuestion, LayoutAnswer
from settlement.models.restrictions import OrderedMove, Restriction
from settlement.models.rows import CashRow, HoldingRow, LotRow, PriceRow, RequestRow
from settlement.models.runs import ClientResult, Final, MatchRow, Run, RunInputs, TransferRow
from settlement.models.sessions import Session
from settlement.models.sources import Source
from settlement.models.uploads import HeadingAlias, Upload
from settlement.models.valuations import Valuation
from settlement.models.vaults import Collection, FullVault

__all__ = [
    "Acceptance",
    "AccountCode",
    "Acknowledgement",
    "Adjustment",
    "Agreement",
    "Arrival",
    "Balance",
    "Bank",
    "Batch",
    "BookLot",
    "Break",
    "Broker",
    "BrokerUser",
    "Call",
    "CashRow",
    "Cause",
    "ClearingLock",
    "Client",
    "ClientDay",
    "ClientResult",
    "Closing",
    "ClosingData",
    "Collection",
    "Comparison",
    "Correction",
    "CoverRequest",
    "DayFile",
    "DayHolding",
    "DaySummary",
    "Debt",
    "DefaultStep",
    "Delivery",
    "Difference",
    "EnteredFigure",
    "Entry",
    "Exercise",
    "FeeVatRate",
    "FileQuestion",
    "Final",
    "Finding",
    "FullVault",
    "FundMovement",
    "HeadingAlias",
    "HoldingRow",
    "Instruction",
    "JudgedFigures",
    "Judging",
    "LayoutAnswer",
    "Letter",
    "LotConfirmation",
    "LotRow",
    "MarginCall",
    "MarketMaker",
    "MatchRow",
    "Month",
    "MoveIn",
    "OldRows",
    "OrderedMove",
    "OwingRow",
    "PayeeAccount",
    "PositionTransfer",
    "Posting",
    "PriceChange",
    "PriceRow",
    "Reopening",
    "RepeatedTrade",
    "RequestArrival",
    "RequestRow",
    "Reservation",
    "Restriction",
    "Reversal",
    "Revision",
    "Round",
    "Run",
    "RunInputs",
    "SeriesDay",
    "Session",
    "Source",
    "Statement",
    "Stop",
    "Suspension",
    "Switch",
    "TradeRow",
    "TradingDay",
    "TransferRow",
    "Turnover",
    "Upload",
    "Valuation",
    "WaitingDetail",
]
