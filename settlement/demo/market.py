"""The demo's made-up market. It began a fortnight before the demo did, and a visitor plays it up to today.

Each day's files are written when the day is played, so the banks' and the depository's follow the book.
"""

import random
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import time, timedelta
from pathlib import Path
from typing import Any

from django.conf import settings
from django.contrib.auth.models import User

from contracts.calendar import Calendar, deadlines_of
from contracts.models import Expiry, Series
from settlement.book import accounts, balances, calls, dates, instructions, positions
from settlement.day import days
from settlement.demo.walk import ON_BEHALF, sample_broker
from settlement.files import kinds
from settlement.files.market import FIGURES, READY, Market, Month, day_folder
from settlement.intake import folders
from settlement.models import Client, Closing, MarketMaker
from settlement.replay.player import Player
from tahvil.message import Message, Refused
from tahvil.persian.dates import Day, at, format_day, format_moment, parse_day
from tahvil.tables.writer import to_csv

PLAYED = 7  # days, before a visitor comes
_BEFORE = 12  # business days from the first to the demo's own
GOLD, LOTUS, COPPER = "CD1GOB0001", "طلا", "مس کاتد"
_PRICES = {GOLD: 12_400_000, LOTUS: 640_000, COPPER: 11_800_000}
MAKER, WRITER, HOLDER = "9100001", "9100002", "9100003"
_THIN, _SELLER, _BUYER = ("9100004", "9100005"), "9100006", "9100007"
# Each client's broker, name, first balance and first holdings.
_CLIENTS: dict[str, tuple[str, str, int, dict[str, int]]] = {
    MAKER: ("003", "بازارگردان نمونه", 900 * 10**9, {GOLD: 400, LOTUS: 2_000}),
    WRITER: ("001", "مشتری نمونهٔ دارای گواهی", 600 * 10**6, {GOLD: 60, LOTUS: 150}),
    HOLDER: ("002", "مشتری نمونهٔ دارنده", 2 * 10**9, {}),
    _THIN[0]: ("002", "مشتری نمونهٔ کم‌موجودی", 12 * 10**6, {GOLD: 10}),
    _THIN[1]: ("001", "مشتری نمونهٔ کم‌موجودی دوم", 4 * 10**6, {}),
    _SELLER: ("001", "شرکت نمونهٔ تولید مس", 90 * 10**9, {COPPER: 30_000}),
    _BUYER: ("002", "شرکت نمونهٔ سیم و کابل", 400 * 10**9, {}),
}
_THINLY_WRITTEN = 13_000_000  # the strike of the calls that the thin writers sell
Rows = list[tuple[Any, ...]]


def _root() -> Path:
    return Path(settings.TAHVIL_HOME) / "market"


def first_day() -> Day | None:
    """None in a home that has no such market."""
    kept = _root() / "first-day"
    return parse_day(kept.read_text()) if kept.exists() else None


def _months(first: Day) -> list[Month]:
    calendar = Calendar()

    def month(product: str, ends_after: int, asset: str, *strikes: int) -> Month:
        return Month(product, first, calendar.after(first, ends_after), None, strikes, [asset])

    return [
        month("gold-bar-option", 3, GOLD, 12_000_000, 12_500_000),
        month("copper-future", 5, COPPER),
        month("lotus-option", PLAYED + 1, LOTUS, 620_000, 660_000),
        month("gold-bar-option", 45, GOLD, 12_000_000, 12_500_000, 13_000_000),
        month("copper-future", 50, COPPER),
    ]


def _price(asset: str, number: int) -> int:
    """Gold climbs, so that thin writers are called; the others wander."""
    climb = 11 * min(number, PLAYED + 2) if asset == GOLD else 0
    return _PRICES[asset] * (1000 + climb + random.Random(f"{asset}{number}").randint(-6, 6)) // 10**6 * 1000


def _trades(day: Day, number: int, series: list[Series]) -> Iterator[tuple[str, int, int, str, str]]:
    """Symbol, price, quantity, buyer and seller."""
    draw = random.Random(number)
    for one in series:
        asset = one.expiry.deliverables.all()[0].symbol
        price, near = _price(asset, number), (one.expiry.last_trading_day - day).days < 20
        if not one.right and near:
            yield from [(one.symbol, price, 25, _BUYER, _SELLER)] * (2 if number < 5 else 0)
        elif not one.right:
            yield one.symbol, price + 90_000, draw.randint(2, 9), *draw.sample([MAKER, _BUYER], 2)  # type: ignore[misc]
        elif number < 2 or draw.random() < 0.45:
            gain = (price - (one.strike or 0)) * (1 if one.right == "C" else -1)
            premium = max(gain, 0) + price // (90 if near else 30)
            thin = _THIN[number % 2] if number < 4 else MAKER
            writer = (
                (thin if one.strike == _THINLY_WRITTEN else WRITER)
                if one.right == "C" and number < PLAYED
                else MAKER
            )
            yield one.symbol, premium, draw.randint(3, 12), HOLDER, writer


def _requests(day: Day) -> Rows:
    """Everyone asks for all that it held this morning, and the rules sort it out."""
    ending = {
        one.symbol: one for one in Series.objects.filter(expiry__last_trading_day=day, expiry__practice=False)
    }
    return [
        (
            code,
            line.symbol,
            abs(line.position),
            format_moment(deadlines_of(one.expiry).requests - timedelta(hours=1)),
        )
        for code, lines in sorted(positions.held(_CLIENTS).items())
        for line in lines
        if (one := ending.get(line.symbol)) and (line.position > 0 or not one.right)
    ]


