"""The demo's made-up market. It begins a fortnight back, and a visitor plays on by the demo's own clock.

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
from django.db import transaction

from contracts.calendar import Calendar, deadlines_of
from contracts.models import Announcement, Expiry, Series
from contracts.services import drafts, publishing
from settlement.book import accounts, balances, calls, dates, instructions, positions
from settlement.day import days
from settlement.demo import accounting, clock
from settlement.demo.walk import ON_BEHALF, sample_broker
from settlement.expiry import schedule
from settlement.files import kinds
from settlement.files.market import FIGURES, READY, Market, Month, day_folder
from settlement.intake import folders
from settlement.models import Client, Closing, MarketMaker, RequestRow
from settlement.replay.player import Player
from tahvil.approvals import decisions
from tahvil.message import Message, Refused
from tahvil.persian.dates import Day, at, format_day, format_moment, parse_day
from tahvil.persian.periods import Period
from tahvil.tables.writer import to_csv

PLAYED = 7  # days, before a visitor comes
_BEFORE = 12  # the fewest business days from the first to the day on which the demo was made
_LASTS = 30  # business days from the first to the last that can be played
_MORNING, _EVENING = time(9), time(19)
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
_CASH = ["client", "balance", "paid_in", "paid_out"]  # the columns of the bank's statement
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
            quantity, (buyer, seller) = draw.randint(2, 9), draw.sample([MAKER, _BUYER], 2)
            yield one.symbol, price + 90_000, quantity, buyer, seller
        elif number < 2 or draw.random() < 0.45:
            gain = (price - (one.strike or 0)) * (1 if one.right == "C" else -1)
            premium = max(gain, 0) + price // (90 if near else 30)
            thin = _THIN[number % 2] if number < 4 else MAKER
            writer = MAKER
            if one.right == "C" and number < PLAYED:
                writer = thin if one.strike == _THINLY_WRITTEN else WRITER
            yield one.symbol, premium, draw.randint(3, 12), HOLDER, writer


def _session(day: Day, number: int, series: list[Series]) -> Rows:
    """The day's trades. Each order is filled in two parts, the second later and at another price.

    A future's first part is at the opening, where its first day has an auction.
    """
    draw, opens = random.Random(f"session{number}"), at(day, time(10, 30))
    listed = {one.symbol: one for one in series}
    fills = []
    for symbol, price, quantity, buyer, seller in _trades(day, number, series):
        one, first_part = listed[symbol], quantity // 2
        tick = one.expiry.spec.tick
        step = max(price // (100 if one.right else 1000) // tick, 1) * tick
        early = draw.randint(1, 90) if one.right else 0
        late, moved = draw.randint(100, 240), price + step * draw.choice((-3, -2, -1, 1, 2, 3))
        fills.append((early, symbol, price, first_part, buyer, seller))
        fills.append((late, symbol, moved, quantity - first_part, buyer, seller))
    prefix = format_day(day).replace("/", "")
    return [
        (f"{prefix}{place:03}", format_moment(opens + timedelta(minutes=minutes)), *trade)
        for place, (minutes, *trade) in enumerate(sorted(fills), 1)
    ]


def _requests(day: Day) -> Rows:
    """Everyone asks for all that it held this morning, except where a visitor has spoken for it."""
    ending = {
        one.symbol: one for one in Series.objects.filter(expiry__last_trading_day=day, expiry__practice=False)
    }
    asked = set(RequestRow.objects.filter(symbol__in=ending).values_list("client", "symbol"))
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
        if (code, line.symbol) not in asked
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
            (key[0], held.outside - to_come[key] + deposits[key[0]], deposits[key[0]], 0)
            for key, held in sorted(cash.items())
        ],
        kinds.HOLDINGS: holdings,
    }


def _write(file: Path, kind: str, rows: Rows) -> Path:
    names = _CASH if kind == kinds.CASH else [column.name for column in kinds.COLUMNS[kind]]
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(to_csv([names[: len(rows[0]) if rows else None], *rows]))
    return file


def _write_day(root: Path, day: Day, first: Day) -> Path:
    """All but the requests."""
    number, folder = len(_business_days(first, day)) - 1, root / format_day(day).replace("/", "-")
    listed = days.listed(day).filter(expiry__first_trading_day=first, expiry__practice=False)
    series = list(
        listed.select_related("expiry").prefetch_related("expiry__deliverables").order_by("right", "symbol")
    )
    tables = {
        kinds.TRADES: _session(day, number, series),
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


@transaction.atomic
def _announce_deliveries(first: Day, operator: User, approver: User) -> None:
    """Publish the delivery announcement of each option that a visitor will see end."""
    ending = Expiry.objects.filter(
        first_trading_day=first, last_trading_day__lte=Calendar().after(first, _LASTS)
    )
    for expiry in ending.filter(product__kind="option", announcement_number="").order_by("last_trading_day"):
        draft = drafts.of_expiry(Announcement.Kind.DELIVERY, expiry, operator)
        decisions.approve(publishing.propose(draft, operator), approver)


def _choose_first_day() -> Day:
    """Choose it so that the last day played is a month's first, which leaves the month before to close."""
    calendar = Calendar()
    latest = calendar.after(dates.today(), PLAYED - 1 - _BEFORE)
    return calendar.after(Period.month_of(latest).first, 1 - PLAYED)


