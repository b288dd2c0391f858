"""Made-up trading on fixed dates, for tests: copper into its delivery, then gold-bar options into a call."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import time, timedelta
from typing import Any

from django.contrib.auth.models import User

from contracts.models import Product
from settlement.day import closing, covered, days
from settlement.demo.walk import EXAMPLES, ON_BEHALF, Walk, sample_broker
from settlement.files import kinds
from settlement.intake import receiving
from settlement.models import (
    Client,
    Closing,
    CoverRequest,
    DayFile,
    Delivery,
    EnteredFigure,
    MarketMaker,
    TradingDay,
)
from settlement.rules.values import LONG, SHORT
from tahvil.jobs import queue
from tahvil.message import Problem, Refused
from tahvil.persian.dates import at, format_moment, parse_day
from tahvil.tables.writer import to_csv

Rows = Sequence[Sequence[Any]]
REASON = "دادهٔ نمونه: قیمت تسویهٔ روز پیش از آغاز کار با سامانه"
MAKER, CALLED, COVERED, HOLDER = "9000001", "9000002", "9000003", "9000004"
CALLED_TOO = "9000005"  # so that a visitor who signs in for either broker finds a margin call
_CLIENTS = {
    "001": [(CALLED, "مشتری نمونهٔ متعهد"), (COVERED, "مشتری نمونهٔ دارای گواهی")],
    "002": [
        (MAKER, "بازارگردان نمونه"),
        (HOLDER, "مشتری نمونهٔ دارنده"),
        (CALLED_TOO, "مشتری نمونهٔ متعهد دوم"),
    ],
}
_BALANCES = {
    MAKER: 90_000_000_000,
    CALLED: 20_000_000,
    CALLED_TOO: 7_000_000,
    COVERED: 8_000_000,
    HOLDER: 60_000_000,
}

COPPER, COPPER_BEFORE = "COPBA00", 2_262_000
# Each day: a price to trade around, and how many contracts its longs and shorts close.
_COPPER_WEEK = {
    "1400/11/06": (2_274_000, 25),
    "1400/11/07": (2_251_000, 15),
    "1400/11/09": (2_289_000, 40),
    "1400/11/10": (2_318_000, 60),
    "1400/11/11": (2_306_000, 75),
    "1400/11/12": (2_331_000, 100),
}
_LONGS, _SHORTS = ("1953962", "1072414", "0658882"), ("2613639", "2735819")
_COPPER_MAKERS = (MAKER, "1560414", "2722996", "2896943", "1045602")
_LOT = 20

GOLD = "CD1GOB0001"
# Each day: the certificate's close, and its trades as symbol, price, quantity, buyer and seller.
_GOLD_DAYS: dict[str, tuple[int, Rows]] = {
    "1402/07/18": (
        3_010_000,
        [
            ("GBAZ02C300", 152_000, 25, HOLDER, CALLED),
            ("GBAZ02C300", 155_000, 5, MAKER, CALLED),
            ("GBAZ02C300", 153_000, 10, MAKER, CALLED_TOO),
            ("GBAZ02C310", 104_000, 10, HOLDER, COVERED),
            ("GBAZ02P290", 61_000, 12, HOLDER, MAKER),
        ],
    ),
    "1402/07/19": (
        3_085_000,
        [("GBAZ02C300", 198_000, 8, HOLDER, MAKER), ("GBAZ02C310", 139_000, 10, MAKER, COVERED)],
    ),
    "1402/07/20": (3_085_000, []),  # a Thursday, when certificates do not trade
    "1402/07/22": (
        3_420_000,
        [("GBAZ02C300", 640_000, 10, MAKER, HOLDER), ("GBAZ02C310", 545_000, 30, HOLDER, MAKER)],
    ),
}


class Market:
    """Takes days through the same steps as staff do. `wait` returns when the queued jobs are done."""

    def __init__(self, operator: User, wait: Callable[[], None]) -> None:
        self.operator, self.wait = operator, wait

    def load(self, date: str, **tables: Rows) -> TradingDay:
        """Rows by kind of file, in the order of its columns."""
        day = days.open_day(parse_day(date), self.operator)
        sent = []
        for kind, rows in tables.items():
            columns = kinds.COLUMNS[kind][: len(rows[0]) if rows else None]
            data = to_csv([[column.name for column in columns], *rows])
            options: dict[str, Any] = {"complete": True, "confirmed": True, "day": day}
            sent.append(receiving.receive(kind, data, f"{kind}.csv", self.operator, **options).pk)
        self.wait()
        if refused := day.files.filter(pk__in=sent, state=DayFile.State.REFUSED).first():
            raise Refused(*map(Problem.from_json, refused.problems))
        return day

    def close(self, day: TradingDay) -> Closing:
        closing.start(day, self.operator, confirmed=True)
        self.wait()
        day.refresh_from_db()
        if day.closing is None:
            raise Refused(*map(Problem.from_json, queue.jobs_of(day)[0].problems))
        return day.closing


def _is_behind(date: str) -> bool:
    """Whether the market has yet to close this day. A visitor may have gone further."""
    return Closing.latest(day__gte=parse_day(date)) is None


def _stamped(date: str, trades: Rows) -> Rows:
    start, step = at(parse_day(date), time(10, 35)), timedelta(minutes=240 // max(len(trades), 1))
    prefix = date.replace("/", "")
    return [(f"{prefix}{n + 1:03}", format_moment(start + n * step), *row) for n, row in enumerate(trades)]


def _cash(opening: dict[str, int]) -> Rows:
    """No one pays in or draws out, so each balance is what the last close left."""
    last = Closing.latest()
    left = dict(last.accounts.filter(client__in=opening).values_list("client", "balance")) if last else {}
    return sorted((opening | left).items())


def _copper_trades(date: str) -> Iterator[tuple[str, int, int, str, str]]:
    """The maker buys from a long and sells to a short, so each of them closes its oldest lots."""
    price, closed = _COPPER_WEEK[date]
    for n, done in enumerate(range(0, closed, _LOT)):
        quantity, near = min(_LOT, closed - done), price + (n * 37 % 11 - 5) * 700
        yield COPPER, near, quantity, MAKER, _LONGS[n % len(_LONGS)]
        yield COPPER, near + 1_500, quantity, _SHORTS[n % len(_SHORTS)], MAKER


def _opening_lots(walk: Walk) -> Rows:
    """The example's lots, and older ones that the week closes: what remains is the example."""
    brokers = {row["client"]: row["broker"] for row in walk.rows(kinds.CLIENTS)}
    closed: Counter[str] = Counter()
    for date in _COPPER_WEEK:
        for _, _, quantity, buyer, seller in _copper_trades(date):
            closed[seller if buyer == MAKER else buyer] += quantity
    older = [
        (
            brokers[client],
            client,
            COPPER,
            LONG if client in _LONGS else SHORT,
            quantity,
            "1400/10/05 11:00:00",
        )
        for client, quantity in closed.items()
    ]
    return [*older, *(list(row.values()) for row in walk.rows(kinds.POSITIONS))]


