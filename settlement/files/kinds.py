"""The columns of each kind of file. These names are public: add to them, rename nothing."""

from dataclasses import replace

from settlement.engine.inputs import LONG, SHORT
from tahvil.message import Message, Refused
from tahvil.persian import identifiers
from tahvil.tables import cells
from tahvil.tables.reader import Column
from tahvil.tables.sheets import Cell

CLIENTS, POSITIONS, REQUESTS = "clients", "positions", "requests"
HOLDINGS, CASH, PRICES, TRADES = "holdings", "cash", "prices", "trades"
HOLDINGS_2, CASH_2 = "holdings-2", "cash-2"
FROM_BROKERS = (CLIENTS, POSITIONS, REQUESTS)


def shareholder_code(cell: Cell) -> str:
    if not identifiers.is_shareholder_code(value := cells.code(cell).replace(" ", "").replace("-", "")):
        raise Refused(
            Message(
                "“%(value)s” is not a shareholder code: three Persian letters and five digits.", value=value
            )
        )
    return value


def national_id(cell: Cell) -> str:
    """Excel takes the leading zeros of a person's ten digits; the check digit shows if they are back right."""
    value = cells.code(cell).replace("-", "")
    if not identifiers.is_national_id(whole := value.zfill(10) if len(value) >= 8 else value):
        raise Refused(Message("“%(value)s” is not a valid national ID. Check its digits.", value=value))
    return whole


def _optional(column: Column, default: object) -> Column:
    return replace(column, optional=True, default=default)


_side = cells.choice({"long": LONG, "short": SHORT, "buy": LONG, "sell": SHORT, "خرید": LONG, "فروش": SHORT})
_BROKER = Column("broker", "کد کارگزار", cells.code)
_CLIENT = Column("client", "کد مشتری", cells.code)
_SYMBOL = Column("symbol", "نماد", cells.code)
_ASSET = Column("asset", "نماد دارایی", cells.code)
_COUNT = Column("quantity", "تعداد", cells.count)
_QUANTITY = replace(_COUNT, parse=cells.positive)

COLUMNS: dict[str, tuple[Column, ...]] = {
    CLIENTS: (
        _BROKER,
        _CLIENT,
        Column("name", "نام مشتری", cells.name),
        _optional(Column("shareholder_code", "کد سهامداری", shareholder_code), ""),
        _optional(Column("national_id", "کد ملی", national_id), ""),
        _optional(Column("vat_registered", "ثبت‌نام ارزش افزوده", cells.yes_no), False),
        _optional(Column("transfer_barred", "منع انتقال", cells.yes_no), False),
    ),
    POSITIONS: (
        _BROKER,
        _CLIENT,
        _SYMBOL,
        Column("side", "نوع موقعیت", _side),
        _QUANTITY,
        Column("opened_at", "زمان اخذ موقعیت", cells.moment),
    ),
    REQUESTS: (_CLIENT, _SYMBOL, _COUNT, _optional(Column("submitted_at", "زمان ثبت", cells.moment), None)),
    HOLDINGS: (
        _CLIENT,
        _ASSET,
        _COUNT,
        _optional(Column("physical", "تحویل فیزیکی", cells.count), 0),
        _optional(Column("supervising_broker", "کارگزار ناظر", cells.code), ""),
        _optional(Column("storage_fee", "هزینه انبارداری", cells.count), 0),
        _optional(Column("pledged", "مسدود برای سررسید دیگر", cells.count), 0),
    ),
    CASH: (
        _CLIENT,
        Column("balance", "موجودی", cells.integer),
        _optional(Column("blocked_margin", "وجه تضمین مسدود", cells.count), 0),
    ),
    PRICES: (_ASSET, Column("close", "قیمت پایانی", cells.positive), Column("volume", "حجم", cells.count)),
    TRADES: (
        Column("trade", "شماره معامله", cells.code),
        Column("traded_at", "زمان معامله", cells.moment),
        _SYMBOL,
        Column("price", "قیمت", cells.positive),
        _QUANTITY,
        Column("buyer", "کد خریدار", cells.code),
        Column("seller", "کد فروشنده", cells.code),
    ),
}
COLUMNS |= {HOLDINGS_2: COLUMNS[HOLDINGS], CASH_2: COLUMNS[CASH]}