def begin() -> Day | None:
    """Choose the market's first day and set the clock, unless both are done. Returns that day.

    None in an older demo's home, which has days of its own.
    """
    if (first := first_day()) is None:
        if Closing.objects.exists():
            return None
        first = _choose_first_day()
        _root().mkdir(exist_ok=True)
        (_root() / "first-day").write_text(format_day(first))
    if not clock.is_set():
        clock.move_to(at(dates.last_closed() or Calendar().after(first, -1), _EVENING))
    return first


def build(operator: User, approver: User, wait: Callable[[], None]) -> None:
    """List the months and play the first days. Safe to repeat: it goes on from the last closed day."""
    if (first := begin()) is None:
        return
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
        _announce_deliveries(first, operator, approver)
        accounting.set_up(first)
    player = Player(market, operator, approver, wait)
    for day in _business_days(closed or first, Calendar().after(first, PLAYED - 1)):
        folder = _root() / format_day(day).replace("/", "-")
        clock.move_to(at(day, _EVENING))
        if day != closed:
            for interrupted in days.open_days():
                days.discard(interrupted, operator)
            _write(_write_day(_root(), day, first) / "requests.csv", kinds.REQUESTS, _requests(day))
        source = day_folder(folder)
        assert source
        (player.settle if day == closed else player.play_day)(source)


def has_ended() -> bool:
    """Whether no day is left to play. Without the demo's clock, the market cannot pass today."""
    first, coming = first_day(), dates.next_day()
    if first is None or coming is None:
        return True
    return coming > (Calendar().after(first, _LASTS) if clock.is_installed() else dates.today())


def next_day() -> Day | None:
    """The day that a visitor can play now. Its statements are written only once every batch is answered."""
    if has_ended() or instructions.unconfirmed().exists() or (day := dates.next_day()) is None:
        return None
    return None if (Path(settings.TAHVIL_INBOX) / format_day(day).replace("/", "-") / READY).exists() else day


def begin_next_morning() -> None:
    """Move the clock on from a closed day's evening, once no expiry of the market waits for that evening."""
    if (day := next_day()) is None or day <= (today := dates.today()):
        return
    if not any(one.expiry.first_trading_day == first_day() for one in schedule.due_by(today)):
        clock.move_to(at(day, _MORNING))


def play_next_day(operator: User) -> Day:
    """Move the clock to the next day's evening, and put that day's files in the inbox."""
    if (first := first_day()) is None or (day := next_day()) is None:
        raise Refused(Message("There is no day to play just now."))
    clock.move_to(at(day, _EVENING))
    if asked := _requests(day):  # the deadline is past, so only staff can still record them as in time
        file = _write(_root() / format_day(day).replace("/", "-") / "requests.csv", kinds.REQUESTS, asked)
        folders.send(file, kinds.REQUESTS, None, operator, ON_BEHALF)
    (_write_day(Path(settings.TAHVIL_INBOX), day, first) / READY).touch()
    return day
