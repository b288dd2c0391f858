"""The placeholders that a contract month and its announcement fill."""

from collections.abc import Iterable
from datetime import timedelta

from contracts.calendar import timetable
from contracts.letters.markup import Block
from contracts.letters.sources import Source, Vocabulary, clock, day, joined, moment, percent, table
from contracts.models import Series, VatRate
from contracts.symbols import CALL
from tahvil.persian import display
from tahvil.persian.dates import MONTHS, at
from tahvil.persian.text import tidy

CLAUSES = "بندهای افزوده"


def _launched(source: Source) -> list[Series]:
    return source.expiry.launched(source.draft.symbols)


def _added(source: Source) -> list[Series]:
    """A series that is delisted after its announcement was published leaves that announcement true."""
    added, published_on = source.expiry.series.filter(symbol__in=source.draft.symbols), source.draft.day
    if source.draft.is_published:
        return list(added.exclude(delisted_on__lt=published_on))
    return list(added.filter(delisted_on=None))


def _symbols(source: Source, series: Iterable[Series]) -> Block | None:
    last = display.day(source.expiry.last_trading_day)
    rows = [["خرید" if one.right == CALL else "فروش", one.description, one.symbol, last] for one in series]
    return table("symbols", ["نوع اختیار", "شرح نماد", "نماد", "تاریخ سررسید"], rows)


def _first_session(source: Source) -> tuple[str | None, ...]:
    """When it opens, when its opening period ends, and when it closes."""
    spec, first = source.spec, source.expiry.first_trading_day
    if not first:
        return None, None, None
    closes = spec.last_session_ends if first == source.expiry.last_trading_day else spec.closes_on(first)
    auction = spec.auction_on(first)
    opens = max(auction - timedelta(minutes=spec.opening_minutes), at(first, spec.opens))
    return clock(opens), clock(auction), clock(closes)


def _timeline(source: Source) -> Block | None:
    opens, auction, closes = _first_session(source)
    band = percent(source.spec.price_band)
    steps = {
        "opens": opens,
        "opening": ["پیش‌گشایش", f"{display.number(source.spec.opening_minutes)} دقیقه، بدون حد نوسان"],
        "auction_at": auction,
        "auction": ["حراج تک‌قیمتی", "کشف قیمت پایه"],
        "trading": ["حراج پیوسته", f"با حد نوسان {band} از قیمت پایه" if band else "بدون حد نوسان"],
        "closes": closes,
    }
    return {"kind": "timeline", **steps} if opens else None


def _deliverables(source: Source) -> Block | None:
    columns = {
        "دارایی قابل تحویل": [asset.name for asset in source.deliverables],
        "نماد": [display.code(asset.symbol) for asset in source.deliverables],
        "انبار": [asset.warehouse.name if asset.warehouse else "" for asset in source.deliverables],
        "پایان اعتبار": [display.day(a.valid_until) if a.valid_until else "" for a in source.deliverables],
    }
    filled = {heading: cells for heading, cells in columns.items() if any(cells)}
    return table("assets", list(filled), zip(*filled.values(), strict=True))


def _deadlines(source: Source) -> Block | None:
    rows = [[str(label), day(when), clock(when)] for _, label, when in timetable(source.expiry, source.due)]
    return table("deadlines", ["مهلت", "روز", "ساعت"], rows)


LETTER = Vocabulary(
    blocks={
        CLAUSES: lambda s: {
            "kind": "clauses",
            "texts": [text for line in s.draft.clauses.splitlines() if (text := tidy(line))],
        }
    }
)

MONTH = Vocabulary(
    texts={
        "ماه قرارداد": lambda s: f"{MONTHS[s.expiry.month - 1]} ماه {display.digits(s.expiry.year)}",
        "نخستین روز معاملاتی": lambda s: day(s.expiry.first_trading_day),
        "آخرین روز معاملاتی": lambda s: day(s.expiry.last_trading_day),
    }
)

_FIRST_DAY = Vocabulary(
    texts={"ساعت گشایش": lambda s: _first_session(s)[0], "پایان گشایش": lambda s: _first_session(s)[1]}
)
_SYMBOL = Vocabulary(texts={"نماد": lambda s: joined(series.symbol for series in _launched(s))})
OPTION_LAUNCH = _FIRST_DAY | Vocabulary(blocks={"جدول نمادها": lambda s: _symbols(s, _launched(s))})
FUTURE_LAUNCH = _FIRST_DAY | _SYMBOL | Vocabulary(blocks={"محور زمان": _timeline})

STRIKES = Vocabulary(
    texts={
        "روز آغاز معامله": lambda s: day(min((x.listed_on for x in _added(s) if x.listed_on), default=None))
    },
    blocks={"جدول نمادها": lambda s: _symbols(s, _added(s))},
)

DELIVERY = Vocabulary(
    texts={
        "نمادهای قابل تحویل": lambda s: joined(f"«{display.code(asset.symbol)}»" for asset in s.deliverables),
        "نام انبارها": lambda s: joined(warehouse.name for warehouse in s.warehouses),
        "مهلت درخواست": lambda s: moment(s.due.requests),
        "مهلت دارایی": lambda s: moment(s.due.asset),
        "مهلت واریز": lambda s: moment(s.due.holder_cash),
    },
    blocks={
        "جدول دارایی‌های قابل تحویل": _deliverables,
        "جدول انبارها": lambda s: table(
            "places", ["انبار", "نشانی"], [[w.name, w.address] for w in s.warehouses]
        ),
        "جدول مهلت‌ها": _deadlines,
    },
    conditions={"چند نماد دارد": lambda s: len(s.deliverables) > 1, "انبار دارد": lambda s: s.warehouses},
)

OPTION_DELIVERY = DELIVERY | Vocabulary(
    texts={
        "مهلت خزانه": lambda s: moment(s.due.vault),
        "مهلت واریز متعهد": lambda s: moment(s.due.writer_cash),
        "مهلت دوم": lambda s: moment(s.due.second),
        "مهلت اطلاع به مشتری": lambda s: (
            moment(s.due.clients_told) or f"پیش از گشایش بازار دارایی پایه در روز {day(s.due.next_day)}"
        ),
    },
    conditions={"مهلت واریز یکسان است": lambda s: s.due.writer_cash == s.due.holder_cash},
)

FUTURE_DELIVERY = (
    DELIVERY
    | _SYMBOL
    | Vocabulary(texts={"نرخ مالیات": lambda s: percent(VatRate.on(s.expiry.last_trading_day).rate)})
)