def _statements(number: int) -> dict[str, Rows]:
    book, to_come = balances.holdings(), instructions.outstanding().amounts
    holdings: Rows = [
        (*key, (has := book.get(key, balances.NOTHING)).amount - to_come[key], has.physical)
        for key in sorted({*book, *(key for key in to_come if key[1] != balances.RIALS)})
    ]
    if number == 0:
        holdings += ((code, *pair, 0) for code, (*_, own) in _CLIENTS.items() for pair in own.items())
        return {kinds.CASH: [(code, own[2]) for code, own in _CLIENTS.items()], kinds.HOLDINGS: holdings}
    # One thin writer pays what it is called for the next morning. The other never does.
    paid = accounts.of(_CLIENTS)[_THIN[0]].shortfall * calls.standing().filter(client__code=_THIN[0]).count()
    deposits = Counter({_THIN[0]: paid})
    if number >= PLAYED:  # old debts are repaid on the visitor's first day, so that Today changes
        deposits.update(dict(balances.debts().exclude(client__in=_CLIENTS).values_list("client", "debt")))
    cash = balances.read({*_CLIENTS, *deposits}, asset=balances.RIALS)
    return {
        kinds.CASH: [
            (key[0], held.outside - to_come[key] + deposits[key[0]]) for key, held in sorted(cash.items())
        ],
        kinds.HOLDINGS: holdings,
    }


def _write(file: Path, kind: str, rows: Rows) -> Path:
    columns = kinds.COLUMNS[kind][: len(rows[0]) if rows else None]
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(to_csv([[column.name for column in columns], *rows]))
    return file


def _write_day(root: Path, day: Day, first: Day) -> Path:
    """All but the requests."""
    number, folder = len(_business_days(first, day)) - 1, root / format_day(day).replace("/", "-")
    listed = days.listed(day).filter(expiry__first_trading_day=first, expiry__practice=False)
    series = list(
        listed.select_related("expiry").prefetch_related("expiry__deliverables").order_by("right", "symbol")
    )
    opens, prefix = at(day, time(10, 30)), format_day(day).replace("/", "")
    trades: Rows = [
        (f"{prefix}{n:03}", format_moment(opens + timedelta(minutes=7 * n * (trade[0][:3] != "COP"))), *trade)
        for n, trade in enumerate(_trades(day, number, series), 1)
    ]
    tables = {
        kinds.TRADES: trades,
        kinds.PRICES: [(asset, _price(asset, number), 90_000) for asset in (GOLD, LOTUS)],
    }
    if number == 2:
        short = (
            line for line in positions.held([WRITER])[WRITER] if line.symbol[:2] == "GB" and line.position < 0
        )
        tables[kinds.COVERS] = [(WRITER, line.symbol, -line.position) for line in short]
    for kind, rows in (tables | _statements(number)).items():
        _write(folder / f"{kind}.csv", kind, rows)
    ending = {one.expiry.code for one in series if not one.right and one.expiry.last_trading_day == day}
    if ending:
        (folder / FIGURES).write_text("".join(f"{code} = {_price(COPPER, number)}\n" for code in ending))
    return folder


def _business_days(first: Day, last: Day) -> list[Day]:
    calendar = Calendar()
    every = (first + timedelta(days=n) for n in range((last - first).days + 1))
    return list(filter(calendar.is_business_day, every))


def build(operator: User, approver: User, wait: Callable[[], None]) -> None:
    """List the months and play the first days. Safe to repeat: it goes on from the last closed day."""
    if (first := first_day()) is None:
        if Closing.objects.exists():  # an older demo's home, with days of its own
            return
        _root().mkdir(exist_ok=True)
        (_root() / "first-day").write_text(format_day(first := Calendar().after(dates.today(), -_BEFORE)))
    clients = [(own[0], code, own[1], f"نمو{code[-5:]}", "", "yes") for code, own in _CLIENTS.items()]
    market = Market(_months(first), _write(_root() / "clients.csv", kinds.CLIENTS, list(clients)), [])
    if (closed := dates.last_closed()) is None:
        for code in {own[0] for own in _CLIENTS.values()}:
            sample_broker(code)
        listed = set(Expiry.objects.values_list("product__code", "last_trading_day"))
        new = [month for month in market.months if (month.product, month.last_trading_day) not in listed]
        Player(replace(market, months=new), operator, approver, wait).begin()
        for expiry in Expiry.objects.filter(first_trading_day=first):
            MarketMaker.objects.get_or_create(client=Client.objects.get(code=MAKER), product=expiry.product)
    player = Player(market, operator, approver, wait)
    for day in _business_days(closed or first, Calendar().after(first, PLAYED - 1)):
        folder = _root() / format_day(day).replace("/", "-")
        if day != closed:
            for interrupted in days.open_days():
                days.discard(interrupted, operator)
            _write(_write_day(_root(), day, first) / "requests.csv", kinds.REQUESTS, _requests(day))
        source = day_folder(folder)
        assert source
        (player.settle if day == closed else player.play_day)(source)


def next_day() -> Day | None:
    """The day that a visitor can play now."""
    if (day := first_day() and dates.next_day()) is None or day > dates.today():
        return None
    return None if (Path(settings.TAHVIL_INBOX) / format_day(day).replace("/", "-") / READY).exists() else day


def play_next_day(operator: User) -> Day:
    """Put the next day's files in the inbox, where the clock finds them."""
    if (first := first_day()) is None or (day := next_day()) is None:
        raise Refused(Message("There is no day to play just now."))
    if asked := _requests(day):  # the day is past, so only staff can still record them as in time
        file = _write(_root() / format_day(day).replace("/", "-") / "requests.csv", kinds.REQUESTS, asked)
        folders.send(file, kinds.REQUESTS, None, operator, ON_BEHALF)
    (_write_day(Path(settings.TAHVIL_INBOX), day, first) / READY).touch()
    return day
