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
    "Client",
    "ClientResult",
    "Delivery",
    "Entry",
    "Final",
    "HeadingAlias",
    "HoldingRow",
    "Letter",
    "LotRow",
    "MatchRow",
    "Posting",
    "PriceRow",
    "RequestRow",
    "Run",
    "RunInputs",
    "TransferRow",
    "Upload",
]
