from settlement.models.daily import (
    ClearingLock,
    CoverRequest,
    DayFile,
    DayHolding,
    EnteredFigure,
    MarketMaker,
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
from settlement.models.deliveries import Delivery
from settlement.models.ledger import Entry, Posting
from settlement.models.letters import Acknowledgement, Letter
from settlement.models.parties import Broker, BrokerUser, Client
from settlement.models.rows import CashRow, HoldingRow, LotRow, PriceRow, RequestRow
from settlement.models.runs import ClientResult, Final, MatchRow, Run, RunInputs, TransferRow
from settlement.models.uploads import HeadingAlias, Upload

__all__ = [
    "Acknowledgement",
    "Broker",
    "BrokerUser",
    "CashRow",
    "ClearingLock",
    "Client",
    "ClientDay",
    "ClientResult",
    "Closing",
    "ClosingData",
    "Comparison",
    "CoverRequest",
    "DayFile",
    "DayHolding",
    "Delivery",
    "EnteredFigure",
    "Entry",
    "Final",
    "Finding",
    "HeadingAlias",
    "HoldingRow",
    "Letter",
    "LotRow",
    "MarginCall",
    "MarketMaker",
    "MatchRow",
    "Posting",
    "PriceRow",
    "RequestRow",
    "Run",
    "RunInputs",
    "SeriesDay",
    "TradeRow",
    "TradingDay",
    "TransferRow",
    "Upload",
]
