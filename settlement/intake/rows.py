"""Store an accepted file's rows."""

from itertools import compress, repeat
from typing import Any

from settlement.files import kinds
from settlement.files.known import Known
from settlement.files.readers import Reading
from settlement.models import CashRow, HoldingRow, LotRow, PriceRow, TradeRow, Upload
from settlement.models.rows import StatedRow
from tahvil.database import insert_rows

TABLES: dict[str, Any] = {
    kinds.POSITIONS: LotRow,
    kinds.HOLDINGS: HoldingRow,
    kinds.HOLDINGS_2: HoldingRow,
    kinds.CASH: CashRow,
    kinds.CASH_2: CashRow,
    kinds.PRICES: PriceRow,
    kinds.TRADES: TradeRow,
}


def insert(upload: Upload, reading: Reading, known: Known) -> None:
    model, names, values = TABLES[upload.kind], reading.row_type._fields, reading.table.values
    if model is HoldingRow:
        names = (*names, "warehouse", "receipt")
    if issubclass(model, StatedRow):
        names = (*names, "paid_in", "paid_out")
    rows: Any = zip(repeat(upload.pk), *(values[name] for name in names))
    if model is HoldingRow and upload.delivery_id is None:  # all of these reach the book
        rows = compress(rows, map(known.is_deliverable, values["asset"]))
    insert_rows(model, ("file" if model is TradeRow else "upload", *names), rows)