def _copper(market: Market, walk: Walk) -> None:
    lots = _opening_lots(walk)
    balances = defaultdict(int, {MAKER: _BALANCES[MAKER]})
    for _, client, _, _, quantity, _ in lots:
        balances[client] += int(quantity) * 40_000_000
    for client in Client.objects.filter(code__in=_COPPER_MAKERS):
        MarketMaker.objects.get_or_create(client=client, product=Product.objects.get(code="copper-future"))
    first, *_, last = _COPPER_WEEK
    for date in filter(_is_behind, _COPPER_WEEK):
        tables = {"trades": _stamped(date, list(_copper_trades(date))), "cash": _cash(dict(balances))}
        day = market.load(date, **tables, **({"positions": lots} if date == first else {}))
        if date == first:
            days.enter(day, market.operator, EnteredFigure.Kind.PREVIOUS, COPPER, COPPER_BEFORE, REASON)
        if date == last and walk.delivery.state in (Delivery.State.LISTED, Delivery.State.OPEN):
            walk.open().file_first_day().close()  # which enters the final price
        market.close(day)
    walk.to_the_end()


def _gold(market: Market) -> None:
    for date in filter(_is_behind, _GOLD_DAYS):
        price, trades = _GOLD_DAYS[date]
        day = market.load(
            date,
            trades=_stamped(date, trades),
            cash=_cash(_BALANCES),
            prices=[(GOLD, price, 250_000 * bool(trades))],
            holdings=[(COVERED, GOLD, 25), (CALLED, GOLD, 12), (CALLED_TOO, GOLD, 6)],
        )
        sold = sum(quantity for _, _, quantity, _, seller in trades if seller == COVERED)
        last = Closing.latest()
        if sold and not CoverRequest.objects.filter(id__gt=last.last_request if last else 0).exists():
            broker = sample_broker("001")
            desk = broker.users.first()
            covered.request(broker, desk.user if desk else market.operator, COVERED, "GBAZ02C310", sold)
        market.close(day)


def run(operator: User, approver: User, wait: Callable[[], None]) -> None:
    """Safe to repeat: it goes on from the last closed day."""
    walk = Walk(EXAMPLES / "copper-1400-11", operator, approver, wait)
    if _is_behind(min(_COPPER_WEEK)):
        for code, clients in _CLIENTS.items():
            data = to_csv(
                [("client", "name", "shareholder_code"), *((*row, f"نمو9{row[0][-4:]}") for row in clients)]
            )
            receiving.receive(
                kinds.CLIENTS, data, "clients.csv", operator, None, sample_broker(code), ON_BEHALF
            )
        walk.register_clients()
    market = Market(operator, wait)
    _copper(market, walk)
    _gold(market)
