"""The columns of each kind of file. These names are public: add to them, rename nothing."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from settlement.rules.values import LONG, SHORT
from tahvil.persian import contacts, sheba
from tahvil.persian import text as spelling
from tahvil.tables import cells
from tahvil.tables.layout import PIECES, RIALS
from tahvil.tables.reader import Column
from tahvil.tables.sheets import Cell

CLIENTS, POSITIONS, REQUESTS = "clients", "positions", "requests"
HOLDINGS, CASH, PRICES, TRADES = "holdings", "cash", "prices", "trades"
HOLDINGS_2, CASH_2 = "holdings-2", "cash-2"
COVERS = "covers"
OLD_ACCOUNTS, OLD_POSITIONS, OLD_PRICES = "old-accounts", "old-positions", "old-prices"
OLD = (OLD_ACCOUNTS, OLD_POSITIONS, OLD_PRICES)  # the old system's figures after a day
FROM_BROKERS = (CLIENTS, POSITIONS, REQUESTS)


_AS_A_FIGURE = re.compile(r"\d{1,3}(?:[, ٬،]\d{3})+|\d+\.0+|\d\.\d+E\+\d+", re.ASCII)
_DOTTED = re.compile(r"[1-9]\d{0,2}(?:\.\d{3})+", re.ASCII)


def _trade_number(cell: Cell) -> str:
    """A spreadsheet may write 1001 as 1,001 or 1001.0, and a repeat must still be seen as one."""
    if isinstance(cell, str) and cell.isascii() and cell.isdigit():
        return cells.code(cell)
    text = spelling.code(cells.written(cell))
    text = text.replace(".", ",") if _DOTTED.fullmatch(text) else text
    return str(cells.integer(text)) if _AS_A_FIGURE.fullmatch(text) else cells.code(cell)


def _mobile(cell: Cell) -> str:
    return contacts.parse_mobile(cells.written(cell))


def _email(cell: Cell) -> str:
    return contacts.parse_email(cells.written(cell))


def _sheba(cell: Cell) -> str:
    return sheba.parse(cells.written(cell))


def _optional(column: Column, default: object) -> Column:
    return replace(column, optional=True, default=default)


# A synonym is listed only where it can mean nothing else in that file. A column's own heading wins over it.
_SYNONYMS = {
    "broker": ("کد کارگزاری", "broker code"),
    "client": ("کد معاملاتی", "کد معاملاتی مشتری", "client code", "customer code"),
    "name": ("نام و نام خانوادگی", "نام کامل", "client name", "customer name", "full name"),
    "shareholder_code": ("کد سهامدار", "کد بورسی"),
    "national_id": ("شناسه ملی", "شماره ملی", "کد/شناسه ملی", "national code"),
    "vat_registered": ("ثبت‌نام مالیات بر ارزش افزوده",),
    "mobile": ("تلفن همراه", "شماره تلفن همراه", "موبایل", "شماره موبایل", "mobile number"),
    "email": ("ایمیل", "پست الکترونیک", "پست الکترونیکی", "email address"),
    "iban": ("شبا", "sheba"),
    "contracts": ("تعداد", "quantity"),
    "symbol": ("نماد معاملاتی", "نماد قرارداد", "کد قرارداد"),
    "side": ("موقعیت", "سمت", "جهت موقعیت", "خرید/فروش"),
    "quantity": ("qty", "حجم"),
    "opened_at": ("تاریخ و ساعت اخذ موقعیت", "تاریخ اخذ موقعیت"),
    "submitted_at": ("زمان ثبت درخواست", "تاریخ و ساعت ثبت", "زمان درخواست"),
    "asset": ("دارایی", "asset symbol", "نماد"),
    "supervising_broker": ("کد کارگزار ناظر",),
    "balance": ("موجودی حساب", "مانده", "مانده حساب"),
    "blocked_margin": ("وجه تضمین مسدودشده", "وجه تضمین بلوکه‌شده"),
    "required": ("required margin",),
    "position": ("موقعیت", "موقعیت باز"),
    "warehouse": ("کد انبار", "نام انبار", "warehouse code"),
    "receipt": ("شماره قبض انبار", "receipt number"),
    "close": ("closing price",),
    "volume": ("حجم معاملات",),
    "traded_at": ("تاریخ و ساعت معامله",),
    "price": ("قیمت معامله",),
    "buyer": ("خریدار",),
    "seller": ("فروشنده",),
}


_UNITS = {
    **dict.fromkeys(("balance", "blocked_margin", "storage_fee", "close", "price"), RIALS),
    **dict.fromkeys(("required", "debt", "call", "initial_margin"), RIALS),
    **dict.fromkeys(("quantity", "physical", "pledged", "volume", "contracts", "position"), PIECES),
}
_KEYS = ("client", "symbol", "asset", "trade", "opened_at")
# Where one of these columns is missing, an unknown heading with such a word may be meant for it.
_HINTS = {
    "blocked_margin": "مسدود|بلوکه|تضمین|ضمان|وثیقه|مارجین|غیر ?قابل|تعهد|رزرو"
    r"|block|\block|froz|margin|held|collateral|reserv",
    "pledged": "مسدود|بلوکه|وثیقه|توثیق|block|froz|pledg",
    "physical": "فیزیک|physic",
    "storage_fee": "انباردار|هزینه|نگهداری|storage|fee",
    "supervising_broker": "ناظر|supervis",
    "transfer_barred": "منع|ممنوع|انتقال|barred|banned|transfer",
    "vat_registered": r"ارزش ?افزوده|مالیات|\bvat\b",
    "submitted_at": "ثبت|درخواست|ارسال|submi|request",
}


def _column(name: str, heading: str, parse: Callable[[Cell], Any], summed: bool = True) -> Column:
    return Column(
        name,
        heading,
        parse,
        aliases=_SYNONYMS.get(name, ()),
        summed=summed,
        unit=_UNITS.get(name, ""),
        key=name in _KEYS,
        hints=_HINTS.get(name, ""),
    )


_SIDED = (
    "موقعیت {}",
    "موقعیت باز {}",
    "{} باز",
    "تعهد {}",
    "طرف {}",
    "سمت {}",
)  # never "اختیار خرید", a call
_LONGS = ["خریدار", "خریدار اختیار", "دارنده", "خ", "لانگ", "buyer", "bought", "holder", "b", "l"]
_LONGS += ("دارنده اختیار", "بلند", "long position")
_SHORTS = ["فروشنده", "فروشنده اختیار", "صادرکننده", "ف", "شورت", "seller", "sold", "writer", "s"]
_SHORTS += ("صادرکننده اختیار", "کوتاه", "short position")
_LONGS += (phrase.format("خرید") for phrase in _SIDED)
_SHORTS += (phrase.format("فروش") for phrase in _SIDED)
_side = cells.choice(
    {"long": LONG, "short": SHORT, "buy": LONG, "sell": SHORT, "خرید": LONG, "فروش": SHORT},
    dict.fromkeys(_LONGS, LONG) | dict.fromkeys(_SHORTS, SHORT),
)
_BROKER = _column("broker", "کد کارگزار", cells.code)
_CLIENT = _column("client", "کد مشتری", cells.code)
_SYMBOL = _column("symbol", "نماد", cells.code)
_ASSET = _column("asset", "نماد دارایی", cells.code)
_COUNT = _column("quantity", "تعداد", cells.count)
_QUANTITY = replace(_COUNT, parse=cells.positive)


def _movements(unit: str) -> list[Column]:
    """A statement's columns for the client's own movements since the last one that named it."""
    own = _column("paid_in", "واریز مشتری", cells.count), _column("paid_out", "برداشت مشتری", cells.count)
    return [_optional(replace(column, unit=unit, usual=False), None) for column in own]


COLUMNS: dict[str, tuple[Column, ...]] = {
    CLIENTS: (
        _BROKER,
        _CLIENT,
        _column("name", "نام مشتری", cells.name),
        _optional(_column("shareholder_code", "کد سهامداری", cells.shareholder_code), ""),
        _optional(_column("national_id", "کد ملی", cells.national_id), ""),
        _optional(_column("vat_registered", "ثبت‌نام ارزش افزوده", cells.yes_no), False),
        _optional(_column("transfer_barred", "منع انتقال", cells.yes_no), False),
        _optional(_column("mobile", "شماره همراه", _mobile, summed=False), ""),
        _optional(_column("email", "رایانامه", _email, summed=False), ""),
        _optional(_column("iban", "شماره شبا", _sheba, summed=False), ""),
        _optional(_column("vat_number", "شماره ثبت‌نام ارزش افزوده", cells.code, summed=False), ""),
        _optional(_column("vat_until", "پایان اعتبار ارزش افزوده", cells.day, summed=False), None),
    ),
    POSITIONS: (
        _BROKER,
        _CLIENT,
        _SYMBOL,
        _column("side", "نوع موقعیت", _side),
        _QUANTITY,
        _column("opened_at", "زمان اخذ موقعیت", cells.moment),
    ),
    REQUESTS: (_CLIENT, _SYMBOL, _COUNT, _optional(_column("submitted_at", "زمان ثبت", cells.moment), None)),
    HOLDINGS: (
        _CLIENT,
        _ASSET,
        replace(_COUNT, aliases=(*_COUNT.aliases, "مانده")),
        _optional(_column("physical", "تحویل فیزیکی", cells.count), 0),
        _optional(_column("supervising_broker", "کارگزار ناظر", cells.code), ""),
        _optional(_column("storage_fee", "هزینه انبارداری", cells.count), 0),
        _optional(_column("pledged", "مسدود برای سررسید دیگر", cells.count), 0),
        _optional(_column("warehouse", "انبار", cells.name, summed=False), ""),
        _optional(_column("receipt", "شماره رسید انبار", cells.code, summed=False), ""),
        *_movements(PIECES),
    ),
    CASH: (
        _CLIENT,
        _column("balance", "موجودی", cells.integer),
        _optional(_column("blocked_margin", "وجه تضمین مسدود", cells.count), 0),
        *_movements(RIALS),
    ),
    PRICES: (
        _ASSET,
        _column("close", "قیمت پایانی", cells.positive, summed=False),
        _column("volume", "حجم", cells.count),
    ),
    TRADES: (
        _column("trade", "شماره معامله", _trade_number),
        _column("traded_at", "زمان معامله", cells.moment),
        _SYMBOL,
        _column("price", "قیمت", cells.positive, summed=False),
        _QUANTITY,
        _column("buyer", "کد خریدار", cells.code),
        _column("seller", "کد فروشنده", cells.code),
        _optional(_column("forced", "معامله اجباری", cells.yes_no), False),
    ),
    COVERS: (_CLIENT, _SYMBOL, _column("contracts", "تعداد قرارداد", cells.integer)),
}
COLUMNS |= {
    OLD_ACCOUNTS: (
        _CLIENT,
        _optional(_column("balance", "موجودی", cells.integer), None),
        _optional(_column("required", "وجه تضمین لازم", cells.count), None),
        _optional(replace(_column("blocked_margin", "وجه تضمین مسدود", cells.count), hints=""), None),
        _optional(_column("debt", "بدهی به کارگزار", cells.count), None),
        _optional(_column("call", "مبلغ اخطاریه", cells.count), None),
        _optional(_column("call_due", "مهلت اخطاریه", cells.moment), None),
    ),
    OLD_POSITIONS: (_CLIENT, _SYMBOL, _column("position", "موقعیت خالص", cells.integer)),
    OLD_PRICES: (
        _SYMBOL,
        _column("close", "قیمت پایانی", cells.count, summed=False),
        _optional(_column("last_traded", "آخرین روز معامله", cells.day), None),
        _optional(_column("initial_margin", "وجه تضمین اولیه", cells.count, summed=False), None),
    ),
}
COLUMNS |= {HOLDINGS_2: COLUMNS[HOLDINGS], CASH_2: COLUMNS[CASH]}
